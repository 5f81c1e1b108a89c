"""Listening for cues on a marker stream that may come and go."""

import threading
from contextlib import suppress
from queue import SimpleQueue

from bci_node.lsl.discovery import list_streams, named
from bci_node.lsl.inlet import MarkerInlet, StreamLost
from bci_node.metadata.layout import stream_role

_POLL_SECONDS = 0.01


class Follower:
    """Searches and reads in a thread of its own, since connecting can take seconds.

    `heard` gets each marker, True on connecting and False when the stream has gone.
    """

    def __init__(self, name: str) -> None:
        self.heard: SimpleQueue[str | bool] = SimpleQueue()
        self._name = name
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._search, name="cue-follower", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _search(self) -> None:
        while not self._closed.is_set():
            streams = [found for found in list_streams() if stream_role(found.header) != "eeg"]
            if matches := named(streams, self._name):
                with suppress(StreamLost):
                    self._listen(MarkerInlet(matches[0]))

    def _listen(self, inlet: MarkerInlet) -> None:
        self.heard.put(True)
        try:
            while not self._closed.wait(_POLL_SECONDS):
                for marker, _ in inlet.pull():
                    self.heard.put(marker)
        finally:
            self.heard.put(False)
