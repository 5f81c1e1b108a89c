"""An XDF file as a recording: one EEG stream, with the markers of the others on its samples."""

import gzip
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import IO

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions, listed, match_channels
from bci_node.metadata.layout import Layout, eeg_layout, stream_role
from bci_node.metadata.limits import MAX_VALUES, check_length
from bci_node.metadata.markers import TriggerReader
from bci_node.recordings.merge import merge_events
from bci_node.recordings.recording import Event, Recording
from bci_node.recordings.scale import plausible_scale
from bci_node.recordings.timeline import Timeline, fit_timeline
from bci_node.recordings.xdf_file import XdfFile, XdfStream
from bci_node.recordings.xdf_format import MAGIC
from bci_node.recordings.xdf_markers import describe, marker_events


@dataclass(frozen=True, eq=False)
class _Part:
    """One connection to the amplifier."""

    layout: Layout
    data: np.ndarray
    timeline: Timeline
    triggers: list[tuple[int, int]]


def read_xdf(
    path: Path, options: ChannelOptions, stream: str | None, markers: str | None, needs_cues: bool
) -> Recording:
    with _open(path) as file:
        xdf = XdfFile(file)
        notes = []
        if xdf.cut:
            notes.append("The file is cut short; everything before the cut was read.")
        if xdf.n_damaged:
            notes.append(f"Damaged parts of the file were skipped: {xdf.n_damaged}.")
        streams = _choose_eeg(xdf, stream)
        parts = _read_parts(xdf, streams, options, notes)
        header, layout = streams[0].header, parts[0].layout
        timeline, triggers = _join(parts, header.sfreq)
        required = needs_cues and (markers is not None or not triggers)
        sources = []
        if markers != header.name:  # its own name stands for its trigger column
            sources = marker_events(xdf, markers, timeline, header.sfreq, required, notes)
    if markers in (None, header.name):
        sources.append([Event(column / header.sfreq, str(code)) for column, code in triggers])
    if timeline.steps_back:
        notes.append("The EEG's time stamps step back, so cues after that may be misplaced.")
    return Recording(
        path=path,
        data=parts[0].data if len(parts) == 1 else np.hstack([part.data for part in parts]),
        sfreq=header.sfreq,
        labels=layout.labels,
        labelled=layout.labelled,
        origin=layout.origin,
        events=merge_events(sources),
        gaps=tuple(timeline.gaps),
        gap_seconds=tuple(timeline.gaps.values()),
        positions=layout.positions,
        notes=tuple(dict.fromkeys([*layout.notes, *notes])),
    )


@contextmanager
def _open(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as file:
        if file.read(len(MAGIC)) == MAGIC:
            yield file
            return
    with tempfile.TemporaryFile() as unpacked:
        try:
            with gzip.open(path) as packed:
                if packed.read(len(MAGIC)) != MAGIC:
                    raise gzip.BadGzipFile
                unpacked.write(MAGIC)
                while block := packed.read(1 << 20):
                    if unpacked.write(block) and unpacked.tell() > 4 * MAX_VALUES:
                        raise InputError("It is too large when unpacked. Split the recording.")
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(
                "It is not an XDF file, or a damaged copy of a packed one. Copy it again."
            ) from error
        yield unpacked


def _choose_eeg(xdf: XdfFile, name: str | None) -> list[XdfStream]:
    """The streams of one amplifier, longest first: a recorder adds one for each reconnection."""
    if not xdf.streams:
        raise InputError("It is cut short or damaged before its first stream. Copy it again.")
    if name is None:
        found = [s for s in xdf.streams if stream_role(s.header) == "eeg"]
    else:
        found = [s for s in xdf.streams if name in (s.header.name, s.header.source_id)]
        found = [s for s in found if stream_role(s.header) == "eeg"] or found
    if not found:
        wanted = "no EEG stream" if name is None else f"no stream called '{name}'"
        raise InputError(
            f"It holds {wanted}. Its streams: {describe(xdf.streams)}. Name one with --stream."
        )
    found = [s for s in found if s.n_samples] or found[:1]
    if len({s.header.name for s in found}) > 1:
        raise InputError(
            f"It holds several EEG streams: {describe(found)}. Name one with --stream."
        )
    return sorted(found, key=lambda s: -s.n_samples)


def _read_parts(
    xdf: XdfFile, streams: list[XdfStream], options: ChannelOptions, notes: list[str]
) -> list[_Part]:
    """In order of time, and all with the channels of the first stream given."""
    main = streams[0].header
    parts = [_read_part(xdf, streams[0], options, notes)]
    layout = parts[0].layout
    for stream in streams[1:]:
        try:
            if stream.header.sfreq != main.sfreq:
                raise InputError(f"Its rate is {stream.header.sfreq:g} Hz, not {main.sfreq:g}.")
            part = _read_part(xdf, stream, options, notes)
            rows = match_channels(
                layout.labels, layout.labelled, part.layout.labels, part.layout.labelled
            )
        except InputError as error:
            notes.append(f"A shorter part of '{main.name}' was left out. {error}")
            continue
        parts.append(_Part(layout, part.data[rows], part.timeline, part.triggers))
    parts.sort(key=lambda part: part.timeline.times[0])
    for earlier, later in pairwise(parts):
        if later.timeline.times[0] < earlier.timeline.times[-1] - 2.0:
            ids = listed([stream.header.source_id or "none" for stream in streams])
            raise InputError(
                f"It holds several EEG streams called '{main.name}' that ran at once. "
                f"Give the source id of one to --stream: {ids}."
            )
    return parts


def _read_part(xdf: XdfFile, stream: XdfStream, options: ChannelOptions, notes: list[str]) -> _Part:
    header = stream.header
    layout = eeg_layout(header, options)
    check_length(header.name, len(layout.columns), stream.n_samples)
    data = np.empty((len(layout.columns), stream.n_samples), np.float32)
    stamps = np.empty(stream.n_samples)
    columns, reader = np.array(layout.columns), TriggerReader()
    triggers: list[tuple[int, int]] = []
    n = 0
    with np.errstate(over="ignore", invalid="ignore"):
        for rows, block_stamps in xdf.blocks(stream):
            data[:, n : n + len(rows)] = (rows[:, columns] * layout.to_uv).T
            stamps[n : n + len(rows)] = block_stamps
            if layout.trigger_column is not None:
                triggers += [(n + i, c) for i, c in reader.read(rows[:, layout.trigger_column])]
            n += len(rows)
    check_length(header.name, len(columns), n)
    notes += plausible_scale(data[:, :n], header.sfreq, layout.unit_known, options)
    return _Part(layout, data[:, :n], fit_timeline(stamps[:n], header.sfreq), triggers)


def _join(parts: list[_Part], sfreq: float) -> tuple[Timeline, list[tuple[int, int]]]:
    gaps: dict[int, float] = {}
    triggers: list[tuple[int, int]] = []
    times = np.maximum.accumulate(np.concatenate([part.timeline.times for part in parts]))
    start = 0
    for part in parts:
        if start:
            gaps[start] = max(float(times[start] - times[start - 1]) - 1 / sfreq, 0.0)
        gaps |= {start + column: lost for column, lost in part.timeline.gaps.items()}
        triggers += [(start + column, code) for column, code in part.triggers]
        start += part.data.shape[1]
    steps_back = tuple(step for part in parts for step in part.timeline.steps_back)
    return Timeline(times, gaps, steps_back), triggers
