"""What the signal gate measures on each block, and the limits that calibration sets on it."""

import math

import numpy as np

from bci_node.dsp.bandpass import Band, butterworth
from bci_node.dsp.filter_bank import Blocks

# Movement and cable sway are mostly below the decoder's band, so the gate watches this one too.
_MOVEMENT_BAND = (1.0, 6.0)
_REPEAT_SECONDS = 0.1

SETTLE_SECONDS = 0.4  # after a start, until the filters' transient has passed


def bank_filters(bands: np.ndarray | list[Band], sfreq: float) -> list[np.ndarray]:
    """The filter bank of a model: the movement band, then the model's bands, whole band first."""
    movement = butterworth(_MOVEMENT_BAND, sfreq, order=2)
    return [movement, *(butterworth((low, high), sfreq) for low, high in bands)]


class RepeatMeter:
    """The recent share of samples that equal the one before: near 1 when flat or clipping.

    It compares thinned samples, so that the share does not grow with the sampling rate.
    """

    def __init__(self, blocks: Blocks, n_channels: int) -> None:
        self._step = blocks.step
        self._decay = math.exp(-1 / (_REPEAT_SECONDS * blocks.rate))
        self._weights = np.full(blocks.n_kept, (1 - self._decay) / blocks.n_kept)
        self._samples = np.full((blocks.n_kept + 1, n_channels), np.nan)
        self._older, self._newer = self._samples[:-1], self._samples[1:]
        self.share = np.zeros(n_channels)

    def measure(self, block: np.ndarray) -> None:
        """Take a raw block, shape (hop, n_channels)."""
        self._samples[0] = self._samples[-1]
        self._newer[:] = block[:: self._step]
        self.share *= self._decay
        self.share += self._weights @ (self._newer == self._older)


def peak_limits(peaks: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    """The largest ordinary value in the movement band and in the decoder's, shape (2, n_channels).

    `peaks` (2, n_seconds, n_channels) holds each second's largest magnitude, and `amplitudes`
    each channel's usual RMS in the decoder's band. The limits leave room for another day's
    signal and for this person's blinks, but artifacts in the calibration cannot push them far.
    """
    usual, high = np.percentile(peaks, [50, 95], axis=1)
    usual = np.maximum(usual, 2 * amplitudes)
    return np.clip(2 * high, [[6], [5]] * usual, [[16], [7]] * usual)


def repeat_limits(shares: np.ndarray) -> np.ndarray:
    """From the shares (n_blocks, n_channels) of a calibration; coarse samples repeat by chance."""
    return np.minimum(0.35 + 1.5 * np.percentile(shares, 75, axis=0), 0.95)
