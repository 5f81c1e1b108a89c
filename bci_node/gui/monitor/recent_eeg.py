"""The last seconds of EEG, placed in time and filtered for the eye."""

import numpy as np
from scipy.signal import welch

from bci_node.decoding.units import size_ratio, unit_gain
from bci_node.dsp.bandpass import Band
from bci_node.dsp.filter import BandFilter
from bci_node.dsp.quality import SHORTEST_SECONDS, WINDOW_SECONDS
from bci_node.dsp.ring import RingBuffer

SHOWN_SECONDS = 10.0
WIDE_BAND = (1.0, 40.0)

_KEPT_SECONDS = SHOWN_SECONDS + 1
_POINTS_PER_CYCLE = 5
# Stamps jitter by up to a burst. Within this, the traces glide to them; beyond it, they jump.
_JUMP_SECONDS = 0.75
_GLIDE_SECONDS = 2.0
_MAX_STRETCH = 0.2
_LARGEST_UV = 1e12


class RecentEeg:
    """`rate` is how fast samples really come, which differs from `sfreq` in a hurried replay."""

    def __init__(self, n_channels: int, sfreq: float, rate: float) -> None:
        self.sfreq = sfreq
        self.newest = -np.inf
        self.gain = 1.0
        """What makes the samples microvolts, where the stream misstates its unit."""
        self._n_channels, self._rate = n_channels, rate
        self._capacity = round(_KEPT_SECONDS * max(rate, sfreq))
        self._raw = RingBuffer(n_channels, self._capacity)
        self._times = RingBuffer(1, self._capacity)
        self._n_unbroken = 0
        self.set_band(WIDE_BAND)

    def set_band(self, band: Band) -> None:
        high = min(band[1], 0.48 * self.sfreq)
        self._filter = BandFilter(self.sfreq, (min(band[0], high / 2), high), self._n_channels)
        self._step = max(1, int(self.sfreq / (_POINTS_PER_CYCLE * high)))
        self._traces = RingBuffer(1 + self._n_channels, self._capacity // self._step)
        self._add_traces(self._raw.latest(self._capacity), self._times.latest(self._capacity)[0])

    def push(self, samples: np.ndarray, stamp: float) -> None:
        """Add (n_channels, n_times) samples, of which the last was taken at `stamp`."""
        n_times = samples.shape[1]
        seconds = n_times / self._rate
        error = stamp - (self.newest + seconds)
        if abs(error) > _JUMP_SECONDS:
            self._n_unbroken = 0
            self._filter.restart()
            if error < 0:
                return  # Time cannot run back on the screen: skip until the stamps catch up.
            self.newest = stamp - seconds
        else:
            seconds *= 1 + np.clip(error / _GLIDE_SECONDS, -_MAX_STRETCH, _MAX_STRETCH)
        times = self.newest + seconds * np.arange(1, n_times + 1) / n_times
        self.newest = float(times[-1])
        self._n_unbroken += n_times
        samples = np.where(np.abs(samples) < _LARGEST_UV, samples, np.nan)
        self._raw.push(samples)
        self._times.push(times[None])
        self._add_traces(samples, times)

    def traces(self, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """The times and filtered microvolts of a stretch, and one point beyond each end."""
        span = max(self.newest - start, 0) / (1 - _MAX_STRETCH)
        rows = self._traces.latest(int(span * self._rate / self._step) + 2)
        first, last = np.searchsorted(rows[0], (start, end))
        rows = rows[:, max(first - 1, 0) : last + 1]
        return rows[0], rows[1:] * self.gain

    def unfiltered(self) -> np.ndarray | None:
        """The newest few seconds without a break, or None if there is too little to judge."""
        n_times = min(self._n_unbroken, round(WINDOW_SECONDS * self.sfreq))
        enough = n_times >= SHORTEST_SECONDS * self.sfreq
        return self._raw.latest(n_times) * self.gain if enough else None

    def spectrum(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Frequencies, and each channel's power in µV²/Hz, over the `unfiltered` seconds."""
        if (samples := self.unfiltered()) is None:
            return None
        samples = np.nan_to_num(np.diff(samples), copy=False)
        length = min(round(self.sfreq), samples.shape[1])
        frequencies, power = welch(samples, self.sfreq, nperseg=length)
        # The difference took out each electrode's drift. This undoes it for the rest.
        response = 2 * np.sin(np.pi * frequencies[1:] / self.sfreq)
        return frequencies[1:], power[:, 1:] / response**2

    def correct_unit(self, band_power: np.ndarray, amplitudes_uv: np.ndarray) -> None:
        """Notice, as the decoder does, a signal that is some power of 1000 off."""
        self.gain *= unit_gain(size_ratio(band_power, amplitudes_uv))

    def _add_traces(self, samples: np.ndarray, times: np.ndarray) -> None:
        first = -(self._raw.n_pushed - len(times)) % self._step
        filtered = self._filter.apply(samples)
        self._traces.push(np.vstack([times[first :: self._step], filtered[:, first :: self._step]]))
