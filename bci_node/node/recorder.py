"""`run --record`: EEG, markers, outputs and status in one XDF file, off the decoding thread.

Stamps are written on this computer's clock, so the file needs no clock correction.
"""

import json
import threading
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylsl import StreamInfo, local_clock

from bci_node.errors import BciNodeError
from bci_node.lsl.discovery import list_streams
from bci_node.lsl.inlet import Inlet, StreamLost
from bci_node.metadata.layout import stream_role
from bci_node.node.outputs import Update
from bci_node.node.source import Source
from bci_node.recordings.xdf_writer import XdfWriter

_WRITE_SECONDS = 0.25
# What a disk that hangs can make us hold: a minute at the usual update rate.
_MAX_WAITING = 1500
# Writing copies its samples several times, so a backlog goes out in small portions.
_PIECE_ROWS = 128
_PIECES_AT_ONCE = 8

# A stream's header, some of its rows, and their stamps.
_Piece = tuple[str, Any, Any]


class Recorder:
    """`error` is empty while all is well. What cannot be written is dropped, and we try again."""

    def __init__(self, path: Path, outputs: Sequence[StreamInfo], classes: Sequence[str]) -> None:
        self._writer = XdfWriter(path)
        self._classes = classes
        self._output_headers = [info.as_xml() for info in outputs]
        self._ids: dict[int, int] = {}  # by the header's hash, since headers are long
        self._eeg: deque[_Piece] = deque(maxlen=2 * _MAX_WAITING)
        self._outputs: deque[tuple[list[Update], dict[str, Any] | None, float]]
        self._outputs = deque(maxlen=_MAX_WAITING)
        self._markers: dict[str, Inlet] = {}
        self._eeg_shift = 0.0
        self._cause = ""
        self._closed = threading.Event()
        self._threads = [
            threading.Thread(target=target, daemon=True)
            for target in (self._keep_writing, self._keep_finding_markers)
        ]
        for thread in self._threads:
            thread.start()

    @property
    def error(self) -> str:
        cause = "the disk is too slow" if len(self._outputs) == _MAX_WAITING else self._cause
        return cause and f"Not recording to {self._writer.path}: {cause}. Decoding goes on."

    def write_eeg(self, source: Source, rows: NDArray[Any], stamps: NDArray[np.float64]) -> None:
        self._eeg_shift = source.timeline.shift
        for start in range(0, len(stamps), _PIECE_ROWS):
            part = slice(start, start + _PIECE_ROWS)
            self._eeg.append((source.header.xml, rows[part].copy(), stamps[part] + source.to_local))

    def write_outputs(self, sent: list[Update], status: dict[str, Any] | None, now: float) -> None:
        self._outputs.append((sent, status, now))

    def close(self) -> None:
        self._closed.set()
        for thread in self._threads:
            thread.join(5.0)

    def _keep_writing(self) -> None:
        with self._writer:
            closed = False
            while not closed:
                closed = self._closed.wait(_WRITE_SECONDS)
                try:
                    self._write_waiting()
                except OSError as error:
                    self._cause = error.strerror or str(error)
                else:
                    self._cause = ""

    def _write_waiting(self) -> None:
        pieces = [self._eeg.popleft() for _ in range(len(self._eeg))]
        streams = defaultdict(list)
        for header, rows, stamps in [*pieces, *self._marker_pieces(), *self._output_pieces()]:
            streams[header].append((rows, stamps))
        for header, parts in streams.items():
            if (stream := self._ids.get(hash(header))) is None:
                stream = self._ids[hash(header)] = self._writer.add_stream(header)
                self._writer.clock_offset(stream, local_clock(), 0.0)
            for start in range(0, len(parts), _PIECES_AT_ONCE):
                rows, stamps = zip(*parts[start : start + _PIECES_AT_ONCE], strict=True)
                self._writer.write(stream, np.concatenate(rows), np.concatenate(stamps))

    def _output_pieces(self) -> Iterator[_Piece]:
        probabilities, control, commands, statuses = self._output_headers
        waiting = [self._outputs.popleft() for _ in range(len(self._outputs))]
        if updates := [update for sent, _, _ in waiting for update in sent]:
            stamps = [update.stamp for update in updates]
            yield probabilities, [update.probabilities for update in updates], stamps
            yield control, [update.control for update in updates], stamps
        for update in updates:
            if update.command:
                yield commands, [[self._classes[update.command - 1]]], [update.stamp]
        for _, status, now in waiting:
            if status:
                yield statuses, [[json.dumps(status)]], [now]

    def _marker_pieces(self) -> Iterator[_Piece]:
        for uid, inlet in list(self._markers.items()):
            try:
                pulls = list(inlet.drain())
            except StreamLost:
                del self._markers[uid]
                continue
            for rows, stamps in pulls:
                stamps = stamps + inlet.clock_offset()
                age = local_clock() - stamps[-1]
                # Markers that share the EEG's foreign clock must move with it.
                shift = self._eeg_shift if abs(age - self._eeg_shift) < abs(age) else 0.0
                yield inlet.header.xml, rows, stamps + shift

    def _keep_finding_markers(self) -> None:
        while not self._closed.is_set():
            for found in list_streams():
                if stream_role(found.header) == "markers" and found.header.uid not in self._markers:
                    try:
                        self._markers[found.header.uid] = Inlet(found)
                    except BciNodeError:
                        continue
