"""The EEG that the node is decoding, and every cue stream, read beside the node."""

import queue
import threading
from collections import deque
from dataclasses import dataclass

from pylsl import local_clock

from bci_node.errors import BciNodeError
from bci_node.gui.monitor.description import Description
from bci_node.gui.monitor.parts import one_line
from bci_node.gui.monitor.recent_eeg import SHOWN_SECONDS, RecentEeg
from bci_node.lsl.discovery import Found, list_streams
from bci_node.lsl.inlet import EegInlet, MarkerInlet, StreamLost
from bci_node.lsl.timeline import Timeline
from bci_node.metadata.channels import match_channels
from bci_node.metadata.cues import PROTOCOL_MARKERS
from bci_node.metadata.layout import stream_role
from bci_node.metadata.markers import marker_key

_IDLE_SECONDS = 1.0
# A cut cable raises no error, so a stream that is quiet for this long is opened afresh.
_SILENCE_SECONDS = 5.0
_MAX_CUES = 30
_UNMARKED = (*PROTOCOL_MARKERS, "0")  # A trigger port sends 0 after every code.


@dataclass(frozen=True)
class Cue:
    time: float
    text: str
    label: int | None
    """The class that it cues, if any."""


class _Signal:
    """An open EEG stream, cut down to the model's channels."""

    def __init__(self, found: Found, model: Description) -> None:
        self.inlet = inlet = EegInlet(found, model.options)
        have = inlet.layout
        self._picks = match_channels(model.channels, model.labelled, have.labels, have.labelled)
        self._timeline = Timeline(inlet.rate, inlet.opened_at)
        self.eeg = RecentEeg(len(self._picks), inlet.header.sfreq, inlet.rate)

    def read(self) -> None:
        chunk, timeline, now = self.inlet.pull(), self._timeline, local_clock()
        if not len(chunk.stamps):
            if now - timeline.arrived_at > _SILENCE_SECONDS:
                raise StreamLost(self.inlet.header.name)
            return
        stamp = float(chunk.stamps[-1]) + self.inlet.clock_offset()
        timeline.advance(now, len(chunk.stamps), stamp)
        # This order gives `now` for a stamp that is NaN.
        self.eeg.push(chunk.eeg[self._picks], min(now, stamp + timeline.shift))


class Feed:
    """Connects in the background; `poll` never waits. Times are on this computer's LSL clock."""

    def __init__(self, model: Description) -> None:
        self.eeg: RecentEeg | None = None
        self.problem = ""
        """Why the EEG could not be opened."""
        self._model = model
        self._wanted_uid: str | None = None
        self._signal: _Signal | None = None
        self._markers: list[MarkerInlet] = []
        # Kept apart, so that a chatty stream cannot crowd out the cues of the classes.
        self._class_cues: deque[Cue] = deque(maxlen=_MAX_CUES)
        self._other_cues: deque[Cue] = deque(maxlen=_MAX_CUES)
        self._open_uids: set[str] = set()
        self._opened: queue.SimpleQueue[_Signal | MarkerInlet] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._search, name="monitor-feed", daemon=True)
        self._thread.start()

    @property
    def cues(self) -> list[Cue]:
        """The latest markers, those of the classes last."""
        return [*self._other_cues, *self._class_cues]

    def poll(self, eeg_uid: str | None) -> None:
        """Read what has arrived. `eeg_uid` is the stream that the node has, if it has one."""
        self._wanted_uid = eeg_uid
        while not self._opened.empty():
            opened = self._opened.get()
            if isinstance(opened, MarkerInlet):
                self._markers.append(opened)
            else:
                self._drop_signal()
                self._signal, self.eeg = opened, opened.eeg
        try:
            if self._signal:
                self._signal.read()
        except StreamLost:
            self._drop_signal()
        for inlet in list(self._markers):
            try:
                self._read_cues(inlet)
            except StreamLost:
                self._markers.remove(inlet)
                self._open_uids.discard(inlet.header.uid)

    def close(self, wait: bool = True) -> None:
        self._closed.set()
        if wait:
            self._thread.join()

    def _drop_signal(self) -> None:
        if self._signal:
            self._open_uids.discard(self._signal.inlet.header.uid)
        self._signal = None

    def _read_cues(self, inlet: MarkerInlet) -> None:
        classes, now = self._model.classes, local_clock()
        for text, stamp in inlet.pull():
            time = stamp + inlet.clock_offset()
            if not -1 < now - time < SHOWN_SECONDS:  # It is on some other clock.
                time = now
            if (label := classes.label_of(text)) is not None:
                self._class_cues.append(Cue(time, classes.names[label], label))
            elif text not in _UNMARKED:
                short = min(text, marker_key(text), key=len)  # as 9 for 9.000000
                self._other_cues.append(Cue(time, one_line(short, 40), None))

    def _search(self) -> None:
        while not self._closed.is_set():
            for found in list_streams():
                if found.header.uid not in self._open_uids and not self._closed.is_set():
                    self._open(found)
            self._closed.wait(_IDLE_SECONDS if self._signal else 0)

    def _open(self, found: Found) -> None:
        is_eeg = found.header.uid == self._wanted_uid
        if not is_eeg and stream_role(found.header) != "markers":
            return
        try:
            opened = _Signal(found, self._model) if is_eeg else MarkerInlet(found)
        except BciNodeError as error:
            if is_eeg:
                self.problem = str(error)
            return
        if is_eeg:
            self.problem = ""
        self._open_uids.add(found.header.uid)
        self._opened.put(opened)
