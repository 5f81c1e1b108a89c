"""Recording the streams of a calibration to XDF, on a thread that no cue ever waits for."""

import itertools
import queue
import threading
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pylsl import local_clock

from bci_node.metadata.header import StreamHeader
from bci_node.recordings.xdf_writer import XdfWriter

# Another program's first cue may be what starts the recording, and the filters need a lead-in.
_LEAD_IN_SECONDS = 5.0
_SYNC_EVERY_SECONDS = 5.0


@dataclass(frozen=True, eq=False)
class Batch:
    """Samples of one stream as they arrived. Adding `offset` puts the stamps on our clock."""

    header: StreamHeader
    rows: Any
    stamps: Any
    offset: float = 0.0
    arrived_at: float = field(default_factory=local_clock)


def free_path(model: Path) -> Path:
    """`name.xdf` beside `name.bci`, or else the first of `name-2.xdf` and so on that is free."""
    names = (f"{model.stem}{f'-{n}' if n > 1 else ''}.xdf" for n in itertools.count(1))
    return next(path for path in map(model.with_name, names) if path != model and not path.exists())


class Tape:
    """Takes batches from any thread. Between recordings it keeps only the last few seconds."""

    def __init__(self) -> None:
        self.problem = ""
        self._lead_in: deque[Batch] = deque()
        self._queue: queue.Queue[Batch | threading.Event | None] | None = None
        self._thread: threading.Thread | None = None
        self._lock = threading.Lock()

    def add(self, batch: Batch) -> None:
        with self._lock:
            if self._queue is not None:
                self._queue.put(batch)
                return
            self._lead_in.append(batch)
            while self._lead_in[0].arrived_at < batch.arrived_at - _LEAD_IN_SECONDS:
                self._lead_in.popleft()

    def start(self, path: Path) -> None:
        writer = XdfWriter(path)
        with self._lock:
            self.problem, self._queue = "", queue.Queue()
            while self._lead_in:
                self._queue.put(self._lead_in.popleft())
            self._thread = threading.Thread(
                target=self._write, args=(writer, self._queue), name="tape", daemon=True
            )
            self._thread.start()

    def flush(self) -> None:
        """Wait until the file holds all that was added."""
        written = threading.Event()
        with self._lock:
            if self._queue is None:
                return
            self._queue.put(written)
        written.wait()

    def stop(self) -> None:
        with self._lock:
            if self._queue is not None:
                self._queue.put(None)
            self._queue = None
        if self._thread:
            self._thread.join()

    def _write(self, writer: XdfWriter, items: queue.Queue[Batch | threading.Event | None]) -> None:
        streams: dict[str, int] = {}
        synced_at: dict[int, float] = {}

        def write(batch: Batch) -> None:
            if batch.header.uid not in streams:
                streams[batch.header.uid] = writer.add_stream(batch.header.xml)
            stream = streams[batch.header.uid]
            writer.write(stream, batch.rows, batch.stamps)
            if stream not in synced_at or local_clock() > synced_at[stream] + _SYNC_EVERY_SECONDS:
                synced_at[stream] = local_clock()
                writer.clock_offset(stream, batch.arrived_at, batch.offset)
                writer.sync()

        with writer:
            while (item := items.get()) is not None:
                if isinstance(item, threading.Event):
                    item.set()
                elif not self.problem:
                    try:
                        write(item)
                    except Exception as error:  # Nobody must go on with trials that are not kept.
                        cause = getattr(error, "strerror", None) or error
                        self.problem = f"{writer.path} cannot be written: {cause}."
