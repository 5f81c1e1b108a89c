"""Scaling scores into probabilities that mean what they say, from out-of-fold outputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax, logsumexp, softmax

# Enough to keep the order of the classes, too little to look like confidence.
_FAINT = 0.02
# Outputs that are never wrong would otherwise ask for infinite confidence.
_RIDGE = 0.02


@dataclass(frozen=True, eq=False)
class Confidence:
    """A gain and an offset for the score of each state."""

    gains: np.ndarray
    offsets: np.ndarray

    @classmethod
    def fit(
        cls,
        scores: np.ndarray,
        states: np.ndarray,
        trials: np.ndarray,
        n_classes: int,
        firing: Sequence[int],
    ) -> Self:
        """`scores` (n_windows, n_states) may end with that of rest."""
        cued = states < n_classes
        gain = _class_gain(scores[cued, :n_classes], states[cued], trials[cued])
        if scores.shape[1] == n_classes:
            return cls(np.full(n_classes, gain), np.zeros(n_classes))
        busy = logsumexp(gain * scores[:, firing], axis=1)
        rest_gain, offset = _rest_scale(scores[:, -1], busy, np.isin(states, firing), len(firing))
        return cls(np.append([gain] * n_classes, rest_gain), np.append([0] * n_classes, offset))

    def scale(self, scores: np.ndarray) -> np.ndarray:
        return scores * self.gains + self.offsets


def _class_gain(scores: np.ndarray, labels: np.ndarray, trials: np.ndarray) -> float:
    """The likeliest gain, shrunk by as much as luck could explain.

    A trial's windows overlap, so each trial counts as one observation.
    """
    _, rows, sizes = np.unique(trials, return_inverse=True, return_counts=True)
    truth = np.eye(scores.shape[1])[labels]

    def loss(gain: np.ndarray) -> tuple[float, np.ndarray]:
        fit = -np.sum(truth * log_softmax(gain * scores, axis=1), axis=1) @ (1 / sizes[rows])
        slope = np.sum((softmax(gain * scores, axis=1) - truth) * scores, axis=1)
        return fit + _RIDGE * gain[0] ** 2, slope @ (1 / sizes[rows]) + 2 * _RIDGE * gain

    gain = minimize(loss, [1.0], jac=True, bounds=[(0, None)]).x[0]
    margins = np.bincount(rows, np.sum((truth - truth.mean()) * scores, axis=1)) / sizes
    luck = margins.var() / len(margins) / max(margins.mean() ** 2, 1e-12)
    return float(max(gain * (1 - luck), _FAINT))


def _rest_scale(
    scores: np.ndarray, busy: np.ndarray, cued: np.ndarray, n_classes: int
) -> tuple[float, float]:
    """A logistic regression of rest against the classes that fire, with rest as likely as each."""
    signs = np.where(cued, 1.0, -1.0)
    shares = np.where(cued, n_classes / cued.sum(), 1 / max(np.sum(~cued), 1))

    def loss(point: np.ndarray) -> float:
        gain, offset = point
        return shares @ np.logaddexp(0, signs * (gain * scores + offset - busy)) + 1e-3 * gain**2

    gain, offset = minimize(loss, [1.0, 0.0], bounds=[(_FAINT, None), (None, None)]).x
    return float(gain), float(offset)
