"""An XDF file as a recording: one EEG stream, with the markers of the others on its samples."""

import gzip
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import IO

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions, listed, match_channels
from bci_node.metadata.cues import CUE_STREAM, protocol_in
from bci_node.metadata.header import StreamHeader
from bci_node.metadata.layout import Layout, eeg_layout, stream_role
from bci_node.metadata.limits import MAX_COLUMNS, MAX_VALUES, check_length, check_signal
from bci_node.metadata.rates import settle_rate
from bci_node.recordings.assembly import FIRST_ROWS, assemble, trigger_events
from bci_node.recordings.recording import Event, Recording
from bci_node.recordings.sample_times import SampleTimes, fit_sample_times
from bci_node.recordings.scale import plausible_scale
from bci_node.recordings.xdf_file import XdfFile, XdfStream
from bci_node.recordings.xdf_format import MAGIC
from bci_node.recordings.xdf_markers import describe, marker_events


@dataclass(frozen=True, eq=False)
class _Part:
    """One connection to the amplifier."""

    header: StreamHeader
    layout: Layout
    data: np.ndarray
    sfreq: float
    clock: SampleTimes
    codes: np.ndarray
    """Its trigger column."""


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
        main = max(parts, key=lambda part: part.data.shape[1])
        header, sfreq = main.header, main.sfreq
        clock = _join(parts, main)
        triggers = _trigger_events(parts, notes)
        required = needs_cues and (markers is not None or not triggers)
        sources = []
        if markers != header.name:  # its own name stands for its trigger column
            sources = marker_events(xdf, markers, clock, sfreq, required, notes)
    if markers in (None, header.name):
        sources.append(triggers)
    data = parts[0].data if len(parts) == 1 else np.hstack([part.data for part in parts])
    found = assemble(path, "XDF", header, main.layout, options, data, sfreq, sources, notes, clock)
    ours = [s.header for s in xdf.streams if s.header.name == CUE_STREAM]
    if not ours or markers not in (None, CUE_STREAM):
        return found
    return replace(found, protocol=protocol_in(ours[0].xml, [e.text for e in found.events]))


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
            part = _read_part(xdf, stream, options, notes)
            if part.sfreq != parts[0].sfreq:
                raise InputError(f"Its rate is {part.sfreq:g} Hz, not {parts[0].sfreq:g}.")
            rows = match_channels(
                layout.labels, layout.labelled, part.layout.labels, part.layout.labelled
            )
        except InputError as error:
            notes.append(f"A shorter part of '{main.name}' was left out. {error}")
            continue
        parts.append(replace(part, header=main, layout=layout, data=part.data[rows]))
    parts.sort(key=lambda part: part.clock.times[0])
    for earlier, later in pairwise(parts):
        if later.clock.times[0] < earlier.clock.times[-1] - 2.0:
            ids = listed([stream.header.source_id or "none" for stream in streams])
            raise InputError(
                f"It holds several EEG streams called '{main.name}' that ran at once. "
                f"Give the source id of one to --stream: {ids}."
            )
    return parts


def _read_part(xdf: XdfFile, stream: XdfStream, options: ChannelOptions, notes: list[str]) -> _Part:
    header = stream.header
    layout = eeg_layout(header, options, _first_rows(xdf, stream))
    check_length(header.name, len(layout.columns), stream.n_samples)
    data = np.empty((len(layout.columns), stream.n_samples), np.float32)
    stamps, codes = np.empty(stream.n_samples), np.zeros(stream.n_samples)
    columns = np.array(layout.columns)
    n = 0
    with np.errstate(over="ignore", invalid="ignore"):
        for rows, block_stamps in xdf.blocks(stream):
            data[:, n : n + len(rows)] = (rows[:, columns] * layout.to_uv).T
            stamps[n : n + len(rows)] = block_stamps
            if layout.trigger_column is not None:
                codes[n : n + len(rows)] = rows[:, layout.trigger_column]
            n += len(rows)
    check_length(header.name, len(columns), n)
    clock = fit_sample_times(stamps[:n], header.sfreq)
    hurried = "<replay>" in header.xml  # `replay --speed` stamps by the wall clock
    sfreq, note = settle_rate(header.sfreq, None if hurried else clock.rate, options.rate)
    if sfreq != header.sfreq:
        check_signal(header.name, header.n_columns, sfreq)
        clock = fit_sample_times(stamps[:n], sfreq)
    notes += [note, *plausible_scale(data[:, :n], sfreq, layout.unit_known, options)]
    return _Part(header, layout, data[:, :n], sfreq, clock, codes[:n])


def _first_rows(xdf: XdfFile, stream: XdfStream) -> np.ndarray | None:
    if stream.header.format == "string" or stream.header.n_columns > MAX_COLUMNS:
        return None
    blocks, n_rows = [], 0
    for rows, _ in xdf.blocks(stream):
        blocks.append(rows)
        if (n_rows := n_rows + len(rows)) >= FIRST_ROWS:
            break
    return np.concatenate(blocks)[:FIRST_ROWS] if blocks else None


def _starts(parts: list[_Part]) -> list[int]:
    return np.cumsum([0, *(part.data.shape[1] for part in parts[:-1])]).tolist()


def _trigger_events(parts: list[_Part], notes: list[str]) -> list[Event]:
    return [
        replace(event, onset=event.onset + start / part.sfreq)
        for part, start in zip(parts, _starts(parts), strict=True)
        for event in trigger_events(part.codes, part.sfreq, notes)
    ]


def _join(parts: list[_Part], main: _Part) -> SampleTimes:
    gaps: dict[int, float] = {}
    times = np.maximum.accumulate(np.concatenate([part.clock.times for part in parts]))
    for part, start in zip(parts, _starts(parts), strict=True):
        if start:
            gaps[start] = max(float(times[start] - times[start - 1]) - 1 / main.sfreq, 0.0)
        gaps |= {start + column: lost for column, lost in part.clock.gaps.items()}
    steps_back = tuple(step for part in parts for step in part.clock.steps_back)
    backlog = max(part.clock.backlog_seconds for part in parts)
    return SampleTimes(times, gaps, steps_back, main.clock.rate, backlog)
