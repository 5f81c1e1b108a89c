"""Noticing that the signal is measured against another reference than in the calibration.

A new reference adds one signal to every channel. So it changes each weighted mean of the channels,
and no difference between them, while another day or a poor contact changes both alike. The mean
that shows it best is the quietest one: with an average reference, it is exactly zero.
"""

import numpy as np

_N_SURVEYS = 20  # for each verdict: 10 s of clean signal
_RIDGE = 1e-6
# How many times more the quietest mean has changed than the differences have.
_USUAL, _SUSPECT, _CERTAIN = 3.0, 8.0, 30.0


class _Directions:
    """A covariance, as its quietest weighted mean and its precision among the differences."""

    def __init__(self, covariance: np.ndarray) -> None:
        self.covariance = covariance / covariance.trace()
        self.covariance += _RIDGE / len(covariance) * np.eye(len(covariance))
        precision = np.linalg.inv(self.covariance)
        sums = precision.sum(axis=0)
        self._mean = sums / sums.sum()
        self._differences = precision - np.outer(sums, self._mean)

    def excess(self, other: np.ndarray) -> float:
        """The growth of that mean's power in `other`, over the growth of the differences'."""
        mean = self._mean
        growth = mean @ other @ mean / (mean @ self.covariance @ mean)
        return float(growth * (len(mean) - 1) / np.vdot(self._differences, other))


class ReferenceWatch:
    """`changed` says whether the reference seems to differ from that of `covariance`."""

    def __init__(self, covariance: np.ndarray) -> None:
        self._calibrated = covariance
        self.changed = False
        self.watch(np.ones(len(covariance), dtype=bool))

    def watch(self, channels: np.ndarray) -> None:
        """Judge by the channels of this mask from now on."""
        self._channels = np.flatnonzero(channels)
        self._sum = np.zeros_like(self._calibrated)
        self._n_summed = 0
        self._suspected = False

    def measure(self, covariance: np.ndarray, sound: np.ndarray) -> None:
        """Take the last second's covariance, and a mask of the channels that had no fault in it."""
        power = covariance.diagonal()[self._channels].sum()
        if len(self._channels) < 2 or not (sound[self._channels].all() and power > 0):
            return
        self._sum += covariance / power
        self._n_summed += 1
        if self._n_summed < _N_SURVEYS:
            return
        picked = np.ix_(self._channels, self._channels)
        then, now = _Directions(self._calibrated[picked]), _Directions(self._sum[picked])
        excess = max(then.excess(now.covariance), now.excess(then.covariance))
        self.changed = excess > (
            _USUAL if self.changed else _SUSPECT if self._suspected else _CERTAIN
        )
        self._suspected = excess > _SUSPECT
        self._sum[:], self._n_summed = 0, 0
