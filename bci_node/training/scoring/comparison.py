"""Several methods on one person's trials, and whether their differences are more than noise."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import bdtrc

from bci_node.decoding.grade import SIGNIFICANT
from bci_node.errors import InputError
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Recording
from bci_node.training.fitting.fit import fit_model
from bci_node.training.fitting.result import Calibration
from bci_node.training.scoring.scores import credit
from bci_node.training.settings import AUTO, FitSettings, check_values, method_inputs
from calibration.errors import CalibrationError
from calibration.methods import METHODS


@dataclass(frozen=True)
class Row:
    method: str
    estimate: dict[str, Any]
    fit_seconds: float
    within_noise: bool
    """Of the best row."""

    def document(self) -> dict[str, Any]:
        scores = {key: self.estimate[key] for key in ("trials", "accuracy", "interval", "kappa")}
        rest = {"fit_seconds": self.fit_seconds, "within_noise_of_best": self.within_noise}
        return {"method": self.method} | scores | rest


@dataclass(frozen=True)
class Comparison:
    rows: list[Row]
    """The best first."""
    skipped: dict[str, str]

    @property
    def conclusion(self) -> str:
        best, *others = self.rows
        tied = [row.method for row in others if row.within_noise]
        if not others:
            return "There is only one method to compare."
        if not tied:
            return f"{best.method} is better than every other, by more than noise."
        advice = " Stay with auto." if AUTO in (best.method, *tied) else ""
        if len(tied) == len(others):
            return f"All the differences are within noise.{advice}"
        return f"{best.method} and {len(tied)} more are within noise of each other.{advice}"


def compare(
    recordings: Sequence[Recording],
    classes: ClassSpec,
    settings: FitSettings,
    methods: Sequence[str] | None = None,
    progress: Callable[[str, float], None] = lambda *_: None,
) -> Comparison:
    """Without `methods`: all of them, but for those that lack an input."""
    plans = {name: _for_method(settings, name) for name in methods or (AUTO, *METHODS)}
    for plan in plans.values():
        check_values(plan, classes)
    for name in ("others", "noise"):
        if getattr(settings, name) and not any(getattr(plan, name) for plan in plans.values()):
            raise InputError(f"None of these methods uses --{name}. Leave it out, or add one.")
    fits: dict[str, tuple[Calibration, float]] = {}
    skipped = {}
    for done, (name, plan) in enumerate(plans.items()):
        progress(f"Fitting {name}", done / len(plans))
        started = time.perf_counter()
        try:
            fits[name] = fit_model(recordings, classes, plan), time.perf_counter() - started
        except CalibrationError as error:
            if methods:
                raise
            skipped[name] = str(error)
    if not fits:
        raise InputError(next(iter(skipped.values())))

    ranked = sorted(fits, key=lambda name: -fits[name][0].model.estimate["accuracy"])
    best = _credits(fits[ranked[0]][0])
    # The best was picked after looking, so every pair of methods had its chance to differ.
    level = SIGNIFICANT / max(1, len(fits) * (len(fits) - 1))
    return Comparison(
        [
            Row(name, fit.model.estimate, seconds, sign_test(best - _credits(fit)) >= level)
            for name in ranked
            for fit, seconds in [fits[name]]
        ],
        skipped,
    )


def sign_test(differences: np.ndarray) -> float:
    """The chance of so many positive differences among those that are not 0 or NaN (McNemar)."""
    n_better, n_worse = int(np.sum(differences > 0)), int(np.sum(differences < 0))
    return float(bdtrc(n_better - 1, n_better + n_worse, 0.5)) if n_better else 1.0


def _for_method(settings: FitSettings, name: str) -> FitSettings:
    inputs = method_inputs(name)
    return replace(
        settings,
        method=name,
        others=settings.others if "others" in inputs else (),
        noise=settings.noise if "noise" in inputs else None,
    )


def _credits(calibration: Calibration) -> np.ndarray:
    return np.array(
        [
            credit(np.array([t.probabilities]), np.array([t.label]))[0]
            if t.probabilities
            else np.nan
            for t in calibration.trials
        ]
    )
