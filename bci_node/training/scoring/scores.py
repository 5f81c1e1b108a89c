"""How often the decoder is right, how sure one can be of that, and whether it knows."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import betainc

_Z = 1.959964
_TIE = 1e-9
_N_BINS = 10


def votes(probabilities: np.ndarray) -> np.ndarray:
    """1 for the likeliest class of each row; a tie is shared out, and so counts as chance."""
    top = probabilities >= probabilities.max(axis=-1, keepdims=True) - _TIE
    return top / top.sum(axis=-1, keepdims=True)


def credit(probabilities: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each row: 1 if right, 0 if wrong, and a share for a tie."""
    return votes(probabilities)[np.arange(len(labels)), labels]


def wilson_interval(p: float, n: float) -> tuple[float, float]:
    """The 95 % interval for a share `p` of `n` trials."""
    centre, half = p + _Z**2 / (2 * n), _Z * math.sqrt(p * (1 - p) / n + (_Z / (2 * n)) ** 2)
    low, high = ((centre + sign * half) / (1 + _Z**2 / n) for sign in (-1, 1))
    return max(0.0, low), min(1.0, high)


@dataclass(frozen=True, eq=False)
class Scores:
    confusion: np.ndarray
    """Counts of trials, (cued class, decoded class)."""

    @classmethod
    def of(cls, probabilities: np.ndarray, labels: np.ndarray) -> Self:
        return cls(np.eye(probabilities.shape[1])[labels].T @ votes(probabilities))

    @property
    def n_trials(self) -> int:
        return round(self.confusion.sum())

    @property
    def accuracy(self) -> float:
        return min(1.0, float(np.trace(self.confusion)) / self.n_trials)

    @property
    def chance(self) -> float:
        """What always naming the commonest class would score."""
        return round(self.confusion.sum(axis=1).max()) / self.n_trials

    @property
    def interval(self) -> tuple[float, float]:
        return wilson_interval(self.accuracy, self.n_trials)

    @property
    def p_value(self) -> float:
        """The binomial probability of doing this well by luck."""
        right = self.accuracy * self.n_trials
        return float(betainc(right, self.n_trials - right + 1, self.chance)) if right else 1.0

    @property
    def kappa(self) -> float:
        """Cohen's."""
        expected = self.confusion.sum(axis=0) @ self.confusion.sum(axis=1) / self.n_trials**2
        return float((self.accuracy - expected) / (1 - expected)) if expected < 1 - _TIE else 0.0

    def document(self) -> dict[str, Any]:
        return {
            "trials": self.n_trials,
            "accuracy": self.accuracy,
            "interval": list(self.interval),
            "chance": self.chance,
            "p_value": self.p_value,
            "kappa": self.kappa,
            "confusion": self.confusion.round(6).tolist(),
        }


def calibration_error(probabilities: np.ndarray, labels: np.ndarray) -> float | None:
    """The mean gap between confidence and accuracy, over ten equal bins of confidence."""
    if not len(labels):
        return None
    confidence = probabilities.max(axis=1)
    bins = np.minimum(confidence * _N_BINS, _N_BINS - 1).astype(int)
    gaps = np.bincount(bins, confidence - credit(probabilities, labels))
    return float(np.abs(gaps).sum() / len(labels))
