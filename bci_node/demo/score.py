"""The demo's running score: what the person was told to imagine, and what the node made of it."""

from collections.abc import Sequence

from bci_node.node.outputs import Update


class Score:
    """A trial's answer is the class of the highest mean probability, once the cue has had time."""

    def __init__(self, classes: Sequence[str], settle_seconds: float) -> None:
        self.n_trials = self.n_right = 0
        self._classes, self._settle_seconds = classes, settle_seconds
        self._cue, self._cued_at = "", 0.0
        self._decoded = "nothing"
        self._sums = [0.0] * len(classes)

    def add(self, cue: str, update: Update) -> str | None:
        """Take an update and the cue that goes with it; returns a line when a trial has ended."""
        line = None
        if cue != self._cue:
            line = self._end_trial()
            self._cue, self._cued_at = cue, update.stamp
        self._decoded = self._best(update.probabilities) if update.ok else "nothing"
        if update.ok and update.stamp - self._cued_at >= self._settle_seconds:
            self._sums = [a + b for a, b in zip(self._sums, update.probabilities, strict=True)]
        return line

    def __str__(self) -> str:
        return f"{self.n_right} of {self.n_trials} right"

    def lines(self) -> list[str]:
        decoded = self._decoded if self._cue in self._classes else "-"
        return ["", f"cue: {self._cue:<8} decoded: {decoded:<8} score: {self} (simulated person)"]

    def _end_trial(self) -> str | None:
        sums, self._sums = self._sums, [0.0] * len(self._sums)
        if self._cue not in self._classes or not any(sums):
            return None
        answer = self._best(sums)
        self.n_trials += 1
        self.n_right += answer == self._cue
        return f"cue: {self._cue}, decoded: {answer}, score: {self}"

    def _best(self, values: list[float]) -> str:
        return self._classes[values.index(max(values))]
