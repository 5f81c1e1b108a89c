"""Whether the channels still move together as they did on the person's head.

A loose electrode, a cap on the table or pure mains hum can be of just the right size. But every
electrode on a head shares most of its signal with its neighbours, and none shares all of it.
"""

import statistics

import numpy as np

_RIDGE = 0.3
_JUDGED_ABOVE = 0.7  # the correlation with the neighbours that a channel had in the calibration
_LOST_BELOW, _FOUND_ABOVE = 0.15, 0.45
_SMOOTHING = 0.22  # for one channel, since a burst of muscle also hides it for a second or two
_ALIKE = 0.04  # of the calibration's variety


def _correlations(covariance: np.ndarray) -> np.ndarray:
    size = np.sqrt(np.maximum(covariance.diagonal(), 1e-200))
    return covariance / size / size[:, None]


def _variety(correlations: np.ndarray) -> float:
    """0 when all the channels carry one signal."""
    return float(1 - np.vdot(correlations, correlations) / correlations.size)


class Coherence:
    def __init__(self, covariance: np.ndarray) -> None:
        """`covariance` is the calibration's, in the decoder's band."""
        usual = _correlations(covariance).clip(-1, 1)
        values, vectors = np.linalg.eigh(usual)
        precision = (vectors / (np.abs(values) + _RIDGE)) @ vectors.T
        self._neighbours = np.eye(len(usual)) - precision / precision.diagonal()[:, None]
        self._smoothed = self._agreement(usual)
        self._judged = self._smoothed > _JUDGED_ABOVE
        self._least_variety = _ALIKE * _variety(usual)
        self.unrelated = np.zeros(len(usual), dtype=bool)
        self.alike = False

    def measure(self, covariance: np.ndarray, sound: np.ndarray) -> None:
        """Take the last second's covariance, and a mask of the channels with no other fault."""
        correlations = _correlations(covariance)
        now, judged = self._agreement(correlations), self._judged & sound
        found = now > _FOUND_ABOVE
        smoothed = np.where(found, now, self._smoothed + _SMOOTHING * (now - self._smoothed))
        self._smoothed[judged] = smoothed[judged]
        lost = self.unrelated | (self._smoothed < _LOST_BELOW)
        if judged.sum() >= 3 and statistics.median(now[judged].tolist()) < _LOST_BELOW:
            lost |= judged
        self.unrelated = lost & ~(found & sound) & self._judged
        limit = self._least_variety * (2 if self.alike else 1)
        self.alike = bool(sound.all()) and _variety(correlations) < limit

    def _agreement(self, correlations: np.ndarray) -> np.ndarray:
        """Each channel's correlation with what its neighbours predict for it."""
        shared = self._neighbours @ correlations
        power = np.vecdot(shared, self._neighbours)
        return shared.diagonal() / np.sqrt(np.maximum(power, 1e-12))
