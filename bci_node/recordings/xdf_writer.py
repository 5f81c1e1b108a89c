"""Writing XDF as the samples arrive, so that a crash costs only what had not yet been handed in."""

import os
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.header import DTYPES, StreamHeader, parse_header
from bci_node.recordings import xdf_format as xdf

# A reader that meets damage goes on from the next boundary.
_BYTES_BETWEEN_BOUNDARIES = 64_000


@dataclass
class _WrittenStream:
    header: StreamHeader
    n_samples: int = 0
    first_stamp: float = 0.0
    last_stamp: float = 0.0


class XdfWriter:
    """A new XDF file, for use by one thread at a time.

    Nothing is buffered: each call has reached the operating system when it returns. A call that
    fails, as on a full disk, raises OSError and leaves the file as it was, so it can be repeated.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self._streams: list[_WrittenStream] = []
        self._size = self._boundary_at = 0
        try:
            self._file = self.path.open("xb", buffering=0)
        except FileExistsError as error:
            raise InputError(
                f"{path} exists, and a recording is never overwritten. Choose another name."
            ) from error
        except OSError as error:
            raise _unwritable(self.path, error) from error
        started = datetime.now().astimezone().strftime("%Y-%m-%dT%H:%M:%S%z")
        header = _info(version="1.0", datetime=started)
        try:
            self._append(xdf.MAGIC + _chunk(xdf.FILE_HEADER, header))
        except OSError as error:
            self._file.close()
            self.path.unlink()
            raise _unwritable(self.path, error) from error

    def add_stream(self, xml: str) -> int:
        """Declare a stream by its LSL header, at any time; returns its id."""
        header = parse_header(xml)
        stream = len(self._streams) + 1
        self._append(_chunk(xdf.STREAM_HEADER, _id(stream) + header.xml.encode()))
        # Each reconnection adds a stream, so the bulk of the header is not kept.
        self._streams.append(_WrittenStream(replace(header, columns=(), xml="")))
        return stream

    def write(self, stream: int, rows: Sequence[Sequence[Any]] | np.ndarray, stamps: Any) -> None:
        """Append (n_times, n_columns) numbers or strings, each stamped by the sender's clock."""
        stamps = np.asarray(stamps, dtype=float)
        if not len(stamps):
            return
        state = self._streams[stream - 1]
        if np.shape(rows) != (len(stamps), state.header.n_columns):
            raise ValueError(f"{np.shape(rows)} is not the shape of '{state.header.name}'")
        encode = _strings if state.header.format == "string" else _numbers
        samples = _count(len(stamps)) + encode(rows, stamps, state.header)
        self._append(_chunk(xdf.SAMPLES, _id(stream) + samples))
        if not state.n_samples:
            state.first_stamp = float(stamps[0])
        state.n_samples += len(stamps)
        state.last_stamp = float(stamps[-1])

    def clock_offset(self, stream: int, now: float, offset: float) -> None:
        """Note that at our time `now`, adding `offset` turned the stream's stamps into ours."""
        # XDF dates a measurement by the sender's clock.
        self._append(
            _chunk(xdf.CLOCK_OFFSET, _id(stream) + struct.pack("<dd", now - offset, offset))
        )

    def sync(self) -> None:
        """Wait until the disk has it all, which guards against a power cut too. It can be slow."""
        os.fsync(self._file.fileno())

    def close(self) -> None:
        if self._file.closed:
            return
        # Readers do without footers, so a full disk is no reason to fail here.
        with self._file, suppress(OSError):
            for stream, state in enumerate(self._streams, 1):
                footer = _info(
                    first_timestamp=state.first_stamp,
                    last_timestamp=state.last_stamp,
                    sample_count=state.n_samples,
                )
                self._append(_chunk(xdf.STREAM_FOOTER, _id(stream) + footer))
            self.sync()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _append(self, data: bytes) -> None:
        due = self._size - self._boundary_at > _BYTES_BETWEEN_BOUNDARIES
        left = memoryview(_chunk(xdf.BOUNDARY, xdf.BOUNDARY_MARK) + data if due else data)
        try:
            while left:
                left = left[self._file.write(left) :]
        except OSError:
            self._file.truncate(self._size)
            self._file.seek(self._size)
            raise
        if due:
            self._boundary_at = self._size
        self._size = self._file.tell()


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Choose another place.")


def _info(**fields: object) -> bytes:
    body = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return f'<?xml version="1.0"?><info>{body}</info>'.encode()


def _id(stream: int) -> bytes:
    return struct.pack("<I", stream)


def _count(n: int) -> bytes:
    width = 1 if n < 2**8 else 4 if n < 2**32 else 8
    return bytes([width]) + n.to_bytes(width, "little")


def _chunk(tag: int, content: bytes) -> bytes:
    return _count(len(content) + 2) + struct.pack("<H", tag) + content


def _numbers(rows: Any, stamps: np.ndarray, header: StreamHeader) -> bytes:
    values = ("values", DTYPES[header.format], (header.n_columns,))
    table = np.empty(len(stamps), [("stamp_bytes", "u1"), ("stamp", "<f8"), values])
    table["stamp_bytes"], table["stamp"], table["values"] = 8, stamps, rows
    return table.tobytes()


def _strings(rows: Any, stamps: np.ndarray, header: StreamHeader) -> bytes:
    parts = []
    for row, stamp in zip(rows, stamps, strict=True):
        parts.append(struct.pack("<Bd", 8, stamp))
        for value in row:
            text = value if isinstance(value, bytes) else str(value).encode(errors="replace")
            parts += [_count(len(text)), text]
    return b"".join(parts)
