"""The simulated person in a session: following another program's cues, or giving itself its own."""

from collections.abc import Iterator

import numpy as np

from bci_node.metadata import cues
from bci_node.metadata.markers import ClassSpec, marker_key
from bci_node.simulation.person import Person
from bci_node.simulation.script import IMAGERY_SECONDS, Cue, cue_script
from bci_node.simulation.tasks import task_called, tasks_for

_LET_GO = (*cues.PROTOCOL_MARKERS, "768", "800", "1010")
# A program that announces its trials also ends them, unless it crashes.
_LONGEST_TRIAL_SECONDS = 60.0


class Subject:
    def __init__(
        self, person: Person, sfreq: float, classes: ClassSpec, rng: np.random.Generator
    ) -> None:
        self.task = "rest"
        self.n_read = 0
        self._person, self._sfreq, self._classes, self._rng = person, sfreq, classes, rng
        self._tasks = list(tasks_for(classes.names).values())
        self._in_trial = False
        self._lets_go_at = 0.0
        self._script: Iterator[tuple[int, Cue]] = iter(())
        self._next: tuple[int, Cue] | None = None

    def cue_itself(self, on: bool) -> None:
        """Start or stop its own cues, and let go of the task in hand."""
        start = self.n_read
        script = cue_script(self._classes, self._rng) if on else ()
        self._script = ((start + round(cue.seconds * self._sfreq), cue) for cue in script)
        self._next = next(self._script, None)
        self._in_trial = False
        self._take_up("rest")

    def hear(self, marker: str) -> None:
        """Act on a marker: one of the classes, the name of a task, or the end of a trial."""
        key, label = marker_key(marker), self._classes.label_of(marker)
        if task := task_called(key) if label is None else self._tasks[label]:
            self._take_up(task)
            seconds = _LONGEST_TRIAL_SECONDS if self._in_trial else IMAGERY_SECONDS
            self._lets_go_at = self.n_read + seconds * self._sfreq
        elif key in _LET_GO:
            self._take_up("rest")
            self._in_trial = key in cues.TRIAL_STARTS

    def read(self, n_times: int) -> tuple[np.ndarray, list[tuple[int, str]]]:
        """The next EEG, and the cues that it gave itself there, each with its sample's number."""
        if self.n_read >= self._lets_go_at:
            self._take_up("rest")
        end = self.n_read + n_times
        parts, given = [], []
        while self._next and self._next[0] < end:
            sample, cue = self._next
            parts.append(self._person.read(sample - self.n_read))
            self.n_read = sample
            self.hear(cue.marker)
            given.append((sample, cue.marker))
            self._next = next(self._script)
        parts.append(self._person.read(end - self.n_read))
        self.n_read = end
        return np.hstack(parts), given

    def _take_up(self, task: str) -> None:
        if task != self.task:
            self.task = task
            self._person.imagine(task)
