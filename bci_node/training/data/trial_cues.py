"""Which of a recording's markers begin a trial, and which trials the file marks as bad."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from bci_node.metadata import cues
from bci_node.metadata.markers import ClassSpec, marker_key
from bci_node.recordings.recording import Event, Recording

Cue = tuple[Event, int]

# No label is resent, and no cue follows the start of its trial, later than this.
_LATEST_SECONDS = 4.5
_SLACK_SECONDS = 0.05


def trial_cues(
    recording: Recording, classes: ClassSpec, interval: tuple[float, float]
) -> tuple[list[Cue], list[str]]:
    """One cue for each trial, with its class, and notes on the markers that began none."""
    marked = _marked(recording.events, classes)
    times = recording.elapsed([event.onset for event, _ in marked])
    limit = _resent_within(times, [label for _, label in marked], interval)
    trials: list[Cue] = []
    n_resent = n_overlapping = 0
    began, in_trial = -np.inf, False
    for i, (event, label) in enumerate(marked):
        if i and label == marked[i - 1][1] and (since := times[i] - times[i - 1]) < limit:
            n_resent += 1
            if in_trial:
                first = trials[-1][0]
                lasts = event.onset - first.onset + max(since, event.duration)
                trials[-1] = replace(first, duration=lasts), label
        elif in_trial := times[i] - began >= interval[1] - interval[0] - _SLACK_SECONDS:
            trials.append((event, label))
            began = times[i]
        else:
            n_overlapping += 1
    notes = []
    if n_resent:
        notes.append(f"Markers that repeat the cue before them, and begin no trial: {n_resent}.")
    if n_overlapping:
        notes.append(
            f"Trials left out because they overlap the one before: {n_overlapping}. "
            "Check --classes, or give a shorter --interval."
        )
    return trials, notes


def _marked(events: tuple[Event, ...], classes: ClassSpec) -> list[Cue]:
    cued: list[Cue] = []
    can_cancel = False
    for event in events:
        if (label := classes.label_of(event.text)) is not None:
            # A software marker and a hardware code may spell one cue in two ways.
            last = cued[-1][0] if cued and cued[-1][1] == label else None
            if (
                not last
                or last.text == event.text
                or event.onset - last.onset > cues.SAME_CUE_SECONDS
            ):
                cued.append((event, label))
            can_cancel = True
        elif event.text == cues.TRIAL_CANCELLED and can_cancel:
            cued.pop()
            can_cancel = False
        elif event.text in (cues.TRIAL_START, cues.TRIAL_END):
            can_cancel = False
    return cued


def _resent_within(times: np.ndarray, labels: list[int], interval: tuple[float, float]) -> float:
    """Too soon for a trial to have ended, or far sooner than the class ever changes."""
    changes = np.diff(times)[np.diff(labels) != 0]
    usual = min(interval[1], cues.RESENT_SECONDS) - _SLACK_SECONDS
    if len(changes) < 3:
        return usual
    return max(usual, min(0.75 * float(changes.min()), _LATEST_SECONDS))


def marked_bad(
    recording: Recording, onsets: np.ndarray, interval: tuple[float, float]
) -> np.ndarray:
    """For each cue, whether a bad span touches its interval or its trial is rejected."""
    starts = [e.onset for e in recording.events if marker_key(e.text) in cues.TRIAL_STARTS]
    bad = np.zeros(len(onsets), dtype=bool)
    for mark in recording.bad:
        at = mark.onset + _SLACK_SECONDS
        if marker_key(mark.text) != cues.REJECTED_TRIAL:
            end = mark.onset + mark.duration
            bad |= (mark.onset < onsets + interval[1]) & (end > onsets + interval[0])
        elif starts and starts[0] <= at:
            first, last = next(pair for pair in pairwise([*starts, np.inf]) if at < pair[1])
            bad |= (first - _SLACK_SECONDS <= onsets) & (onsets < last - _SLACK_SECONDS)
        elif len(onsets):  # nothing says where trials begin: the one under way, or else the next
            k = int(np.searchsorted(onsets + interval[1], mark.onset))
            bad[k : k + 1] |= onsets[k : k + 1] - at < max(mark.duration, _LATEST_SECONDS)
    return bad
