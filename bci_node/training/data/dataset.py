"""All the recordings of a calibration as one stretch of filtered blocks, with its trials."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bci_node.dsp.bandpass import Band, check_band
from bci_node.dsp.filter_bank import Blocks
from bci_node.dsp.limits import peak_limits, repeat_limits
from bci_node.errors import InputError
from bci_node.metadata.channels import canonical, listed, match_channels
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Recording
from bci_node.training.data.filtering import Filtered, filter_recording
from bci_node.training.data.timeline import (
    LETTING_GO_SECONDS,
    Span,
    Trial,
    joined,
    read_timeline,
    scored_windows,
)

_OTHER_SIZE = 2.0
_TIME_AXES = {"signals": 1, "peaks": 1, "repeats": 0, "missing": 0, "settled": 0}


@dataclass(frozen=True, eq=False)
class Dataset:
    """Times are in seconds from the start of the first recording, the others following on.

    A window is known by the index of its last block.
    """

    blocks: Blocks
    n_window: int
    interval: Span
    channels: tuple[str, ...]
    filtered: Filtered
    starts: np.ndarray  # (n_recordings + 1,), the first block of each, then the end
    trials: tuple[Trial, ...]
    runs: np.ndarray  # (n_trials,), the recording of each
    rest: tuple[Span, ...]
    gains: np.ndarray  # (n_recordings,), what each was multiplied by to match the others
    notes: tuple[tuple[str, ...], ...] = ()  # for each recording, on its cues
    marked_bad: frozenset[str] = frozenset()  # the channels that any recording marks as bad
    cued_rest: tuple[Span, ...] = ()

    @cached_property
    def labels(self) -> np.ndarray:
        return np.array([trial.label for trial in self.trials], dtype=int)

    @cached_property
    def window_ends(self) -> np.ndarray:
        return np.arange(1, self.starts[-1] + 1) / self.blocks.rate

    def windows_in(self, span: Span) -> np.ndarray:
        update = 1 / self.blocks.rate
        found = scored_windows(self.window_ends, span, self.n_window * update, update)
        return np.arange(found.start, found.stop)

    def trial_span(self, index: int) -> Span:
        onset = self.trials[index].onset
        return onset + self.interval[0], onset + self.interval[1]

    def trial_blocks(self, index: int) -> slice:
        start, end = np.array(self.trial_span(index)) * self.blocks.rate
        return slice(max(0, int(start + 1e-6)), int(end + 1e-6))

    def imagery_span(self, index: int) -> Span:
        """From the interval's start to the end of the imagery, which may come sooner or later."""
        trial, (start, end) = self.trials[index], self.trial_span(index)
        following = self.trials[index + 1].onset if index + 1 < len(self.trials) else np.inf
        edge = min(following, self.starts[self.runs[index] + 1] / self.blocks.rate)
        end = min(max(end, min(trial.end - LETTING_GO_SECONDS, edge)), trial.end)
        return start, max(end, start + (self.n_window + 1) / self.blocks.rate)

    def epochs(self, trials: np.ndarray, band: int = 0) -> np.ndarray:
        """The interval of these trials, shape (n_trials, n_channels, n_times).

        A trial that ends inside the interval is filled up by repeating its imagery.
        """
        signal = self.filtered.signals[band].reshape(-1, len(self.channels))
        rate = self.blocks.rate * self.blocks.n_kept
        n_times = round((self.interval[1] - self.interval[0]) * rate)
        spans = np.round(np.array([self.imagery_span(index) for index in trials]) * rate)
        firsts, lengths = spans[:, 0].astype(int), np.diff(spans)[:, 0].astype(int)
        epochs = sliding_window_view(signal, n_times, axis=0)[firsts.clip(0, len(signal) - n_times)]
        for row in np.flatnonzero(lengths < n_times - 1):
            epochs[row] = epochs[row][:, np.arange(n_times) % lengths[row]]
        return epochs

    def covariance(self, windows: np.ndarray, band: int) -> np.ndarray:
        """Of the signal that these windows cover; zeros for none."""
        blocks = np.unique(windows[:, None] - np.arange(self.n_window))
        samples = self.filtered.signals[band, blocks].reshape(-1, len(self.channels)).astype(float)
        return samples.T @ samples / max(len(samples), 1)

    def keep_channels(self, kept: np.ndarray) -> Self:
        if kept.all():
            return self
        arrays = {
            name: getattr(self.filtered, name).compress(kept, axis=-1)
            for name in ("signals", "peaks", "repeats", "missing")
        }
        channels = tuple(name for name, keep in zip(self.channels, kept, strict=True) if keep)
        return replace(self, channels=channels, filtered=replace(self.filtered, **arrays))

    def part(self, run: int) -> Self:
        """One recording's signal, as views, without its trials."""
        own = slice(*self.starts[run : run + 2])
        arrays = {
            name: getattr(self.filtered, name)[(slice(None),) * axis + (own,)]
            for name, axis in _TIME_AXES.items()
        }
        starts = np.array([0, own.stop - own.start])
        return replace(self, filtered=Filtered(**arrays), starts=starts, trials=(), rest=())

    def _by_second(self, values: np.ndarray) -> np.ndarray:
        """(n_blocks, ...) as (n_seconds, blocks a second, ...)."""
        size = min(self.blocks.count(1.0), len(values))
        return values[: len(values) // size * size].reshape(-1, size, *values.shape[1:])

    @cached_property
    def amplitudes(self) -> np.ndarray:
        """Each channel's usual RMS in the whole band."""
        seconds = self._by_second(self.filtered.signals[0])
        power = np.einsum("sbkc,sbkc->sc", seconds, seconds) / np.prod(seconds.shape[1:3])
        return np.sqrt(np.median(power, axis=0), dtype=float)

    @cached_property
    def peak_limits(self) -> np.ndarray:
        peaks = np.stack([self._by_second(band).max(axis=1) for band in self.filtered.peaks])
        return peak_limits(peaks, self.amplitudes)

    @cached_property
    def repeat_limits(self) -> np.ndarray:
        return repeat_limits(self.filtered.repeats).astype(float)

    @cached_property
    def stuck(self) -> np.ndarray:
        """(n_blocks, n_channels): flat or clipping."""
        return self.filtered.repeats > self.repeat_limits

    @cached_property
    def clean_windows(self) -> np.ndarray:
        """(n_blocks,): whether the live gate would pass the window that ends there."""
        large = (self.filtered.peaks > self.peak_limits[:, None]).any(axis=0)
        bad = (large | self.stuck | self.filtered.missing).any(axis=1) | ~self.filtered.settled
        return np.convolve(bad, np.ones(self.n_window))[: len(bad)] == 0


def shared_channels(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """The channels of the first recording that every other has too."""
    first = recordings[0]
    channels = first.labels
    for other in recordings[1:]:
        if other.labelled == first.labelled:
            keys = {canonical(label) for label in other.labels}
            channels = tuple(label for label in channels if canonical(label) in keys)
            if len(channels) < min(2, len(first.labels)):
                raise InputError(
                    f"{other.path} has too few channels in common with the files before it: it "
                    f"has {listed(other.labels)}. Leave it out, or name the channels with --labels."
                )
    return channels


def fingerprint(recording: Recording) -> str:
    """Equal for two copies of one recording."""
    sample = recording.data[:, :: recording.data.shape[1] // 1000 + 1]
    return hashlib.sha256(sample.tobytes()).hexdigest()[:16]


def rows_of(recording: Recording, channels: Sequence[str], labelled: bool) -> list[int]:
    """Where a recording keeps these channels."""
    try:
        return match_channels(channels, labelled, recording.labels, recording.labelled)
    except InputError as error:
        raise InputError(f"{recording.path}: {error}") from error


def build_dataset(
    recordings: Sequence[Recording],
    classes: ClassSpec,
    *,
    bands: Sequence[Band],
    interval: Span,
    window_seconds: float,
    update_rate: float,
    progress: Callable[[float], None] = lambda _: None,
) -> Dataset:
    first, channels = recordings[0], shared_channels(recordings)
    check_band(bands[0], min(recording.sfreq for recording in recordings))
    blocks = Blocks.plan(first.sfreq, update_rate, bands[0][1])
    parts = []
    for recording in recordings:
        rows = rows_of(recording, channels, first.labelled)
        parts.append(filter_recording(recording, rows, bands, blocks))
        progress(len(parts) / len(recordings))
    starts = np.cumsum([0, *(len(part.settled) for part in parts)])
    timelines = [read_timeline(recording, classes, interval) for recording in recordings]
    timeline = joined(timelines, (starts[:-1] / blocks.rate).tolist())
    runs = np.repeat(np.arange(len(recordings)), [len(each.trials) for each in timelines])
    gains = _match_sizes(parts, np.unique(runs))
    filtered = _drain(parts)
    n_window = blocks.window(window_seconds, interval)
    trials, rest = timeline.trials, timeline.rest
    notes = tuple(each.notes for each in timelines)
    marked = {canonical(label) for recording in recordings for label in recording.bad_channels}
    bad = frozenset(label for label in channels if canonical(label) in marked)
    return Dataset(
        blocks,
        n_window,
        interval,
        channels,
        filtered,
        starts,
        trials,
        runs,
        rest,
        gains,
        notes,
        bad,
        timeline.cued_rest,
    )


def _match_sizes(parts: Sequence[Filtered], cued: np.ndarray) -> np.ndarray:
    """Rescale, in place, a recording that is far louder or fainter than the usual cued one."""
    sizes = np.array([np.median(p.peaks[1]) if len(p.settled) else 0.0 for p in parts], dtype=float)
    usual = np.sort(sizes[cued])[len(cued) // 2] if len(cued) else 0.0
    gains = np.divide(usual, sizes, out=np.ones(len(parts)), where=(sizes > 0) & (usual > 0))
    gains[np.abs(np.log(gains)) < np.log(_OTHER_SIZE)] = 1
    for part, gain in zip(parts, gains, strict=True):
        if gain != 1:
            part.signals[:] *= gain
            part.peaks[:] *= gain
    return gains


def _drain(parts: list[Filtered]) -> Filtered:
    """Join the parts, letting go of each once it is copied: on a dense cap they take gigabytes."""
    if len(parts) == 1:
        return parts.pop()
    end, arrays = sum(len(part.settled) for part in parts), {}
    for name, axis in _TIME_AXES.items():
        shape = list(getattr(parts[0], name).shape)
        shape[axis] = end
        arrays[name] = np.empty(shape, getattr(parts[0], name).dtype)
    while parts:
        part = parts.pop()
        start = end - len(part.settled)
        for name, axis in _TIME_AXES.items():
            arrays[name].swapaxes(0, axis)[start:end] = getattr(part, name).swapaxes(0, axis)
        end = start
    return Filtered(**arrays)
