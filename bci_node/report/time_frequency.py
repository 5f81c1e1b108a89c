"""Power against time and frequency over the motor cortex, for each class."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter

from bci_node.recordings.recording import Recording
from bci_node.report.artifacts import channel_name
from bci_node.report.charts import Axes
from bci_node.report.images import signed_image
from bci_node.training.fitting.result import Calibration
from bci_node.training.scoring.rhythm import Sites, segment_power

_SEGMENT_SECONDS, _STEP_SECONDS = 0.5, 0.1
_BEFORE_SECONDS, _AFTER_SECONDS = 1.5, 4.0
_MOST_TIMES, _MOST_TRIALS = 100, 150  # the latest of each class
_LOWEST_HZ, _HIGHEST_HZ = 4, 36
_SMOOTHING = (1.5, 0.7)  # steps of time and of frequency
_LIMITS_DB = (3, 4, 6, 8, 12)
_SIZE = (340, 170)


@dataclass(frozen=True, eq=False)
class PowerMaps:
    names: list[str]
    """Of the electrodes."""
    sites: Sites
    times: np.ndarray  # seconds from the cue to a segment's middle
    frequencies: np.ndarray
    change_db: np.ndarray  # (n_classes, n_sites, n_times, n_frequencies)
    has_baseline: bool
    """The change is from the time before the cue. If not, it is from the mean of all trials."""

    @classmethod
    def of(cls, calibration: Calibration, recordings: Sequence[Recording]) -> Self:
        model, sites = calibration.model, Sites.of(calibration.model)
        learnt = [trial for trial in calibration.trials if trial.dropped is None]
        gaps = np.diff([trial.onset for trial in calibration.trials])
        period = float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else np.inf
        last = max(model.interval[1], min(_AFTER_SECONDS, period - _SEGMENT_SECONDS / 2))
        # Without pauses, what comes before a cue is the end of another trial.
        has_baseline = bool(period >= last + _BEFORE_SECONDS)
        first = min(model.interval[0], -_BEFORE_SECONDS if has_baseline else _SEGMENT_SECONDS / 2)
        times = np.linspace(
            first, last, min(_MOST_TIMES, round((last - first) / _STEP_SECONDS) + 2)
        )
        nyquist = min(recording.sfreq for recording in recordings) / 2
        highest = int(min(max(_HIGHEST_HZ, model.band[1]), nyquist - 1))
        frequencies = np.arange(min(_LOWEST_HZ, highest - 1), highest + 1)

        by_class = [[t for t in learnt if t.label == k] for k in range(len(model.classes))]
        shown = [trial for own in by_class for trial in own[-_MOST_TRIALS:]]
        levels, labels = [], []
        for run, recording in enumerate(recordings):
            if own := [trial for trial in shown if trial.run == run]:
                middles = np.array([trial.onset for trial in own])[:, None] + times
                signals = sites.signals(model, recording)
                levels.append(_levels(signals, recording.sfreq, middles, frequencies))
                labels += [trial.label for trial in own]
        joined = np.ma.concatenate(levels, axis=1)
        means = np.ma.stack([joined[:, np.equal(labels, k)].mean(1) for k in range(len(by_class))])
        before = times <= -_SEGMENT_SECONDS / 2 if has_baseline else slice(None)
        change = means - means[:, :, before].mean(axis=(0, 2), keepdims=True)
        names = [channel_name(model, channel) for channel in sites.channels]
        smooth = gaussian_filter(change.filled(0), _SMOOTHING, mode="nearest", axes=(2, 3))
        return cls(names, sites, times, frequencies, smooth, has_baseline)

    @property
    def limit_db(self) -> int:
        """The end of the colour scale."""
        size = np.percentile(np.abs(self.change_db), 99.5)
        return next((limit for limit in _LIMITS_DB if limit >= size), _LIMITS_DB[-1])

    @property
    def axes(self) -> Axes:
        times, hz = self.times.tolist(), self.frequencies.tolist()
        return Axes(*_SIZE, (times[0], times[-1]), (hz[0] - 0.5, hz[-1] + 0.5), left=40, above=4)

    def image(self, label: int, site: int) -> str:
        return signed_image(self.change_db[label, site].T[::-1] / self.limit_db)


def _levels(
    signals: np.ndarray, sfreq: float, middles: np.ndarray, frequencies: np.ndarray
) -> np.ma.MaskedArray:
    """Decibels (n_sites, n_trials, n_times, n_frequencies), masked where there is no signal.

    Each recording's own mean is taken off, so that one with another gain does not show.
    """
    length = min(round(_SEGMENT_SECONDS * sfreq), signals.shape[1])
    starts = np.round(middles * sfreq - length / 2).astype(int)
    inside = starts.clip(0, signals.shape[1] - length)
    power = np.stack(
        [segment_power(signals, row, length, round(sfreq))[..., frequencies] for row in inside], 1
    )
    power[:, starts != inside] = 0
    levels = 10 * np.ma.log10(np.ma.masked_invalid(power))
    return levels - levels.mean(axis=(1, 2), keepdims=True)
