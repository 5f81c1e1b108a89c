"""The EEG that the node is decoding, and every cue stream, read beside the node."""

from collections import deque
from dataclasses import dataclass

from pylsl import local_clock

from bci_node.errors import InputError
from bci_node.gui.monitor.description import Description
from bci_node.gui.monitor.parts import one_line
from bci_node.gui.monitor.recent_eeg import RecentEeg
from bci_node.lsl.connection import Connection, Loss
from bci_node.lsl.link import Samples
from bci_node.lsl.markers import MarkerBatch, MarkerWatch
from bci_node.metadata.cues import PROTOCOL_MARKERS
from bci_node.metadata.markers import marker_key

_MAX_CUES = 30
_UNMARKED = (*PROTOCOL_MARKERS, "0")  # A trigger port sends 0 after every code.


@dataclass(frozen=True)
class ShownCue:
    time: float
    text: str
    label: int | None
    """The class that it cues, if any."""


class Feed:
    """Connects in the background; `poll` never waits. Times are on this computer's LSL clock."""

    def __init__(self, model: Description) -> None:
        self.eeg: RecentEeg | None = None
        self.problem = ""
        """Why the EEG could not be opened."""
        self._model = model
        self._uid: str | None = None
        self._connection: Connection | None = None
        # Kept apart, so that a chatty stream cannot crowd out the cues of the classes.
        self._class_cues: deque[ShownCue] = deque(maxlen=_MAX_CUES)
        self._other_cues: deque[ShownCue] = deque(maxlen=_MAX_CUES)
        self._markers = MarkerWatch(self._hear)

    @property
    def cues(self) -> list[ShownCue]:
        """The latest markers, those of the classes last."""
        return [*self._other_cues.copy(), *self._class_cues.copy()]

    def poll(self, eeg_uid: str | None) -> None:
        """Read what has arrived. `eeg_uid` is the stream that the node has, if it has one."""
        if eeg_uid and eeg_uid != self._uid:
            self._follow(eeg_uid)
        if self._connection is None:
            return
        try:
            pulled = self._connection.pull()
        except InputError as error:
            self.problem = str(error)
            return
        if isinstance(pulled, Samples):
            self._show(pulled)
        elif isinstance(pulled, Loss) and not eeg_uid:  # Only the node may choose the next one.
            self._uid = self._connection = None
        elif pulled.state == "refused":
            self.problem = pulled.reason

    def close(self, wait: bool = True) -> None:
        self._markers.close(wait)
        if self._connection:
            self._connection.close(2.0 if wait else 0.0)

    def _follow(self, uid: str) -> None:
        options, wanted = self._model.options, self._model.wanted
        self._uid, self.problem = uid, ""
        self._connection = Connection(uid, options, lambda link: wanted.match(link.layout))

    def _show(self, samples: Samples) -> None:
        link, eeg = samples.link, samples.eeg
        if samples.first or self.eeg is None:
            self.eeg = RecentEeg(len(eeg), link.sfreq, link.sfreq * link.speed)
        self.problem, self._markers.eeg_shift = "", link.timing.shift
        self.eeg.push(eeg.astype(float), min(local_clock(), samples.local_stamps[-1]))

    def _hear(self, heard: MarkerBatch) -> None:
        classes = self._model.classes
        for text, time in heard.texts():
            if (label := classes.label_of(text)) is not None:
                self._class_cues.append(ShownCue(time, classes.names[label], label))
            elif text not in _UNMARKED:
                short = min(text, marker_key(text), key=len)  # as 9 for 9.000000
                self._other_cues.append(ShownCue(time, one_line(short, 40), None))
