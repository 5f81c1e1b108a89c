"""Joining the events of several sources: marker streams, annotations, trigger columns."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

from bci_node.metadata.cues import SAME_CUE_SECONDS
from bci_node.metadata.markers import marker_key
from bci_node.recordings.recording import Event


def merge_events(sources: Sequence[Sequence[Event]]) -> tuple[Event, ...]:
    """All events in order of time. A cue that several sources report is kept once."""
    merged: list[Event] = []
    seen: dict[str, list[float]] = defaultdict(list)
    for source in sources:
        new = [event for event in source if not _near(seen[marker_key(event.text)], event.onset)]
        for event in new:
            seen[marker_key(event.text)].append(event.onset)
        for onsets in seen.values():
            onsets.sort()
        merged += new
    return tuple(sorted(merged, key=lambda event: event.onset))


def _near(onsets: list[float], onset: float) -> bool:
    i = bisect_left(onsets, onset - SAME_CUE_SECONDS)
    return i < len(onsets) and onsets[i] <= onset + SAME_CUE_SECONDS
