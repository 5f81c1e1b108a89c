"""The options of a live `calibrate`. Their defaults are those of guided/protocol.py."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from typer import Option

from bci_node.errors import InputError


def _option(metavar: str | None, text: str, *names: str) -> object:
    return Option(*names, metavar=metavar, help=text, rich_help_panel="Live calibration")


ProtocolFile = Annotated[
    Path | None, _option("FILE", "A TOML file of these settings; an option wins over it.")
]
Trials = Annotated[int | None, _option("N", "Trials of each class, in all (30).")]
RelaxTrials = Annotated[int | None, _option("N", "Cued trials of doing nothing, in all (12).")]
WarmUp = Annotated[int | None, _option("N", "Trials of each task to learn it first (1).")]
Runs = Annotated[int | None, _option("N", "Runs, with a break between them (3).")]
Cross = Annotated[float | None, _option("S", "The cross before each cue (1).")]
Cue = Annotated[float | None, _option("S", "The cue (1).")]
Imagery = Annotated[float | None, _option("S", "The imagery that goes on after it (2.5).")]
Pause = Annotated[str | None, _option("MIN-MAX", "The pause after each trial (1.5-2.5).")]
Rest = Annotated[float | None, _option("S", "Rest, shared among the runs (45).")]
Break = Annotated[float | None, _option("S", "Each break (20).")]
Feedback = Annotated[
    bool | None, _option(None, "Show what is recognised (on).", "--feedback/--no-feedback")
]
Tones = Annotated[bool, _option(None, "Sound each cue and the end of a break.", "--tones")]
ScreenNumber = Annotated[
    int | None, _option("N", "Put the cues on this display, and the operator's view on another.")
]
FullScreen = Annotated[bool, _option(None, "Start in full screen.", "--full-screen")]
Headless = Annotated[bool, _option(None, "Give the cues in the terminal.", "--headless")]
Network = Annotated[bool, _option(None, "Also search the lab network for streams.", "--network")]


def refuse(options: Mapping[str, object], why: str) -> None:
    """An option that would do nothing is a mistake."""
    for name, value in options.items():
        if name == "feedback" and value is False:
            raise InputError(f"--no-feedback {why}")
        if value is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')} {why}")
