"""Taking the cues from another program."""

import threading
from collections import Counter

import numpy as np
from pylsl import local_clock

from bci_node.errors import InputError
from bci_node.guided.tape import Batch, Tape
from bci_node.lsl.discovery import list_streams, listing, named, several
from bci_node.lsl.inlet import Inlet, StreamLost
from bci_node.lsl.settings import where_we_look
from bci_node.metadata.layout import stream_role
from bci_node.metadata.markers import ClassSpec, TriggerReader, marker_key, marker_text
from bci_node.recordings.merge import SAME_CUE_SECONDS

# OpenViBE keeps its stream open, and ends a session or an experiment with these.
_END_CODES = ("1010", "32770")
_FOREIGN_CLOCK_SECONDS = 5.0
_MOST_OTHERS = 100


class Listener:
    """Records a marker stream and counts its cues. The stream may appear at any time."""

    def __init__(self, name: str, classes: ClassSpec, tape: Tape) -> None:
        self.name = name
        self.problem = f'Searching for the marker stream "{name}"…'
        self.restamped = False
        self._trigger_column: int | None = None
        self.searched = threading.Event()
        self._classes, self._tape = classes, tape
        self._triggers = TriggerReader()
        self._closed = threading.Event()
        self.reset()
        self._thread = threading.Thread(target=self._run, name="listener", daemon=True)
        self._thread.start()

    def reset(self) -> None:
        self._cued_at: list[list[float]] = [[] for _ in self._classes.names]
        self.others: Counter[str] = Counter()
        self.ended = False
        self.last_label: int | None = None
        self.last_cue_at = -np.inf

    @property
    def counts(self) -> list[int]:
        return [len(times) for times in self._cued_at]

    def reached_at(self, n_trials: int) -> float:
        """When every class had been cued so often; infinity if that is still to come."""
        if min(self.counts) < n_trials:
            return np.inf
        return max(times[n_trials - 1] for times in self._cued_at)

    def use_trigger_column(self, column: int) -> None:
        """The cues are codes in the EEG stream itself, whose batches go to `read_triggers`."""
        self.close()
        self._trigger_column, self.problem = column, ""

    def read_triggers(self, batch: Batch) -> None:
        if self._trigger_column is not None:
            for _, code in self._triggers.read(batch.rows[:, self._trigger_column]):
                self._count(str(code), batch.arrived_at)

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._closed.is_set():
            try:
                inlet = self._connect()
                self.searched.set()
                if inlet:
                    self._listen(inlet)
            except StreamLost:
                self.problem = f'The marker stream "{self.name}" has closed.'
                self.ended = any(self.counts) or bool(self.others)
            except InputError as error:
                self.problem = str(error)

    def _connect(self) -> Inlet | None:
        streams = [found for found in list_streams() if stream_role(found.header) != "eeg"]
        matches = named(streams, self.name)
        if len(matches) == 1:
            inlet = Inlet(matches[0])
            self.name, self.problem = inlet.header.name, ""
            return inlet
        if matches:
            self.problem = str(several(matches, "--markers"))
        else:
            seen = f" These were found:{listing(streams[:6])}" if streams else ""
            self.problem = f'No marker stream named "{self.name}" yet. {where_we_look()}{seen}'
        return None

    def _listen(self, inlet: Inlet) -> None:
        foreign: bool | None = None
        while not self._closed.is_set():
            rows, stamps = inlet.pull_rows(0.1)
            if not len(stamps):
                continue
            now, offset = local_clock(), inlet.clock_offset()
            if foreign is None:
                self.restamped = foreign = (
                    not abs(now - stamps[-1] - offset) < _FOREIGN_CLOCK_SECONDS
                )
            if foreign:  # Such stamps cannot be placed on the EEG, but the time of arrival can.
                stamps, offset = stamps - stamps[-1] + now, 0.0
            self._tape.add(Batch(inlet.header, rows.copy(), stamps, offset))
            for row, stamp in zip(rows.tolist(), stamps.tolist(), strict=True):
                if text := marker_text(inlet.header, row):
                    self._count(text, min(stamp + offset, now))

    def _count(self, text: str, stamp: float) -> None:
        label = self._classes.label_of(text)
        if label is not None:
            if label != self.last_label or stamp - self.last_cue_at > SAME_CUE_SECONDS:
                self._cued_at[label].append(stamp)
            self.last_label, self.last_cue_at = label, stamp
        elif marker_key(text) in _END_CODES:
            self.ended = any(self.counts)
        elif text in self.others or len(self.others) < _MOST_OTHERS:
            self.others = self.others + Counter([text])  # A new one: a window may be reading it.
