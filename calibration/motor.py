"""What is known of the motor cortex, as a decoder that needs no labels.

Imagining a movement weakens the mu and beta rhythms over that limb's part of the cortex: the
opposite hemisphere for a hand, and the midline for the feet. numpy only.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from calibration.linalg import with_unit_power

# Degrees to the right of the vertex: the right hand's area, the feet's, the left hand's.
_SITES = np.radians([-40.0, 0.0, 40.0])
_HAND = "( ?(hand|fist|arm))?"
_WEAKENS = {
    f"left{_HAND}": (0.0, 0.0, 1.0),
    f"right{_HAND}": (1.0, 0.0, 0.0),
    "(both ?)?(hands|fists|arms)|hand|fist|grasp": (0.5, 0.0, 0.5),
    "(both ?)?(feet|legs)|foot": (0.0, 1.0, 0.0),
    "rest|relax|idle": (0.0, 0.0, 0.0),
}
_ROW_DEGREES = {"fc": 18, "fcc": 9, "c": 0, "ccp": -9, "cp": -18}
_REACH_DEGREES = 25.0
_WIDTH_DEGREES = 10.0
_ELECTRODES_A_SITE = 4
_RIDGE = 0.05  # of the mean channel's power
_FEW_CHANNELS = 8
# How far apart it puts two classes' trials, in standard deviations, and how people differ in that.
# Overall power also moves with alertness, so it tells less than a difference between two sites.
_USUAL_SEPARATION, _AGAINST_REST, _BETWEEN_PEOPLE = 0.8, 0.3, 0.5


@dataclass(frozen=True, eq=False)
class MotorMap:
    """A class's score is `weights` times the log-power of `filters`, summed over the bands."""

    electrodes: np.ndarray  # (n_filters,), indices of channels
    weights: np.ndarray  # (n_classes, n_filters)
    usual_separation: float

    @classmethod
    def of(cls, classes: Sequence[str], positions: np.ndarray) -> Self | None:
        """None unless every class names a known task, and there is an electrode over each site."""
        known = [_weakens(name) for name in classes]
        if None in known:
            return None
        tasks = np.array(known, dtype=float)
        contrasts = tasks.mean(axis=0) - tasks
        with np.errstate(invalid="ignore"):
            directions = positions / np.linalg.norm(positions, axis=1, keepdims=True)
        weights = np.zeros((len(classes), len(positions)))
        for site, contrast in zip(_SITES, contrasts.T, strict=True):
            if not contrast.any():
                continue
            cosines = np.nan_to_num(directions @ [np.sin(site), 0, np.cos(site)], nan=-1.0)
            degrees = np.degrees(np.arccos(cosines.clip(-1, 1)))
            near = np.argsort(degrees, kind="stable")[:_ELECTRODES_A_SITE]
            near = near[degrees[near] <= _REACH_DEGREES]
            if not len(near):
                return None
            shares = np.exp(-0.5 * (degrees[near] / _WIDTH_DEGREES) ** 2)
            weights[:, near] += np.outer(contrast, shares / shares.sum())
        electrodes = np.flatnonzero(np.abs(weights).max(axis=0) > 1e-9)
        if not len(electrodes):
            return None
        usual = _USUAL_SEPARATION if tasks.any(axis=1).sum() > 1 else _AGAINST_REST
        return cls(electrodes, weights[:, electrodes], usual)

    def filters(self, covariance: np.ndarray) -> np.ndarray:
        """Each electrode without what the others share with it, shape (n_filters, n_channels).

        These are rows of the symmetric whitener: a Laplacian that fits itself to any cap.
        """
        n_channels = len(covariance)
        reference = np.eye(n_channels) - (n_channels > _FEW_CHANNELS) / n_channels
        values, vectors = np.linalg.eigh(reference @ covariance @ reference)
        gains = (np.maximum(values, 0) + _RIDGE * values.mean()) ** -0.5
        filters = (vectors[self.electrodes] * gains) @ vectors.T @ reference
        return with_unit_power(filters, covariance)

    def trust(self, scores: np.ndarray, labels: np.ndarray) -> float:
        """From 1, its full say, down to 0 where these trials' scores (n, n_classes) contradict it.

        It has learnt nothing from them, so they test it fairly.
        """
        margins = scores[np.arange(len(labels)), labels] - scores.mean(axis=1)
        seen = 2 * margins.mean() / max(margins.std(), 1e-12)
        say = _BETWEEN_PEOPLE**2 / (_BETWEEN_PEOPLE**2 + 4 / len(labels))
        likely = self.usual_separation + say * (seen - self.usual_separation)
        return float(np.clip(likely, 0, self.usual_separation) / _USUAL_SEPARATION)


def central_positions(names: Sequence[str]) -> np.ndarray:
    """Directions (n, 3) for the 10-05 names around the central line; NaN for any other."""
    positions = np.full((len(names), 3), np.nan)
    for position, name in zip(positions, names, strict=True):
        if found := re.fullmatch(r"(?:eeg\W*)?(fcc?|cc?p|c)([z1-6])(h?)\W*", name.casefold()):
            row, column, half = found.groups()
            number = 0 if column == "z" else int(column)
            right = (-1) ** number * ((number + 1) // 2 * 18 - 9 * bool(half))
            across, ahead = np.radians([right, _ROW_DEGREES[row]])
            position[:] = np.cos(ahead) * np.array([np.sin(across), np.tan(ahead), np.cos(across)])
    return positions


def _weakens(name: str) -> tuple[float, float, float] | None:
    words = re.sub(r"[\s_-]+", " ", name.casefold()).strip()
    return next((sites for task, sites in _WEAKENS.items() if re.fullmatch(task, words)), None)
