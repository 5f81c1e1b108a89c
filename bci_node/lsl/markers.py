"""Hearing marker streams, which may come and go at any time."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pylsl import local_clock

from bci_node.errors import InputError
from bci_node.lsl.discovery import Found, list_streams, listing, named, several
from bci_node.lsl.inlet import Inlet, StreamLost
from bci_node.lsl.settings import where_we_look
from bci_node.metadata.header import StreamHeader
from bci_node.metadata.layout import stream_role
from bci_node.metadata.triggers import marker_text

# A first stamp of an age outside these is from another clock. A program may date a marker back.
_AGE_SECONDS = (-5.0, 60.0)


class MarkerBatch(NamedTuple):
    """Samples of one marker stream, stamped on this computer's clock."""

    header: StreamHeader
    rows: NDArray[Any]
    stamps: NDArray[np.float64]

    def texts(self) -> list[tuple[str, float]]:
        pairs = zip(self.rows.tolist(), self.stamps.tolist(), strict=True)
        return [(text, stamp) for row, stamp in pairs if (text := marker_text(self.header, row))]


class MarkerWatch:
    """Reads every marker stream, or the one called `name`, and calls `hear` on another thread.

    Each stream has a thread that waits in liblsl: once a sender has closed, liblsl does not hand
    over what is still queued, so a reader that polled would lose the last marker.
    """

    def __init__(self, hear: Callable[[MarkerBatch], None], name: str | None = None) -> None:
        self.name = name
        self.absence = f'Searching for the marker stream "{name}"…'
        """Why the named stream is not being read; empty while it is."""
        self.failures: dict[str, str] = {}
        """The streams that cannot be read, by uid, and why."""
        self.n_closed = 0
        self.restamped = False
        """Whether times of arrival have had to stand in for a sender's stamps."""
        self.eeg_shift = 0.0
        """Markers that share the EEG's foreign clock move with it."""
        self.searched = threading.Event()
        self._hear = hear
        self._readers: dict[str, threading.Thread] = {}
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._search, name="markers", daemon=True)
        self._thread.start()

    def close(self, wait: bool = True) -> None:
        self._closed.set()
        if wait:
            self._thread.join()

    def _search(self) -> None:
        while not self._closed.is_set():
            self._readers = {uid: r for uid, r in self._readers.items() if r.is_alive()}
            if self.name is not None and self._readers:
                self._closed.wait(0.1)
                continue
            for found in self._choose(list_streams()):
                uid = found.header.uid
                if not (uid in self._readers or uid in self.failures or self._closed.is_set()):
                    self._open(found)
            self.searched.set()
        for reader in self._readers.values():
            reader.join()

    def _choose(self, streams: Sequence[Found]) -> list[Found]:
        if self.name is None:
            return [found for found in streams if stream_role(found.header) == "markers"]
        streams = [found for found in streams if stream_role(found.header) != "eeg"]
        if len(matches := named(streams, self.name)) == 1:
            return matches
        seen = f" These were found:{listing(streams[:6])}" if streams else ""
        missing = f'No marker stream named "{self.name}" yet. {where_we_look()}{seen}'
        self.absence = str(several(matches, "--markers")) if matches else missing
        return []

    def _open(self, found: Found) -> None:
        try:
            inlet = Inlet(found)
        except StreamLost:
            return
        except Exception as error:
            self._fail(found.header, error)
            return
        self.name, self.absence = self.name and inlet.header.name, ""
        reader = threading.Thread(target=self._read, args=(inlet,), name="marker", daemon=True)
        self._readers[found.header.uid] = reader
        reader.start()

    def _read(self, inlet: Inlet) -> None:
        foreign: bool | None = None
        try:
            while not self._closed.is_set():
                rows, stamps = inlet.pull_rows(0.1)
                if not len(stamps):
                    continue
                now, stamps = local_clock(), stamps + inlet.clock_offset()
                age = now - stamps.item(-1)
                if abs(age - self.eeg_shift) < abs(age):
                    stamps, age = stamps + self.eeg_shift, age - self.eeg_shift
                elif math.isfinite(age):
                    is_odd = not _AGE_SECONDS[0] < age < _AGE_SECONDS[1]
                    foreign = is_odd and foreign is not False
                    if foreign:  # Such stamps cannot be placed on the EEG, but an arrival can.
                        stamps, self.restamped = stamps + age, True
                stamps = np.where(np.isfinite(stamps), stamps, now)
                self._hear(MarkerBatch(inlet.header, rows.copy(), stamps))
        except StreamLost:
            self.absence = f'The marker stream "{inlet.header.name}" has closed.'
            self.n_closed += 1
        except Exception as error:  # One odd stream must cost no other, and must be told of.
            self._fail(inlet.header, error)

    def _fail(self, header: StreamHeader, error: Exception) -> None:
        cause = error if isinstance(error, InputError) else repr(error)
        self.absence = f'The marker stream "{header.name}" cannot be read. {cause}'
        self.failures = self.failures | {header.uid: self.absence}
