"""The newest blocks of spatially filtered signal, kept so that their features come quickly.

No feature depends on the order of a window's samples, so the rings are never unrolled.
"""

from collections import deque

import numpy as np

from bci_node.decoding.model import Model
from calibration.features import covariance_features, power_features, window_features


class SampleWindow:
    """For each block: `add` it, take the `features` if they are wanted, then `slide`."""

    def __init__(self, model: Model, n_blocks: int, n_kept: int) -> None:
        n_bands, n_sets, n_filters, _ = model.filters.shape
        self._kind, self._scale = model.feature_kind, model.scale
        ring = np.zeros((n_bands, n_blocks * n_kept, n_sets * n_filters))
        self._samples = ring.reshape(n_bands, -1, n_sets, n_filters).transpose(0, 2, 3, 1)
        self._slots = deque(np.split(ring, n_blocks, axis=1))
        self._newest = self._slots[0]

    def add(self, by_band: np.ndarray, projection: np.ndarray) -> None:
        """Take (n_bands, n_kept, n_channels), and filters (n_bands, n_channels, all of them)."""
        np.matmul(by_band, projection, out=self._newest)

    def features(self) -> np.ndarray:
        return window_features(self._samples, self._kind, self._scale)

    def slide(self) -> None:
        self._slots.rotate(-1)
        self._newest = self._slots[0]

    def amplify(self, gain: float) -> None:
        self._samples *= gain


class SummedWindow:
    """The same for the variance, with all but the newest block summed beforehand."""

    def __init__(self, model: Model, n_blocks: int, n_kept: int) -> None:
        n_bands, n_sets, n_filters, _ = model.filters.shape
        self._kind, self._n_times = model.feature_kind, n_blocks * n_kept
        self._block = np.zeros((n_bands, n_kept, n_sets * n_filters))
        self._by_set = self._block.reshape(n_bands, n_kept, n_sets, n_filters).swapaxes(1, 2)
        self._shares = np.full(n_kept, 1 / self._n_times)
        self._products = np.zeros((n_blocks, n_bands, *self._shape(n_sets, n_filters)))
        self._older = np.zeros_like(self._products[0])
        self._slots = deque(self._products)
        self._newest = self._slots[0]

    def _shape(self, n_sets: int, n_filters: int) -> tuple[int, ...]:
        return (n_sets * n_filters,)

    def add(self, by_band: np.ndarray, projection: np.ndarray) -> None:
        block = np.matmul(by_band, projection, out=self._block)
        np.matmul(self._shares, np.multiply(block, block, out=block), out=self._newest)

    def features(self) -> np.ndarray:
        return power_features(self._older + self._newest, self._kind)

    def slide(self) -> None:
        # Summed afresh: a running sum would keep the rounding error of a huge artifact.
        self._slots.rotate(-1)
        self._newest = self._slots[0]
        self._newest.fill(0)
        np.add.reduce(self._products, out=self._older)

    def amplify(self, gain: float) -> None:
        self._products *= gain**2
        self._older *= gain**2


class CovarianceWindow(SummedWindow):
    """The same for `log-covariance`."""

    def _shape(self, n_sets: int, n_filters: int) -> tuple[int, ...]:
        return n_sets, n_filters, n_filters

    def add(self, by_band: np.ndarray, projection: np.ndarray) -> None:
        np.matmul(by_band, projection, out=self._block)
        np.matmul(self._by_set.mT, self._by_set / self._n_times, out=self._newest)

    def features(self) -> np.ndarray:
        return covariance_features(self._older + self._newest, self._kind)


def make_window(model: Model, n_blocks: int, n_kept: int) -> SampleWindow | SummedWindow:
    if model.feature_kind == "log-covariance":
        return CovarianceWindow(model, n_blocks, n_kept)
    return (SummedWindow if model.scale == "variance" else SampleWindow)(model, n_blocks, n_kept)
