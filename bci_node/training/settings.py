"""The choices of a calibration, and what can be refused before any work is done."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bci_node.decoding.validation import UPDATE_RATES_HZ, WINDOWS_SECONDS
from bci_node.dsp.bandpass import Band, check_band
from bci_node.errors import InputError
from bci_node.metadata.markers import ClassSpec
from calibration.committee import Recipe
from calibration.methods import METHODS

AUTO = "auto"
MIN_TRIALS = 5  # of each class

_INTERVAL_SECONDS = (-10.0, 60.0)
_MOST_PAIRS = 16


@dataclass(frozen=True)
class FitSettings:
    method: str = AUTO
    params: Mapping[str, str] = field(default_factory=dict)
    band: Band = (8.0, 30.0)
    interval: tuple[float, float] = (0.5, 2.5)
    n_pairs: int | Literal["cv"] = 3
    window_seconds: float = 1.0
    update_rate: float = 25.0
    average: str = "mean"
    ranking: str = "eigenvalue"
    scale: str = "variance"
    rest: str | None = None
    false_rate: float = 1.0
    others: tuple[Path, ...] = ()
    noise: Path | None = None
    montage: str | None = None
    recipe: Recipe = field(default_factory=Recipe)

    def rest_label(self, classes: ClassSpec) -> int | None:
        """The index of the class that `rest` names."""
        if self.rest is None:
            return None
        names = [name.casefold() for name in classes.names]
        if self.rest.casefold() not in names:
            raise InputError(
                f"--rest '{self.rest}' is not one of the classes ({', '.join(classes.names)}). "
                "Add it to --classes."
            )
        return names.index(self.rest.casefold())


def method_inputs(method: str) -> set[str]:
    """Which of "others", "noise" and "positions" a method uses."""
    if method == AUTO:
        return {"others"}
    if method not in METHODS:
        raise InputError(
            f"There is no method '{method}'. Choose from {', '.join([AUTO, *METHODS])}; "
            "`bci-node methods` describes them."
        )
    return METHODS[method].inputs


def check_values(settings: FitSettings, classes: ClassSpec, sfreq: float | None = None) -> None:
    """Refuse settings that no recording could make good."""
    check_band(settings.band, sfreq or math.inf)
    _require("Each end of --band", settings.band[0], (0.1, 10_000))
    _require("--update-rate", settings.update_rate, UPDATE_RATES_HZ)
    shortest = max(WINDOWS_SECONDS[0], 1 / settings.update_rate)
    _require("--window", settings.window_seconds, (shortest, WINDOWS_SECONDS[1]))
    _require("--false-rate", settings.false_rate, (0.01, 60))
    if settings.n_pairs != "cv":
        _require("--pairs", settings.n_pairs, (1, _MOST_PAIRS))
    start, end = settings.interval
    for edge in (start, end):
        _require("Each end of --interval", edge, _INTERVAL_SECONDS)
    if end - start < settings.window_seconds - 1e-9:
        raise InputError(
            f"--interval {start:g}-{end:g} is shorter than the window of "
            f"{settings.window_seconds:g} s. Lengthen it, or shorten --window."
        )
    settings.rest_label(classes)
    inputs = method_inputs(settings.method)
    for name in ("others", "noise"):
        if getattr(settings, name) and name not in inputs:
            users = [method for method in (AUTO, *METHODS) if name in method_inputs(method)]
            raise InputError(
                f"{settings.method} does not use --{name}. Leave it out, or choose a method "
                f"that does: {', '.join(users)}."
            )
    if settings.method == AUTO and settings.params:
        raise InputError("auto has no parameters. Leave out --param, or choose a --method.")


def _require(option: str, value: float, limits: Sequence[float]) -> None:
    if not limits[0] <= value <= limits[1]:
        raise InputError(f"{option} must be from {limits[0]:g} to {limits[1]:g}, not {value:g}.")
