"""The demo's running score: what the person was told to imagine, and what the node made of it."""

from collections.abc import Sequence

from bci_node.node.outputs import Update


class Score:
    """A trial's answer is the class of the highest mean probability, once the cue has had time."""

    def __init__(self, classes: Sequence[str], settle_seconds: float) -> None:
        self.n_trials = self.n_right = 0
        self._classes, self._settle_seconds = classes, settle_seconds
        self._cue, self._cued_at = "", 0.0
        self._sums = [0.0] * len(classes)

    def add(self, cue: str, update: Update) -> str | None:
        """Take an update and the cue that goes with it; returns a line when a trial has ended."""
        line = None
        if cue != self._cue:
            line = self._end_trial()
            self._cue, self._cued_at = cue, update.stamp
        if update.ok and update.stamp - self._cued_at >= self._settle_seconds:
            self._sums = [a + b for a, b in zip(self._sums, update.probabilities, strict=True)]
        return line

    def __str__(self) -> str:
        return f"{self.n_right} of {self.n_trials} right"

    def lines(self) -> list[str]:
        decoded = self._answer() or "..."
        return ["", f"cue: {self._cue:<8} decoded: {decoded:<8} score: {self} (simulated person)"]

    def _answer(self) -> str | None:
        sums = self._sums
        is_trial = self._cue in self._classes and any(sums)
        return self._classes[sums.index(max(sums))] if is_trial else None

    def _end_trial(self) -> str | None:
        answer, self._sums = self._answer(), [0.0] * len(self._classes)
        if answer is None:
            return None
        self.n_trials += 1
        self.n_right += answer == self._cue
        return f"cue: {self._cue}, decoded: {answer}, score: {self}"
