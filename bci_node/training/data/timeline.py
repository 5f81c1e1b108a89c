"""Where a recording's trials are, and where the person is at rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata import cues
from bci_node.metadata.markers import ClassSpec, count_markers, marker_key
from bci_node.recordings.recording import Event, Recording
from bci_node.training.data.trial_cues import marked_bad, trial_cues
from bci_node.training.data.trial_ends import imagery_seconds

Span = tuple[float, float]

# Where the recording does not tell how long a trial lasts.
_USUAL_IMAGERY_SECONDS = 4.0
_SURE_PAUSE_SECONDS = 3.0
LETTING_GO_SECONDS = 0.5  # from the end of a trial until the imagery has stopped
_REST_MARKERS = {
    cues.REST_START: cues.REST_END,
    "ovtk_stimulationid_baselinestart": "ovtk_stimulationid_baselinestop",
    "ovtk_stimulationid_reststart": "ovtk_stimulationid_reststop",
    "32775": "32776",
    "32777": "32778",
}
_BREAKS = {cues.RUN_START, cues.RUN_END, cues.TRIAL_CANCELLED}


@dataclass(frozen=True)
class Trial:
    onset: float
    label: int
    end: float
    """When the person has stopped imagining."""
    marked_bad: bool = False


@dataclass(frozen=True)
class Timeline:
    trials: tuple[Trial, ...]
    rest: tuple[Span, ...]
    """The pauses between trials, and stretches that are marked as rest."""
    notes: tuple[str, ...] = ()
    cued_rest: tuple[Span, ...] = ()
    """The marked rest that was cued as a trial is."""


def read_timeline(recording: Recording, classes: ClassSpec, interval: Span) -> Timeline:
    events = recording.events
    cued, notes = trial_cues(recording, classes, interval)
    bad = marked_bad(recording, np.array([event.onset for event, _ in cued]), interval)
    marked = imagery_seconds(events, [event for event, _ in cued], interval[1])
    lengths = np.nan_to_num(marked, nan=max(interval[1], _USUAL_IMAGERY_SECONDS))
    trials = tuple(
        Trial(event.onset, label, event.onset + length + LETTING_GO_SECONDS, is_bad)
        for (event, label), length, is_bad in zip(cued, lengths.tolist(), bad.tolist(), strict=True)
    )
    duration = recording.data.shape[1] / recording.sfreq
    blocks, relaxed = _marked_rest(events)
    spans = [*_pauses(events, trials, np.isnan(marked)), *blocks, *relaxed]
    rest = tuple(sorted((a, min(b, duration)) for a, b in spans if a < b))
    return Timeline(trials, rest, tuple(notes), tuple(relaxed))


def joined(timelines: Sequence[Timeline], starts: Sequence[float]) -> Timeline:
    """One timeline from those of recordings that start at these times."""
    parts = list(zip(timelines, starts, strict=True))
    return Timeline(
        tuple(
            replace(t, onset=t.onset + s, end=t.end + s) for line, s in parts for t in line.trials
        ),
        tuple((a + s, b + s) for line, s in parts for a, b in line.rest),
        cued_rest=tuple((a + s, b + s) for line, s in parts for a, b in line.cued_rest),
    )


def missing_markers(
    recordings: Sequence[Recording], classes: ClassSpec, absent: Sequence[int]
) -> InputError:
    """The error for classes that no marker cues."""
    found = count_markers(event.text for recording in recordings for event in recording.events)
    wanted = ", ".join(f"{classes.names[k]} ({' or '.join(classes.markers[k])})" for k in absent)
    return InputError(
        f"No marker was found for {wanted}.\nMarkers found: {found}.\n"
        "Map each class to its marker, as in --classes left=T1,right=T2, or give --events FILE."
    )


def _pauses(
    events: tuple[Event, ...], trials: tuple[Trial, ...], unmarked: np.ndarray
) -> list[Span]:
    """From each trial's end to the next cue; only its last seconds where the end is `unmarked`.

    A long wait may hide a break, or trials of a class that was not asked for, so only a pause of
    the usual length is taken from its end.
    """
    if len(trials) < 2:
        return []
    ends = np.array([trial.end for trial in trials[:-1]])
    onsets = np.array([trial.onset for trial in trials[1:]])
    usual = np.percentile(onsets - ends, 25)
    hidden = onsets - ends > usual + 0.8 * np.median([t.end - t.onset for t in trials])
    starts = np.where(hidden, onsets - usual, ends)
    starts = np.where(unmarked[:-1], np.maximum(starts, onsets - _SURE_PAUSE_SECONDS), starts)
    breaks = np.array([event.onset for event in events if event.text in _BREAKS])
    return [
        (float(start), float(onset))
        for start, end, onset in zip(starts, ends, onsets, strict=True)
        if not ((breaks > end - LETTING_GO_SECONDS) & (breaks < onset)).any()
    ]


def _marked_rest(events: tuple[Event, ...]) -> tuple[list[Span], list[Span]]:
    """Stretches of rest, and the rest that follows a trial's start in place of a cue."""
    spans: tuple[list[Span], list[Span]] = [], []
    start, closer, in_trial, cued = 0.0, None, False, False
    for event in events:
        key = marker_key(event.text)
        if key == closer:
            spans[cued].append((start + LETTING_GO_SECONDS, event.onset))
            closer = None
        elif key in _REST_MARKERS:
            start, closer, cued = event.onset, _REST_MARKERS[key], in_trial
        elif key in cues.PROTOCOL_MARKERS:
            in_trial = key == cues.TRIAL_START
            if cued and key == cues.TRIAL_CANCELLED:
                closer = None
    return spans


def scored_windows(ends: np.ndarray, span: Span, window: float, update: float) -> slice:
    """The windows, given their sorted ends, that end in a span and start at most one update early.

    All in seconds.
    """
    first = np.searchsorted(ends, span[0] + window - update - 1e-6)
    return slice(int(first), int(np.searchsorted(ends, span[1] + 1e-6)))
