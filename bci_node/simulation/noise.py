"""Endless noise with a given spectrum, at any sampling rate."""

from collections.abc import Callable

import numpy as np

_HIGHEST_HZ = 120


def hop_size(sfreq: float) -> int:
    """The samples in one block of a simulation: half a second."""
    return round(sfreq / 2)


class ShapedNoise:
    """Independent Gaussian sources of unit variance, mixed into channels.

    Frames of a second are drawn as spectra and overlapped by half. The same numbers are drawn at
    every rate, so a seed gives the same signal however fast it is sampled.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        sfreq: float,
        power: Callable[[np.ndarray], np.ndarray],
        mixing: np.ndarray,
    ) -> None:
        """`power` maps frequencies to a spectrum, or to one for each column of `mixing`."""
        self._rng, self._mixing = rng, mixing
        self._hop = hop = hop_size(sfreq)
        spectra = power(np.arange(1, _HIGHEST_HZ + 1) * sfreq / (2 * hop))
        self._amplitudes = hop * np.sqrt(spectra / spectra.sum(axis=-1, keepdims=True))
        # The squares of overlapping windows sum to 1, which keeps the variance steady.
        self._window = np.sin(np.pi * np.arange(2 * hop) / (2 * hop))
        self._tail = np.zeros((len(mixing), hop))
        self.block()

    def block(self) -> np.ndarray:
        """The next (n_channels, hop_size) samples."""
        hop = self._hop
        drawn = self._rng.standard_normal((2, self._mixing.shape[1], _HIGHEST_HZ))
        real, imaginary = (self._mixing @ (drawn * self._amplitudes))[:, :, : hop - 1]
        spectrum = np.zeros((len(real), hop + 1), complex)
        spectrum[:, 1 : 1 + real.shape[1]] = real + 1j * imaginary
        frame = np.fft.irfft(spectrum) * self._window
        block, self._tail = self._tail + frame[:, :hop], frame[:, hop:]
        return block


def bump(freqs: np.ndarray, centre: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((freqs - centre) / width) ** 2)
