"""Following the drift of the scores without labels.

A running mean of the scores would take a held class, or a long rest, for drift. So two rules
share the work. A slow one follows only what no state explains. A quick one steps in when the
recent mean lies where no use of the states could have put it, as it may on a new day.
"""

import math

import numpy as np

_STEP_SECONDS = 0.25  # windows overlap, so looking more often would tell little more
_SLOW_SECONDS = 60.0
_QUICK_SECONDS = 20.0
# Blurs the states just enough that the slow rule has one resting point, wherever it starts.
_BLUR = 0.4
_MARGIN = 1.5  # standard errors of the recent mean
_BOUND = 10.0  # standard deviations of the scores


class Adaptation:
    """Keeps `correction`, which is to be subtracted from the scores.

    `means` (n_states, n_states) holds the usual scores in each state, with rest last if it is one,
    and `covariance` their spread within a state.
    """

    def __init__(
        self, means: np.ndarray, covariance: np.ndarray, n_classes: int, update_rate: float
    ) -> None:
        shares = np.full(len(means), 1 / n_classes)
        if len(means) > n_classes:
            shares = np.append(shares[:-1], 1) / 2
        self._centre = shares @ means
        # The centre counts as a state too: a window that spans a change of state lies near it.
        self._states = np.vstack([means - self._centre, np.zeros(len(means))])
        shares = np.append(2 * shares, 1) / 3
        between = (self._states.T * shares) @ self._states
        blurred = covariance + _BLUR * between
        size = np.sqrt(np.maximum(blurred.diagonal(), 1e-24))
        inverse = np.linalg.pinv(blurred / np.outer(size, size), rcond=1e-9, hermitian=True)
        self._weights = self._states @ (inverse / np.outer(size, size))
        self._bias = np.log(shares) - np.sum(self._weights * self._states, axis=1) / 2
        self._spread = np.sqrt(np.abs(covariance.diagonal()))
        self._low, self._high = self._states.min(axis=0), self._states.max(axis=0)
        self._bound = _BOUND * np.sqrt(self._spread**2 + between.diagonal())

        self._stride = max(1, round(_STEP_SECONDS * update_rate))
        self._step = self._stride / update_rate
        self._n_seen = 0
        self._recent = np.zeros(len(means))
        self._slow = np.zeros(len(means))
        self.correction = np.zeros(len(means))

    def is_due(self) -> bool:
        """Count one clean window; returns whether `learn` wants its scores."""
        self._n_seen += 1
        return self._n_seen % self._stride == 0

    def learn(self, scores: np.ndarray) -> None:
        """Take the uncorrected scores of a clean window."""
        offsets = scores - self._centre
        seconds = min(self._n_seen // self._stride * self._step, _QUICK_SECONDS)
        self._recent += (offsets - self._recent) * (self._step / seconds)

        corrected = offsets - self.correction
        fits = self._weights @ corrected + self._bias
        odds = np.exp(fits - fits.max())
        unexplained = corrected - odds @ self._states / odds.sum()
        # What the quick rule adds is kept only if it lasts: a twitch must not leave a bias behind.
        lasting = (self.correction - self._slow) / _QUICK_SECONDS
        self._slow += (unexplained / _SLOW_SECONDS + lasting) * self._step
        self._slow = _clip(self._slow, -self._bound, self._bound)

        margin = self._spread * (_MARGIN / math.sqrt(seconds))
        quick = _clip(
            self._slow, self._recent - self._high - margin, self._recent - self._low + margin
        )
        self.correction = _clip(quick, -self._bound, self._bound)


def _clip(values: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """`np.clip` takes several times as long on so few values."""
    return np.minimum(np.maximum(values, low), high)
