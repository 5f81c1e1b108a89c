"""Recording streams to XDF, on a thread that no decision and no cue ever waits for.

Stamps are written on this computer's clock, so the file needs no clock correction.
"""

import threading
from collections import defaultdict, deque
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pylsl import local_clock

from bci_node.lsl.link import Samples
from bci_node.metadata.header import StreamHeader
from bci_node.recordings.xdf_writer import XdfWriter

_WRITE_SECONDS = 0.25
_SYNC_SECONDS = 5.0
# Another program's first cue may be what starts a recording, and the filters need a lead-in.
_LEAD_IN_SECONDS = 5.0
# What a disk that hangs can make us hold.
_BACKLOG_SECONDS = 60.0
# Writing copies its samples several times, so a backlog goes out in small portions.
_PIECE_ROWS = 128
_PIECES_AT_ONCE = 8


class _Piece(NamedTuple):
    header: StreamHeader
    rows: Any
    stamps: Any
    added_at: float


class Recorder:
    """Takes samples from any thread. Between recordings it keeps only the last few seconds.

    What cannot be written is dropped, and it tries again with what comes next. `problem` says
    why for as long as that lasts, and `failure` keeps the first of a recording.
    """

    def __init__(self) -> None:
        self.problem = self.failure = ""
        self._pieces: deque[_Piece] = deque()
        self._ids: dict[str, int] = {}
        self._writer: XdfWriter | None = None
        self._thread: threading.Thread | None = None
        self._stopped = threading.Event()
        self._adding, self._writing = threading.Lock(), threading.Lock()

    def add(self, header: StreamHeader, rows: Any, stamps: Any) -> None:
        """`rows` is (n_times, n_columns), and must not change afterwards."""
        now, writer = local_clock(), self._writer
        with self._adding:
            self._pieces.append(_Piece(header, rows, stamps, now))
            oldest = now - (_BACKLOG_SECONDS if writer else _LEAD_IN_SECONDS)
            # After a suspension old pieces wait too, but then the disk is not to blame.
            while self._pieces[0].added_at < oldest and (not writer or self._writing.locked()):
                self._pieces.popleft()
                if writer:
                    self._complain(writer, "the disk is too slow")

    def add_eeg(self, samples: Samples) -> None:
        stamps = samples.local_stamps
        for start in range(0, len(stamps), _PIECE_ROWS):
            part = slice(start, start + _PIECE_ROWS)
            self.add(samples.link.header, samples.rows[part].copy(), stamps[part])

    def start(self, path: Path, durable: bool = False) -> None:
        """`durable` also waits for the disk now and then, which guards against a power cut."""
        self._writer = writer = XdfWriter(path)
        self.problem = self.failure = ""
        self._ids, self._stopped = {}, threading.Event()
        self._thread = threading.Thread(
            target=self._keep_writing, args=(writer, durable), name="recorder", daemon=True
        )
        self._thread.start()

    def flush(self) -> None:
        """Wait until the file holds all that was added."""
        with self._writing:
            if writer := self._writer:
                self._write_waiting(writer)

    def stop(self, patience: float | None = None) -> None:
        self._stopped.set()
        if self._thread:
            self._thread.join(patience)

    def _keep_writing(self, writer: XdfWriter, durable: bool) -> None:
        sync_at = local_clock()
        with writer:
            while not self._stopped.wait(_WRITE_SECONDS):
                self.flush()
                if durable and local_clock() >= sync_at:
                    sync_at = local_clock() + _SYNC_SECONDS
                    try:
                        writer.sync()
                    except OSError as error:
                        self._complain(writer, error.strerror or error)
            with self._writing:
                self._write_waiting(writer)
                self._writer = None

    def _write_waiting(self, writer: XdfWriter) -> None:
        with self._adding:
            pieces, self._pieces = self._pieces, deque()
        streams = defaultdict(list)
        for piece in pieces:
            streams[piece.header.uid].append(piece)
        all_written = bool(streams)
        for own in streams.values():
            try:
                self._write(writer, own)
            except Exception as error:  # Whatever it is, the other streams are still kept.
                all_written = False
                self._complain(writer, getattr(error, "strerror", None) or repr(error))
        if all_written:
            self.problem = ""

    def _write(self, writer: XdfWriter, pieces: list[_Piece]) -> None:
        header = pieces[0].header
        if (stream := self._ids.get(header.uid)) is None:
            stream = self._ids[header.uid] = writer.add_stream(header.xml)
            writer.clock_offset(stream, local_clock(), 0.0)
        for start in range(0, len(pieces), _PIECES_AT_ONCE):
            _, rows, stamps, _ = zip(*pieces[start : start + _PIECES_AT_ONCE], strict=True)
            writer.write(stream, np.concatenate(rows), np.concatenate(stamps))

    def _complain(self, writer: XdfWriter, cause: object) -> None:
        self.problem = f"Not recording to {writer.path}: {cause}."
        self.failure = self.failure or self.problem
