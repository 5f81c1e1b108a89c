"""A preallocated buffer of the newest samples."""

import numpy as np


class RingBuffer:
    """Keeps the last `capacity` samples; a push copies only what is new."""

    def __init__(self, n_channels: int, capacity: int) -> None:
        self._data = np.zeros((n_channels, capacity))
        self.capacity = capacity
        self.n_pushed = 0

    def push(self, samples: np.ndarray) -> None:
        """Append `samples`, shape (n_channels, n_times)."""
        self.n_pushed += samples.shape[1]
        kept = samples[:, -self.capacity :]
        start = (self.n_pushed - kept.shape[1]) % self.capacity
        n_before_wrap = min(kept.shape[1], self.capacity - start)
        self._data[:, start : start + n_before_wrap] = kept[:, :n_before_wrap]
        self._data[:, : kept.shape[1] - n_before_wrap] = kept[:, n_before_wrap:]

    def latest(self, n_times: int) -> np.ndarray:
        """A copy of the newest `n_times` samples, oldest first; fewer if there are not so many."""
        n_times = min(n_times, self.n_pushed, self.capacity)
        columns = np.arange(self.n_pushed - n_times, self.n_pushed)
        return self._data.take(columns % self.capacity, axis=1)
