"""`bci-node check`."""

import sys
import time
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bci_node.cli import options as shared
from bci_node.cli.output import console, note, plain, print_json, say

if TYPE_CHECKING:
    from bci_node.guided.amplifier import Amplifier
    from bci_node.metadata.channels import ChannelOptions


def check(
    stream: shared.Stream = None,
    headless: Annotated[
        bool, Option("--headless", help="Show the grades in the terminal, not in a window.")
    ] = False,
    as_json: shared.Json = False,
    network: shared.Network = False,
    channels: shared.Channels = None,
    exclude: shared.Exclude = None,
    labels: shared.Labels = None,
    unit: shared.Unit = None,
) -> None:
    """Grade each electrode live, and say what to do about the bad ones.

    With --json, or into a pipe, it judges four seconds of signal and ends.
    """
    from bci_node.gui.probe import wants_window
    from bci_node.lsl.settings import configure
    from bci_node.metadata.channels import ChannelOptions

    options = ChannelOptions.parse(channels, exclude, labels, unit)
    configure(network)
    if wants_window(headless or as_json, note):
        _in_window(stream, options)
        return

    from bci_node.guided.amplifier import Amplifier
    from bci_node.guided.check import check_document, check_lines, measure
    from bci_node.lsl.discovery import find_eeg

    with closing(Amplifier(find_eeg(stream), options)) as amplifier:
        if as_json:
            print_json(check_document(amplifier, measure(amplifier)))
        elif sys.stdout.isatty():
            _live(amplifier)
        else:
            say("\n".join(check_lines(amplifier, measure(amplifier))))


def _in_window(stream: str | None, options: "ChannelOptions") -> None:
    from bci_node.gui.app import application, run_window
    from bci_node.gui.check_window import CheckWindow
    from bci_node.guided.picker import Picker

    application()
    with closing(Picker(stream, options)) as picker:
        run_window(CheckWindow(picker))


def _live(amplifier: "Amplifier") -> None:
    from rich.live import Live
    from rich.text import Text

    from bci_node.guided.check import check_lines
    from bci_node.palette import GRADE_COLOURS

    with suppress(KeyboardInterrupt), Live(console=console(), auto_refresh=False) as live:
        while True:
            lines = ["Ctrl-C ends the check.", *check_lines(amplifier, amplifier.electrodes)]
            text = Text(plain("\n".join(lines)))
            for grade, colour in GRADE_COLOURS.items():
                text.highlight_regex(rf"  {grade}  ", colour)
            live.update(text, refresh=True)
            time.sleep(0.5)
