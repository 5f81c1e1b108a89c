"""The EEG that the node is decoding, and every cue stream, read beside the node."""

import queue
import threading
from collections import deque
from dataclasses import dataclass

from pylsl import local_clock

from bci_node.errors import BciNodeError
from bci_node.gui.monitor.description import Description
from bci_node.gui.monitor.recent_eeg import RecentEeg
from bci_node.lsl.discovery import Found, list_streams
from bci_node.lsl.inlet import EegInlet, MarkerInlet, StreamLost
from bci_node.metadata.channels import match_channels
from bci_node.metadata.cues import PROTOCOL_MARKERS
from bci_node.metadata.layout import stream_role

_FOREIGN_SECONDS = 2.0  # A stamp further than this from its arrival is on another clock.
_IDLE_SECONDS = 1.0
# A cut cable raises no error, so a stream that is quiet for this long is opened afresh.
_SILENCE_SECONDS = 5.0
_MAX_CUES = 60


@dataclass(frozen=True)
class Cue:
    time: float
    text: str
    label: int | None
    """The class that it cues, if any."""


class Feed:
    """Connects in the background; `poll` never waits. Times are on this computer's LSL clock."""

    def __init__(self, description: Description) -> None:
        self.eeg: RecentEeg | None = None
        self.cues: deque[Cue] = deque(maxlen=_MAX_CUES)
        self.problem = ""
        """Why the EEG could not be opened."""
        self._description = description
        self._wanted_uid: str | None = None
        self._inlet: EegInlet | None = None
        self._picks: list[int] = []
        self._heard_at = 0.0
        self._markers: list[MarkerInlet] = []
        self._open_uids: set[str] = set()
        self._opened: queue.SimpleQueue[tuple[EegInlet, list[int]] | MarkerInlet] = (
            queue.SimpleQueue()
        )
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._search, name="monitor-feed", daemon=True)
        self._thread.start()

    def poll(self, eeg_uid: str | None) -> None:
        """Read what has arrived. `eeg_uid` is the stream that the node has, if it has one."""
        self._wanted_uid = eeg_uid
        while not self._opened.empty():
            opened = self._opened.get()
            if isinstance(opened, MarkerInlet):
                self._markers.append(opened)
            else:
                self._switch(*opened)
        if self._inlet and self.eeg:
            self._read_eeg(self._inlet, self.eeg)
        for inlet in list(self._markers):
            self._read_cues(inlet)

    def close(self, wait: bool = True) -> None:
        self._closed.set()
        if wait:
            self._thread.join()

    def _switch(self, inlet: EegInlet, picks: list[int]) -> None:
        self._drop_eeg()
        self._inlet, self._picks, self._heard_at = inlet, picks, local_clock()
        self.eeg = RecentEeg(len(picks), inlet.header.sfreq, inlet.rate)

    def _drop_eeg(self) -> None:
        if self._inlet:
            self._open_uids.discard(self._inlet.header.uid)
        self._inlet = None

    def _read_eeg(self, inlet: EegInlet, eeg: RecentEeg) -> None:
        try:
            chunk = inlet.pull()
        except StreamLost:
            self._drop_eeg()
            return
        if len(chunk.stamps):
            self._heard_at = local_clock()
            eeg.push(chunk.eeg[self._picks], _on_our_clock(chunk.stamps[-1] + inlet.clock_offset()))
        elif local_clock() - self._heard_at > _SILENCE_SECONDS:
            self._drop_eeg()

    def _read_cues(self, inlet: MarkerInlet) -> None:
        try:
            markers = inlet.pull()
        except StreamLost:
            self._markers.remove(inlet)
            self._open_uids.discard(inlet.header.uid)
            return
        classes = self._description.classes
        for text, stamp in markers[-_MAX_CUES:]:
            label = classes.label_of(text)
            if label is not None or text not in PROTOCOL_MARKERS:
                name = text if label is None else classes.names[label]
                self.cues.append(Cue(_on_our_clock(stamp + inlet.clock_offset()), name, label))

    def _search(self) -> None:
        while not self._closed.is_set():
            for found in list_streams():
                if found.header.uid not in self._open_uids and not self._closed.is_set():
                    self._open(found)
            self._closed.wait(_IDLE_SECONDS if self._inlet else 0)

    def _open(self, found: Found) -> None:
        model, is_eeg = self._description, found.header.uid == self._wanted_uid
        opened: tuple[EegInlet, list[int]] | MarkerInlet
        try:
            if is_eeg:
                inlet = EegInlet(found, model.options)
                have = inlet.layout
                picks = match_channels(model.channels, model.labelled, have.labels, have.labelled)
                opened, self.problem = (inlet, picks), ""
            elif stream_role(found.header) == "markers":
                opened = MarkerInlet(found)
            else:
                return
        except BciNodeError as error:
            if is_eeg:
                self.problem = str(error)
            return
        self._open_uids.add(found.header.uid)
        self._opened.put(opened)


def _on_our_clock(stamp: float) -> float:
    now = local_clock()
    return float(stamp) if abs(now - stamp) < _FOREIGN_SECONDS else now
