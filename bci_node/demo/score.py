"""The demo's running score: what the person was told to imagine, and what the node made of it."""

from collections.abc import Sequence

from bci_node.node.outputs import SentUpdate


class Score:
    """A trial's answer is the first command that fires once the cue has had time."""

    def __init__(self, classes: Sequence[str], settle_seconds: float) -> None:
        self.n_trials = self.n_right = 0
        self._classes, self._settle_seconds = classes, settle_seconds
        self._cue, self._cued_at = "", 0.0
        self._answer, self._decoded = "", False

    def add(self, cue: str, update: SentUpdate) -> str | None:
        """Take an update and the cue that goes with it; returns a line when a trial has ended."""
        line = None
        if cue != self._cue:
            line = self._end_trial()
            self._cue, self._cued_at = cue, update.stamp
            # A trial that was under way when decoding began is not scored.
            self._answer, self._decoded = "", update.ok
        is_due = cue in self._classes and update.stamp - self._cued_at >= self._settle_seconds
        if update.command and is_due and not self._answer:
            self._answer = self._classes[update.command - 1]
        return line

    def __str__(self) -> str:
        return f"{self.n_right} of {self.n_trials} correct"

    def lines(self) -> list[str]:
        answer = self._answer or "..."
        return ["", f"cue: {self._cue:<8} decoded: {answer:<8} score: {self} (simulated person)"]

    def _end_trial(self) -> str | None:
        if self._cue not in self._classes or not (self._decoded or self._answer):
            return None
        self.n_trials += 1
        self.n_right += self._answer == self._cue
        return f"cue: {self._cue}, decoded: {self._answer or 'no command'}, score: {self}"
