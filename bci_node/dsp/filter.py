"""The causal band-pass at the full sampling rate, for traces on a screen."""

import numpy as np
from scipy.signal import sosfilt

from bci_node.dsp.bandpass import Band, butterworth, resting_state


class BandFilter:
    """Filters chunks of any length as one pass would."""

    def __init__(self, sfreq: float, band: Band, n_channels: int) -> None:
        self._sections = butterworth(band, sfreq)
        self._state = np.full((len(self._sections), n_channels, 2), np.nan)

    def restart(self) -> None:
        """Forget the past, as after lost samples."""
        self._state[:] = np.nan

    def apply(self, samples: np.ndarray) -> np.ndarray:
        """Filter `samples`, shape (n_channels, n_times).

        From a value that is not finite to the end of its chunk, a channel gives 0.
        """
        if samples.shape[1] == 0:
            return np.zeros(samples.shape)
        fresh = ~np.isfinite(self._state).all(axis=(0, 2))
        with np.errstate(invalid="ignore"):
            self._state[:, fresh] = resting_state(self._sections)[:, None] * samples[fresh, :1]
        filtered, self._state = sosfilt(self._sections, samples, zi=self._state)
        return np.nan_to_num(filtered, posinf=0, neginf=0)
