"""The options that shape a fit, for `calibrate` and `compare`."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Context, Option

from bci_node.errors import InputError


def _option(panel: str, metavar: str, text: str, *names: str) -> object:
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel)


_SIGNAL, _METHOD, _COMMANDS = "Signal", "Method", "Commands"

Band = Annotated[str, _option(_SIGNAL, "LOW-HIGH", "The pass band, in Hz.")]
Interval = Annotated[
    str, _option(_SIGNAL, "FROM-TO", "A trial's imagery, in seconds after the cue.")
]
Window = Annotated[float, _option(_SIGNAL, "SECONDS", "The signal behind each decision.")]
UpdateRate = Annotated[float, _option(_SIGNAL, "HZ", "Decisions a second.")]

Method = Annotated[str, _option(_METHOD, "NAME", "See `bci-node methods`.")]
Param = Annotated[
    list[str] | None,
    _option(_METHOD, "NAME=VALUE", "Fix one of the method's parameters, which is else searched."),
]
Pairs = Annotated[str, _option(_METHOD, "N|cv", "Pairs of spatial filters; cv chooses.")]
Average = Annotated[
    str, _option(_METHOD, "KIND", "How a class's trials are averaged: mean, inliers or reweighted.")
]
Ranking = Annotated[
    str, _option(_METHOD, "KIND", "Which filters are kept: by eigenvalue or median-ratio.")
]
Scale = Annotated[
    str, _option(_METHOD, "KIND", "The estimate of power: variance, mad or mean-abs.")
]
Others = Annotated[
    list[Path] | None,
    _option(_METHOD, "PATH", "Other people's models: a file or a folder. May be repeated."),
]
Noise = Annotated[Path | None, _option(_METHOD, "FILE", "A recording of the noise to ignore.")]
Montage = Annotated[
    str | None,
    _option(_METHOD, "NAME|FILE", "Electrode positions: one of MNE's montages, or a file."),
]

Rest = Annotated[
    str | None, _option(_COMMANDS, "CLASS", "A class that means rest; it never fires.")
]
FalseRate = Annotated[
    float, _option(_COMMANDS, "N", "False commands a minute at rest that the threshold allows.")
]

_NUMBER = r"\s*(-?(?:\d+\.?\d*|\.\d+))\s*"


def typed(context: Context, settings: Any) -> dict[str, Any]:
    """Those of the `FitSettings` whose option was typed, even with its default value."""
    options = {"params": "param", "n_pairs": "pairs", "window_seconds": "window"}
    return {
        name: value
        for name, value in vars(settings).items()
        if (source := context.get_parameter_source(options.get(name, name)))
        and source.name != "DEFAULT"
    }


def parse_range(option: str, text: str) -> tuple[float, float]:
    if not (match := re.fullmatch(f"{_NUMBER}[-–:]{_NUMBER}", text)):
        raise InputError(f"{option} '{text}' is not a range. Write it as 8-30 or 0.5-2.5.")
    return float(match[1]), float(match[2])


def parse_pairs(text: str) -> int | Literal["cv"]:
    if text.casefold() == "cv":
        return "cv"
    if not re.fullmatch(r"[0-9]{1,6}", text):
        raise InputError(f"--pairs must be a whole number or cv, not '{text}'.")
    return int(text)


def parse_params(items: list[str] | None) -> dict[str, str]:
    params = {}
    for item in items or ():
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"--param '{item}' has no value. Write it as alpha=0.01.")
        params[name.strip()] = value.strip()
    return params
