"""The demo's stages. They share one process, so that nothing can be left behind."""

import math
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from bci_node.decoding.model import Model
from bci_node.demo.score import Score
from bci_node.errors import BciNodeError
from bci_node.metadata.markers import ClassSpec
from bci_node.node.loop import Node, NodeSettings, Observer
from bci_node.node.outputs import SentUpdate
from bci_node.simulation.amplifier import SimulationSettings
from bci_node.simulation.live import LiveAmplifier
from bci_node.simulation.session import simulate_session

# Not the default name: whatever listens to a real node must never obey the simulated person.
NODE_NAME = "bci-node-demo"
CLASSES = ClassSpec.parse("left,right")
NOTICE = "The person is simulated: this shows that the parts work, not how well anyone will do."

_START_SECONDS = 30.0


def start_amplifier() -> LiveAmplifier:
    return LiveAmplifier(SimulationSettings(name=f"{NODE_NAME}-eeg-{os.getpid()}"))


def calibrate_quickly(say: Callable[[str], None]) -> Model:
    """Fit on trials that are made much faster than real time."""
    say("Calibrating on simulated trials of left and right hand imagery ...")
    from bci_node.training.fitting.fit import fit_model
    from bci_node.training.wording.verdict import accuracy_line

    model = fit_model([simulate_session(CLASSES)], CLASSES).model
    say(f"Cross-validated accuracy: {accuracy_line(model.estimate)}")
    return model


def calibrate_guided(
    amplifier: LiveAmplifier, headless: bool, say: Callable[[str], None]
) -> Model | None:
    """Walk through a short live calibration; None if the user does not want the node started."""
    from bci_node.gui.guide import guide
    from bci_node.guided.plan import Plan
    from bci_node.guided.protocol import SHORT

    folder = Path(tempfile.mkdtemp(prefix="bci-node-demo-"))
    plan = Plan(out=folder / "demo.bci", protocol=SHORT, stream=amplifier.name, notice=NOTICE)
    try:
        outcome = guide(plan, headless=headless, say=say)
    except BaseException:
        with suppress(OSError):  # The error points to the recording, if there is one.
            folder.rmdir()
        raise
    shutil.rmtree(folder, ignore_errors=True)
    return None if outcome.declined else outcome.calibration.model


def decode(
    model: Model,
    amplifier: LiveAmplifier,
    score: Score,
    seconds: float,
    stop: threading.Event,
    observer: Observer,
    say: Callable[[str], None],
) -> None:
    """Run the node on the amplifier's stream for `seconds` from its first decision."""
    gives_up_at, ends_at = time.monotonic() + _START_SECONDS, None

    def listen(updates: list[SentUpdate], status: dict[str, Any] | None) -> None:
        nonlocal ends_at
        observer(updates, status)
        now = time.monotonic()
        for update in updates:
            if line := score.add(amplifier.task, update):
                say(line)
            if update.ok and ends_at is None:
                ends_at = now + (seconds or math.inf)
        if ends_at is not None:
            if now > ends_at:
                stop.set()
        elif now > gives_up_at and status and status["state"] not in ("stopped", "paused"):
            raise BciNodeError(
                f"The node did not start decoding. It says: {status['reason']}\n"
                "Run `bci-node doctor`: a firewall may be blocking LSL."
            )

    Node(model, NodeSettings(NODE_NAME, amplifier.name, model_name="demo")).run(stop, listen)
