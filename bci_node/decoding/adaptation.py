"""Following the drift of the features without labels."""

import numpy as np


class Adaptation:
    def __init__(
        self, state_means: np.ndarray, stream_mean: np.ndarray, update_rate: float
    ) -> None:
        self.correction = np.zeros_like(stream_mean)
        self._mean = stream_mean
        self._n = 10 * update_rate
        self._most = 60 * update_rate

    def learn(self, features: np.ndarray) -> None:
        self._n = min(self._n + 1, self._most)
        self.correction += (features - self._mean - self.correction) / self._n
