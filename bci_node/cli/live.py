"""`bci-node calibrate` without files, and the node that may follow it."""

import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path

from bci_node.child import PYTHON, flags, let_finish
from bci_node.cli.live_options import refuse
from bci_node.cli.output import note, print_json, say
from bci_node.cli.process import stop_on_signals
from bci_node.gui.guide import guide
from bci_node.guided.plan import Plan
from bci_node.guided.protocol import Protocol
from bci_node.guided.protocol_file import protocol_values, read_protocol
from bci_node.guided.screens import command_line

_STANDARD_ERROR = 2


def choose_protocol(
    path: Path | None, classes: str | None, options: Mapping[str, object], markers: str | None
) -> tuple[Protocol, bool]:
    """The protocol, and whether it leaves the number of trials open."""
    if markers is not None:
        refuse(
            {name: value for name, value in options.items() if name != "trials"},
            "is for our own cues. With --markers, the other program decides that.",
        )
    values = read_protocol(path) if path else {}
    values |= protocol_values({name: v for name, v in options.items() if v is not None})
    if classes is not None:
        values["classes"] = classes
    return Protocol(**values), "trials" not in values


def calibrate_live(
    plan: Plan, headless: bool, as_json: bool, run_options: Mapping[str, object]
) -> None:
    outcome = guide(plan, headless, note if as_json else say)
    recordings = [str(path) for path in outcome.recordings]
    if as_json:
        print_json(outcome.saved.document() | {"recordings": recordings})
    else:
        files = filter(None, [outcome.saved.model_path, outcome.saved.report_path, *recordings])
        say(f"Saved {', '.join(map(str, files))}")
    options = {"stream": outcome.stream, **run_options}
    offer_node(plan.out, options, outcome.start_node, headless, as_json)


def offer_node(
    model: Path, options: Mapping[str, object], start: bool, headless: bool, as_json: bool
) -> None:
    """After a session: say how to run the node with these options, and with `start` do so."""
    arguments = ["run", str(model), *flags(options)]
    if not as_json:
        say(f"To start the node{' again' * start}: {command_line(arguments)}")
    if start:
        record = model.with_name(f"{model.stem}-run-{time.strftime('%Y%m%d-%H%M%S')}.xdf")
        # Paused: a prosthesis may be listening, and the person is not ready yet.
        added = flags({"monitor": not headless, "paused": True, "record": record})
        _run_in_child([*arguments, *added], as_json)


def _run_in_child(arguments: list[str], as_json: bool) -> None:
    """It carries none of the calibration's libraries and threads.

    It is not tethered, since it needs standard input for its keys.
    """
    command = [*PYTHON, "-m", "bci_node", *arguments]
    with (
        stop_on_signals() as stop,
        subprocess.Popen(command, stdout=_STANDARD_ERROR if as_json else None) as node,
    ):
        while node.poll() is None and not stop.is_set():
            time.sleep(0.1)
        # On Windows this would be a kill, and whatever stops us there reaches the whole console.
        if sys.platform != "win32":
            node.terminate()
        let_finish(node)
    if not stop.is_set():
        sys.exit(node.returncode)
