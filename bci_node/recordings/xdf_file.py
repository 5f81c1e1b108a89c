"""Reading the chunks of an XDF file.

pyxdf is not used here: it raises on a file cut inside a header or clock offset, trusts the
counts in a damaged one, and holds every stream twice in memory.
"""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.header import DTYPES, StreamHeader, parse_header
from bci_node.metadata.limits import MAX_HEADER_CHARACTERS
from bci_node.recordings import xdf_format as xdf

_DAMAGE = (ValueError, IndexError, struct.error)


@dataclass(frozen=True, slots=True)
class _Chunk:
    start: int
    size: int
    n_samples: int
    n_offsets_before: int


@dataclass
class XdfStream:
    header: StreamHeader
    chunks: list[_Chunk] = field(default_factory=list)
    clock_offsets: list[tuple[float, float]] = field(default_factory=list)

    @property
    def n_samples(self) -> int:
        """An upper bound: a damaged chunk gives fewer."""
        return sum(chunk.n_samples for chunk in self.chunks)


class XdfFile:
    """An index of a file's streams; samples are read on demand."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._size = file.seek(0, os.SEEK_END)
        self._streams: dict[bytes, XdfStream] = {}
        self.cut = False
        self.n_damaged = 0
        position = len(xdf.MAGIC)
        while position < self._size:
            try:
                position = self._index_chunk(position)
            except _DAMAGE:
                position = self._next_boundary(position)

    @property
    def streams(self) -> list[XdfStream]:
        return list(self._streams.values())

    def _read(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)

    def _index_chunk(self, position: int) -> int:
        """Note the chunk at `position`, and return where the next begins."""
        head = self._read(position, 32)
        length, at = _count(head, 0)
        (tag,) = struct.unpack_from("<H", head, at)
        start, end = position + at + 6, position + at + length
        if length < 2 or (end > self._size and tag != xdf.SAMPLES):
            raise ValueError("impossible chunk length")
        if end > self._size and self._find_boundary(position) is not None:
            raise ValueError("a chunk that is cut short must be the last")
        stream_id = head[at + 2 : at + 6]
        stream = self._streams.get(stream_id)
        if tag == xdf.STREAM_HEADER and stream is None:
            xml = self._read(start, min(max(end - start, 0), 4 * MAX_HEADER_CHARACTERS))
            try:
                self._streams[stream_id] = XdfStream(parse_header(xml.decode(errors="replace")))
            except InputError:
                self.n_damaged += 1
        elif tag == xdf.CLOCK_OFFSET and stream:
            measured = struct.unpack("<dd", self._read(start, 16))
            if all(abs(value) < 1e12 for value in measured):
                stream.clock_offsets.append(measured)
        elif tag == xdf.SAMPLES and stream:
            n_samples, first = _count(head, at + 6)
            size = max(min(end, self._size) - position - first, 0)
            n_samples = min(n_samples, size // (1 + _least_row_size(stream.header)))
            stream.chunks.append(
                _Chunk(position + first, size, n_samples, len(stream.clock_offsets))
            )
            self.cut = end > self._size
        return end

    def _find_boundary(self, position: int) -> int | None:
        block = 1 << 16
        for start in range(position, self._size, block):
            found = self._read(start, block + len(xdf.BOUNDARY_MARK)).find(xdf.BOUNDARY_MARK)
            if found >= 0:
                return start + found + len(xdf.BOUNDARY_MARK)
        return None

    def _next_boundary(self, position: int) -> int:
        found = self._find_boundary(position)
        self.n_damaged += found is not None
        self.cut = found is None
        return found or self._size

    def blocks(self, stream: XdfStream) -> Iterator[tuple[Any, np.ndarray]]:
        """Each chunk's samples, a row for each, and their stamps on the recorder's clock."""
        header = stream.header
        period = 1 / header.sfreq if header.sfreq > 1e-6 else 0.0
        clock = _steady(np.array(stream.clock_offsets or [(0.0, 0.0)]))
        last = 0.0
        for chunk in stream.chunks:
            parse = _strings if header.format == "string" else _numbers
            rows, stamps = parse(self._read(chunk.start, chunk.size), chunk.n_samples, header)
            if not len(stamps):
                continue
            stamps = _deduce(stamps, last, period)
            last = stamps[-1]
            # Around a clock reset, only one of the two neighbouring measurements is of the
            # clock that made these stamps: the one whose time is nearer.
            before = clock[max(chunk.n_offsets_before - 1, 0)]
            after = clock[min(chunk.n_offsets_before, len(clock) - 1)]
            nearer = np.abs(stamps - before[0]) <= np.abs(stamps - after[0])
            yield rows, stamps + np.where(nearer, before[1], after[1])


def _count(data: bytes, at: int) -> tuple[int, int]:
    """A variable-length integer, and the position after it."""
    width = data[at]
    end = at + 1 + width
    if width not in (1, 4, 8) or end > len(data):
        raise ValueError("not a length")
    return int.from_bytes(data[at + 1 : end], "little"), end


def _least_row_size(header: StreamHeader) -> int:
    width = 2 if header.format == "string" else np.dtype(DTYPES[header.format]).itemsize
    return header.n_columns * width


def _steady(offsets: np.ndarray) -> np.ndarray:
    """Replace a lone wild offset, as a dying outlet leaves, with a running median."""
    if len(offsets) >= 5:
        padded = np.pad(offsets[:, 1], 1, mode="reflect")
        median = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0)
        offsets[:, 1] = median
    return offsets


def _deduce(stamps: np.ndarray, last: float, period: float) -> np.ndarray:
    """A sample without a usable stamp follows the one before it by one period."""
    known = np.abs(stamps) < 1e12
    if known.all():
        return stamps
    index = np.arange(len(stamps))
    latest = np.maximum.accumulate(np.where(known, index, -1))
    return np.where(latest < 0, last, stamps[latest]) + (index - latest) * period


def _numbers(data: bytes, n_samples: int, header: StreamHeader) -> tuple[np.ndarray, np.ndarray]:
    row_size = _least_row_size(header)
    if not n_samples:
        return np.empty((0, 0)), np.empty(0)
    raw = np.frombuffer(data, np.uint8)
    if len(data) == n_samples * (9 + row_size) and raw[:: 9 + row_size].all():
        table = raw.reshape(n_samples, -1)
        return table[:, 9:].view(DTYPES[header.format]), table[:, 1:9].view("<f8")[:, 0].copy()
    rows, stamps, at = [], [], 0
    for _ in range(n_samples):
        stamped = at < len(data) and data[at] != 0
        start = at + (9 if stamped else 1)
        if start + row_size > len(data):
            break
        stamps.append(struct.unpack_from("<d", data, at + 1)[0] if stamped else np.nan)
        at = start + row_size
        rows.append(data[start:at])
    values = np.frombuffer(b"".join(rows), DTYPES[header.format])
    return values.reshape(len(rows), header.n_columns), np.array(stamps)


def _strings(
    data: bytes, n_samples: int, header: StreamHeader
) -> tuple[list[list[bytes]], np.ndarray]:
    rows, stamps, at = [], [], 0
    for _ in range(n_samples):
        try:
            stamp = struct.unpack_from("<d", data, at + 1)[0] if data[at] else np.nan
            at += 9 if data[at] else 1
            row = []
            for _ in range(header.n_columns):
                length, start = _count(data, at)
                at = start + length
                row.append(data[start:at])
        except _DAMAGE:
            break
        if at <= len(data):
            rows.append(row)
            stamps.append(stamp)
    return rows, np.array(stamps)
