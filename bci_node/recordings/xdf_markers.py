"""The marker streams of an XDF file, placed on the samples of its EEG."""

from collections.abc import Iterable, Sequence

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import listed
from bci_node.metadata.column_kinds import trigger_column
from bci_node.metadata.layout import stream_role
from bci_node.metadata.triggers import MarkerReader, TriggerReader, is_trigger_stream
from bci_node.recordings.recording import Event
from bci_node.recordings.sample_times import CLOCK_STEP_SECONDS, SampleTimes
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
    clock: SampleTimes,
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
        texts, stamps = _read_markers(xdf, stream, notes)
        stamps = _undo_steps_back(stamps, clock.steps_back)
        outside = np.maximum(clock.times[0] - stamps, stamps - clock.times[-1])
        inside = np.flatnonzero(outside <= 1 / sfreq)
        if len(texts) > 1 and outside.min() > FOREIGN_CLOCK_SECONDS:
            foreign.append(
                f"The markers of '{stream.header.name}' are stamped {outside.min():.0f} s away "
                "from the EEG: one of the two senders does not use the LSL clock."
            )
        elif missed := len(texts) - len(inside):
            notes.append(f"Markers of '{stream.header.name}' outside the EEG: {missed}.")
        columns = _columns(clock, stamps[inside])
        sources.append([Event(c / sfreq, texts[i]) for i, c in zip(inside, columns, strict=True)])
    if foreign and not any(sources) and required:
        raise InputError(f"{foreign[0]} Stamp with local_clock(), or give the cues with --events.")
    notes += foreign
    return sources


def _read_markers(
    xdf: XdfFile, stream: XdfStream, notes: list[str]
) -> tuple[list[str], np.ndarray]:
    header, blocks = stream.header, list(xdf.blocks(stream))
    stamps = np.concatenate([np.empty(0), *(stamps for _, stamps in blocks)])
    if is_trigger_stream(header, stamps):
        port = TriggerReader(header.sfreq)
        column = trigger_column(header.columns) or 0
        codes = port.read(np.concatenate([rows[:, column] for rows, _ in blocks]), last=True)
        found = [(str(code), stamps[i]) for i, code in codes]
        notes += port.notes()
    else:
        reader = MarkerReader(header)
        found = [marker for block in blocks for marker in reader.read(*block)]
        if found and header.n_columns > 1 and header.type.casefold() != "annotations":
            notes.append(
                f"The markers of '{header.name}' have {header.n_columns} columns. Without clocks "
                f"and counters, the first reads '{found[0][0][:40]}'."
            )
    return [text for text, _ in found], np.array([stamp for _, stamp in found])


def _undo_steps_back(stamps: np.ndarray, steps: Sequence[float]) -> np.ndarray:
    """Markers that step back as often as the EEG does share its clock, and its repair."""
    back = np.diff(stamps, prepend=stamps[:1]) < -CLOCK_STEP_SECONDS
    if back.sum() != len(steps):
        return stamps
    return stamps + np.cumsum([0.0, *steps])[np.cumsum(back)]


def _columns(clock: SampleTimes, stamps: np.ndarray) -> list[int]:
    """The nearest samples. A marker in a gap goes before it, so that its trial spans the gap."""
    times = clock.times
    after = np.minimum(np.searchsorted(times, stamps), len(times) - 1)
    before = np.maximum(after - 1, 0)
    in_gap = np.isin(after, list(clock.gaps)) & (times[after] - stamps > 0.01)
    nearer_before = stamps - times[before] < times[after] - stamps
    return np.where(in_gap | nearer_before, before, after).tolist()
