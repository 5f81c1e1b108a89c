"""Taking the cues from another program."""

from collections import Counter

import numpy as np
from pylsl import local_clock

from bci_node.lsl.link import Samples
from bci_node.lsl.markers import MarkerBatch, MarkerWatch
from bci_node.metadata.cues import RESENT_SECONDS
from bci_node.metadata.markers import ClassSpec, marker_key
from bci_node.metadata.triggers import TriggerReader
from bci_node.node.recorder import Recorder

# OpenViBE keeps its stream open, and ends a session or an experiment with these.
_END_CODES = ("1010", "32770")
_MOST_OTHERS = 100


class Listener:
    """Records a marker stream and counts its cues. The stream may appear at any time."""

    def __init__(self, name: str, classes: ClassSpec, recorder: Recorder) -> None:
        self._classes, self._recorder = classes, recorder
        self._trigger_column: int | None = None
        self._triggers: TriggerReader | None = None
        self._speed = 1.0
        self.reset()
        self._n_closed = 0
        self._watch = MarkerWatch(self._hear, name)
        self.searched = self._watch.searched

    @property
    def name(self) -> str:
        return self._watch.name or ""

    @property
    def problem(self) -> str:
        return self._watch.absence if self._trigger_column is None else ""

    @property
    def restamped(self) -> bool:
        return self._watch.restamped

    @property
    def ended(self) -> bool:
        """Whether the other program has said so, or has closed since its last marker."""
        has_spoken = any(self.counts) or bool(self.others)
        return self._said_end or (has_spoken and self._watch.n_closed > self._n_closed)

    def reset(self) -> None:
        self._cued_at: list[list[float]] = [[] for _ in self._classes.names]
        self.others: Counter[str] = Counter()
        self._said_end = False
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
        """The cues are codes in the EEG stream itself, whose samples go to `hear_eeg`."""
        self.close()
        self._trigger_column = column

    def hear_eeg(self, samples: Samples) -> None:
        self._watch.eeg_shift = samples.link.timing.shift
        self._speed = samples.link.speed
        if self._trigger_column is not None:
            self._triggers = self._triggers or TriggerReader(samples.link.sfreq)
            for _, code in self._triggers.read(samples.rows[:, self._trigger_column]):
                self._count(str(code), samples.link.timing.arrived_at)

    def close(self) -> None:
        self._watch.close()

    def _hear(self, heard: MarkerBatch) -> None:
        self._recorder.add(*heard)
        self._n_closed = self._watch.n_closed
        for text, stamp in heard.texts():
            self._count(text, min(stamp, local_clock()))

    def _count(self, text: str, stamp: float) -> None:
        label = self._classes.label_of(text)
        if label is not None:
            if (
                label != self.last_label
                or (stamp - self.last_cue_at) * self._speed > RESENT_SECONDS
            ):
                self._cued_at[label].append(stamp)
            self.last_label, self.last_cue_at = label, stamp
        elif marker_key(text) in _END_CODES:
            self._said_end = any(self.counts)
        elif text in self.others or len(self.others) < _MOST_OTHERS:
            self.others = self.others + Counter([text])  # A new one: a window may be reading it.
