"""The marker streams of an XDF file, placed on the samples of its EEG."""

from collections.abc import Iterable, Sequence

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.bridges import repeats_held_codes
from bci_node.metadata.channels import listed
from bci_node.metadata.layout import stream_role
from bci_node.metadata.markers import TriggerReader, marker_text
from bci_node.recordings.merge import SAME_CUE_SECONDS
from bci_node.recordings.recording import Event
from bci_node.recordings.timeline import CLOCK_STEP_SECONDS, Timeline
from bci_node.recordings.xdf_file import XdfFile, XdfStream

# Markers that all miss the EEG by more than this were stamped by another clock.
FOREIGN_CLOCK_SECONDS = 30.0


def describe(streams: Iterable[XdfStream]) -> str:
    named = [
        f"'{s.header.name[:60]}' ({s.header.type[:20]}, {s.n_samples} samples)" for s in streams
    ]
    return listed(named, width=120)


def marker_events(
    xdf: XdfFile,
    name: str | None,
    timeline: Timeline,
    sfreq: float,
    required: bool,
    notes: list[str],
) -> list[list[Event]]:
    """The events of the marker stream called `name`, or of each marker stream.

    Markers on a foreign clock are an error if they are `required`, and otherwise a note.
    """
    if name is None:
        streams = [s for s in xdf.streams if stream_role(s.header) == "markers"]
    elif not (streams := [s for s in xdf.streams if s.header.name == name]):
        raise InputError(
            f"It holds no stream called '{name}'. Give one of these to --markers: "
            f"{describe(xdf.streams)}."
        )
    sources, foreign = [], []
    for stream in streams:
        texts, stamps = _read_markers(xdf, stream)
        stamps = _undo_steps_back(stamps, timeline.steps_back)
        outside = np.maximum(timeline.times[0] - stamps, stamps - timeline.times[-1])
        inside = np.flatnonzero(outside <= 1 / sfreq)
        if len(texts) > 1 and outside.min() > FOREIGN_CLOCK_SECONDS:
            foreign.append(
                f"The markers of '{stream.header.name}' are stamped {outside.min():.0f} s away "
                "from the EEG: one of the two senders does not use the LSL clock."
            )
        elif missed := len(texts) - len(inside):
            notes.append(f"Markers of '{stream.header.name}' outside the EEG: {missed}.")
        columns = _columns(timeline, stamps[inside])
        sources.append([Event(c / sfreq, texts[i]) for i, c in zip(inside, columns, strict=True)])
    if foreign and not any(sources) and required:
        raise InputError(f"{foreign[0]} Stamp with local_clock(), or give the cues with --events.")
    notes += foreign
    return sources


def _read_markers(xdf: XdfFile, stream: XdfStream) -> tuple[list[str], np.ndarray]:
    header = stream.header
    holds_codes = header.format != "string" and header.sfreq > 0
    reader = TriggerReader()
    found: list[tuple[str, float]] = []
    for rows, stamps in xdf.blocks(stream):
        if holds_codes:
            found += [(str(code), stamps[i]) for i, code in reader.read(rows[:, 0])]
        else:
            texts = (marker_text(header, row) for row in rows)
            found += [(text, stamp) for text, stamp in zip(texts, stamps, strict=True) if text]
    if repeats_held_codes(header):
        found = [
            (text, stamp)
            for (text, stamp), (before, then) in zip(found, [("", 0.0), *found], strict=False)
            if text != before or stamp - then > SAME_CUE_SECONDS
        ]
    return [text for text, _ in found], np.array([stamp for _, stamp in found])


def _undo_steps_back(stamps: np.ndarray, steps: Sequence[float]) -> np.ndarray:
    """Markers that step back as often as the EEG does share its clock, and its repair."""
    back = np.diff(stamps, prepend=stamps[:1]) < -CLOCK_STEP_SECONDS
    if back.sum() != len(steps):
        return stamps
    return stamps + np.cumsum([0.0, *steps])[np.cumsum(back)]


def _columns(timeline: Timeline, stamps: np.ndarray) -> list[int]:
    """The nearest samples. A marker in a gap goes before it, so that its trial spans the gap."""
    times = timeline.times
    after = np.minimum(np.searchsorted(times, stamps), len(times) - 1)
    before = np.maximum(after - 1, 0)
    in_gap = np.isin(after, list(timeline.gaps)) & (times[after] - stamps > 0.01)
    nearer_before = stamps - times[before] < times[after] - stamps
    return np.where(in_gap | nearer_before, before, after).tolist()
