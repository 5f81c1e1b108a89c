"""The sensorimotor rhythm: where a cap sees it, and how strong it is."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from bci_node.decoding.model import Model
from bci_node.errors import InputError
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.positions import electrode_positions
from bci_node.recordings.recording import Recording
from bci_node.training.data.dataset import rows_of
from bci_node.training.data.timeline import read_timeline

_MOTOR_LABELS = ("C3", "Cz", "C4")
_REACH = np.cos(np.radians(25))
_N_NEIGHBOURS, _FEW_CHANNELS = 4, 8
_RHYTHM_HZ = (8, 26)
_FLANKS_HZ = (4, 5, 6, 28, 29, 30)
_FEW_SEGMENTS = 20
_CUT_OFF_DB = 6.0  # from 4 to 6 Hz, where unfiltered EEG falls


@dataclass(frozen=True, eq=False)
class Sites:
    """Up to three of a model's electrodes, each less the mean of its neighbours on a full cap."""

    channels: list[int]
    filters: np.ndarray  # (n_sites, n_channels)
    are_motor: bool
    """They are the nearest to C3, Cz and C4. If not, they are where the patterns are strongest."""

    @classmethod
    def of(cls, model: Model) -> Self:
        nearness = np.nan_to_num(electrode_positions(_MOTOR_LABELS) @ model.positions.T, nan=-1)
        motor = [int(row.argmax()) for row in nearness if row.max() >= _REACH]
        strongest = np.abs(model.patterns).argmax(axis=1).tolist()
        by_rank = sorted(range(len(strongest)), key=lambda i: model.pattern_names[i][-2:])
        channels = list(dict.fromkeys(motor or [strongest[i] for i in by_rank]))[:3]
        filters = np.eye(len(model.channels))[channels]
        if motor and np.isfinite(model.positions[:, 0]).sum() > _FEW_CHANNELS:
            for row, channel in zip(filters, channels, strict=True):
                nearest = np.argsort(-model.positions @ model.positions[channel])  # NaN goes last
                row[nearest[1 : _N_NEIGHBOURS + 1]] = -1 / _N_NEIGHBOURS
        return cls(channels, filters, bool(motor))

    def signals(self, model: Model, recording: Recording) -> np.ndarray:
        """(n_sites, n_times), NaN where an electrode was."""
        used = np.flatnonzero(self.filters.any(axis=0))
        rows = np.array(rows_of(recording, model.channels, model.labelled))[used]
        with np.errstate(invalid="ignore"):
            return self.filters[:, used] @ recording.data[rows]


def rhythm_strength(model: Model, recording: Recording) -> float | None:
    """Decibels by which the highest peak of 8-26 Hz stands over the background, at the best site.

    The background is a power law through the spectrum's flanks, so the amplifier's gain does not
    count. It is measured at rest, or throughout where there is little. None if it cannot be.
    """
    n_second = round(recording.sfreq)
    if n_second <= 2 * _FLANKS_HZ[-1] or recording.data.shape[1] < n_second:
        return None
    try:
        signals = Sites.of(model).signals(model, recording)
    except InputError:
        return None
    timeline = read_timeline(recording, ClassSpec(model.classes, model.markers), model.interval)
    starts = np.arange(0, signals.shape[1] - n_second + 1, n_second // 2)
    seconds, resting = starts / recording.sfreq, np.zeros(len(starts), dtype=bool)
    for start, end in timeline.rest:
        resting |= (seconds >= start) & (seconds + 1 <= end)
    starts = starts[resting] if resting.sum() >= _FEW_SEGMENTS else starts
    power = segment_power(signals, starts, n_second, n_second)[..., : _FLANKS_HZ[-1] + 1]
    heights = [_peak(site[usable]) for site in power if (usable := (site > 0).all(axis=1)).any()]
    known = [height for height in heights if height is not None]
    return round(max(known), 1) if known else None


def segment_power(signals: np.ndarray, starts: np.ndarray, length: int, n_fft: int) -> np.ndarray:
    """Periodograms (n_signals, *starts.shape, n_frequencies), in no particular unit."""
    segments = sliding_window_view(signals, length, axis=1)[:, starts]
    with np.errstate(invalid="ignore"):
        centred = segments - segments.mean(axis=-1, keepdims=True)
        return np.abs(rfft(centred * np.hanning(length + 1)[:-1], n_fft)) ** 2


def _peak(power: np.ndarray) -> float | None:
    """`power` is (n_segments, 0, 1, 2 ... Hz). The median leaves artifacts out."""
    level, flanks = 10 * np.log10(np.median(power, axis=0)), np.array(_FLANKS_HZ)
    if level[6] - level[4] > _CUT_OFF_DB:  # It was band-passed, so its background is gone.
        return None
    background = np.polyfit(np.log(flanks), level[flanks], 1)
    band = np.arange(_RHYTHM_HZ[0], _RHYTHM_HZ[1] + 1)
    return max(0.0, float((level[band] - np.polyval(background, np.log(band))).max()))
