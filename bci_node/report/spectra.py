"""The power spectrum of each trial, at the electrodes and at the sources of the patterns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from bci_node.dsp.bandpass import Band
from bci_node.recordings.recording import Recording
from bci_node.training.data.dataset import rows_of
from bci_node.training.fitting.doubts import unmixing
from bci_node.training.fitting.result import Calibration

_HIGHEST_HZ = 80


@dataclass(frozen=True, eq=False)
class TrialSpectra:
    """Welch's estimate over the interval of each trial that the model learnt from, in µV²/Hz."""

    frequencies: np.ndarray  # 1, 2, 3 ... Hz
    channels: np.ndarray  # (n_trials, n_channels, n_frequencies)
    sources: np.ndarray  # (n_trials, n_patterns, n_frequencies), in no particular unit
    labels: np.ndarray  # (n_trials,)

    @classmethod
    def of(cls, calibration: Calibration, recordings: Sequence[Recording]) -> Self:
        model = calibration.model
        nyquist = min(recording.sfreq for recording in recordings) / 2
        frequencies = np.arange(1, min(max(_HIGHEST_HZ, model.band[1] + 10), nyquist)).round()
        rows = [rows_of(recording, model.channels, model.labelled) for recording in recordings]
        filters = unmixing(model.patterns, model.class_covariances)
        trials = [trial for trial in calibration.trials if trial.dropped is None]
        channels, sources = [], []
        for trial in trials:
            data, sfreq = recordings[trial.run].data, recordings[trial.run].sfreq
            start, end = (max(0, round((trial.onset + edge) * sfreq)) for edge in model.interval)
            segments = _segments(data[rows[trial.run], start:end], sfreq, len(frequencies))
            channels.append(np.mean(np.abs(segments) ** 2, axis=0))
            sources.append(np.mean(np.abs(filters @ segments) ** 2, axis=0))
        labels = np.array([trial.label for trial in trials])
        return cls(frequencies, np.array(channels), np.array(sources), labels)

    def between(self, low: float, high: float) -> np.ndarray:
        return (self.frequencies >= low) & (self.frequencies <= high)

    def within(self, band: Band) -> np.ndarray:
        """The bins that overlap a band: at least one, however narrow it is."""
        return self.between(band[0] - 0.5, band[1] + 0.5)

    def class_means(self, values: np.ndarray) -> np.ndarray:
        """(n_trials, ...) as (n_classes, ...)."""
        return np.array([values[self.labels == k].mean(axis=0) for k in np.unique(self.labels)])

    def separation(self, power: np.ndarray) -> np.ndarray:
        """The share of the variance of log `power`, (n_trials, ...), that the classes explain."""
        centred = decibels(power) - decibels(power).mean(axis=0)
        groups = [centred[self.labels == label] for label in np.unique(self.labels)]
        explained = sum(len(group) * group.mean(axis=0) ** 2 for group in groups)
        return explained / ((centred**2).sum(axis=0) + 1e-12)


def decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power + 1e-30)


def _segments(samples: np.ndarray, sfreq: float, n_frequencies: int) -> np.ndarray:
    """Spectra (n_segments, n_channels, n_frequencies) of half-overlapping seconds."""
    n_second = round(sfreq)
    length = min(n_second, samples.shape[1])
    samples = np.nan_to_num(samples.astype(float), posinf=0, neginf=0)
    segments = sliding_window_view(samples, length, axis=1)[:, :: max(1, length // 2)]
    taper = np.hanning(length + 1)[:-1]
    centred = segments - segments.mean(axis=2, keepdims=True)
    spectra = rfft(centred * taper, n_second)[..., 1 : n_frequencies + 1]
    return spectra.transpose(1, 0, 2) * np.sqrt(2 / (sfreq * taper @ taper))
