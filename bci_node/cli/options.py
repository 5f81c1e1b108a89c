"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ModelPath = Annotated[Path, Argument(metavar="MODEL", help="A model file (.bci).")]
Files = Annotated[list[Path], Argument(metavar="FILE...", help="Recordings, in time order.")]
Classes = Annotated[
    str, Option(metavar="SPEC", help="The classes: left,right or, with markers, left=T1,right=T2.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Network = Annotated[bool, Option("--network", help="Also search the lab network for streams.")]
NodeName = Annotated[
    str, Option("--name", metavar="NAME", help="The name that the node runs under.")
]
NoAdapt = Annotated[bool, Option("--no-adapt", help="Do not follow the signal's drift.")]
Stream = Annotated[
    str | None, Option(metavar="NAME", help="The EEG stream, when there is more than one.")
]
Markers = Annotated[str | None, Option(metavar="NAME", help="The marker stream with the cues.")]
Events = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Cues from a BIDS events.tsv or a CSV; once for each recording."),
]

_OVERRIDES = "Overriding metadata"
Channels = Annotated[
    str | None,
    Option(
        metavar="LIST",
        help="Use only these channels: labels or 1-based numbers, as in C3,Cz,C4 or 1-8.",
        rich_help_panel=_OVERRIDES,
    ),
]
Exclude = Annotated[
    str | None,
    Option(metavar="LIST", help="Leave these channels out.", rich_help_panel=_OVERRIDES),
]
Labels = Annotated[
    str | None,
    Option(metavar="LIST", help="Name the channels, in order.", rich_help_panel=_OVERRIDES),
]
Unit = Annotated[
    str | None,
    Option(
        "--unit",
        metavar="UNIT",
        help="The unit of the samples: V, mV, uV, nV, or microvolts per count.",
        rich_help_panel=_OVERRIDES,
    ),
]
Rate = Annotated[
    float | None,
    Option(
        metavar="HZ",
        help="The sampling rate of a file that states none, or a wrong one.",
        rich_help_panel=_OVERRIDES,
    ),
]
KeepBad = Annotated[
    bool,
    Option(
        "--keep-bad",
        help="Use the channels and trials that a file marks as bad.",
        rich_help_panel=_OVERRIDES,
    ),
]
FalseRateInForce = Annotated[
    float | None,
    Option(
        metavar="N",
        help="False commands a minute to allow at rest, from 0.1 to 30, if not as calibrated.",
    ),
]
