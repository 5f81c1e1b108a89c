"""Hearing the programs that steer a node, which may come and go at any time."""

import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from pylsl import local_clock

from bci_node.lsl.discovery import Found, is_local, list_streams
from bci_node.lsl.inlet import Inlet, StreamLost
from bci_node.lsl.requests import MAX_REQUEST_BYTES
from bci_node.metadata.header import StreamHeader
from bci_node.metadata.layout import REQUESTS_SUFFIX

MAX_SENDERS = 16
# How long a passing trouble stays among the status's warnings.
NOTICE_SECONDS = 10.0

# A flood is read in portions, which leaves the processor to the decoder. liblsl drops the oldest.
_PORTION, _BREATH_SECONDS = 100, 0.01

# Takes a request, its stamp and the sender's clock offset, and says whether it was kept.
Slot = Callable[[str, float, float], bool]


class RequestWatch:
    """Reads each `NAME-requests` on a thread of its own, into a slot of its own.

    Without `remote`, a sender on another computer is not even connected to.
    """

    def __init__(self, name: str, remote: bool, new_slot: Callable[[StreamHeader], Slot]) -> None:
        self._stream, self._remote, self._new_slot = name + REQUESTS_SUFFIX, remote, new_slot
        self.give_way = False
        """Set it while deciding: a reader would take the interpreter at each call into C."""
        self._readers: dict[str, threading.Thread] = {}
        self._refused: set[str] = set()
        self._notice = "", -math.inf
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._search, name="requests", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self, wait: bool = True) -> None:
        self._closed.set()
        if wait and self._thread.is_alive():
            self._thread.join()

    def warnings(self) -> list[str]:
        text, at = self._notice
        return [text] if local_clock() < at + NOTICE_SECONDS else []

    def _search(self) -> None:
        while not self._closed.is_set():
            streams = list_streams(containing=REQUESTS_SUFFIX)
            senders = {s.header.uid: s for s in streams if s.header.name == self._stream}
            self._readers = {uid: r for uid, r in self._readers.items() if r.is_alive()}
            self._refused.intersection_update(senders)
            for uid, found in senders.items():
                if not (uid in self._readers or uid in self._refused or self._closed.is_set()):
                    self._admit(found)
        for reader in self._readers.values():
            reader.join(1.0)  # One may be stuck in connecting.

    def _admit(self, found: Found) -> None:
        header = found.header
        if not (self._remote or is_local(header)):
            host = header.hostname[:60]
            self._refuse(header, f"It is on {host}, which takes --network --remote-control.")
        elif header.format != "string" or header.n_columns != 1:
            self._refuse(header, "It must have one channel, of strings.")
        elif len(self._readers) >= MAX_SENDERS:  # It is tried again at the next search.
            self._notice = f"Only {MAX_SENDERS} programs can steer at once.", local_clock()
        else:
            reader = threading.Thread(target=self._read, args=(found,), name="sender", daemon=True)
            self._readers[header.uid] = reader
            reader.start()

    def _refuse(self, header: StreamHeader, why: str) -> None:
        self._refused.add(header.uid)
        self._notice = f'A stream "{self._stream}" is not listened to. {why}', local_clock()

    def _read(self, found: Found) -> None:
        try:
            with suppress(StreamLost):
                self._pass_on(Inlet(found))
        except Exception as error:  # One odd sender must cost no other, and must be told of.
            self._refuse(found.header, f"It cannot be read: {error}")

    def _pass_on(self, inlet: Inlet) -> None:
        post, n_dropped = self._new_slot(inlet.header), 0
        while not self._closed.is_set():
            # One byte more than is allowed shows that it was too long.
            heard = inlet.pull_text(0.2, MAX_REQUEST_BYTES + 1)
            while self.give_way and not self._closed.is_set():
                time.sleep(0.002)
            if heard:
                n_dropped += not post(*heard, inlet.clock_offset())
            if n_dropped >= _PORTION:
                n_dropped = 0
                self._closed.wait(_BREATH_SECONDS)
