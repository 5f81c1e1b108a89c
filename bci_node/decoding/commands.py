"""From jittering probabilities to commands: a leaky accumulator, thresholds and a dead time."""

import math
from collections.abc import Sequence
from operator import sub


def evidence_gain(evidence_seconds: float, update_rate: float) -> float:
    """How far one update moves the evidence towards its probability."""
    return -math.expm1(-1 / (evidence_seconds * update_rate))


class Accumulator:
    """Evidence for each class, from 0 to 1: a running mean of its probability that starts at 0.

    Plain floats, because numpy costs more than it saves on so few numbers.
    """

    def __init__(
        self,
        thresholds: Sequence[float],
        *,
        evidence_seconds: float,
        dead_seconds: float,
        update_rate: float,
        silent_class: int | None = None,
    ) -> None:
        n_classes = len(thresholds)
        self.thresholds = list(thresholds)
        self._gain = evidence_gain(evidence_seconds, update_rate)
        self._n_dead = round(dead_seconds * update_rate)
        self._firing = [index for index in range(n_classes) if index != silent_class]
        self._zeros = [0.0] * n_classes
        self._dead_left = 0
        self.evidence = self._zeros.copy()

    def clear(self) -> None:
        """Pass one update without signal: what was gathered is forgotten."""
        self.evidence = self._zeros.copy()
        self._dead_left = max(0, self._dead_left - 1)

    def forget(self, dead: bool = False) -> None:
        """Drop what was gathered. `dead` also begins the dead time that follows a command."""
        self.evidence = self._zeros.copy()
        if dead:
            self._dead_left = max(1, self._n_dead)

    def add(self, probabilities: Sequence[float]) -> int:
        """Take one update; returns k if the k-th class fires, counting from 1, and otherwise 0.

        `probabilities` may end with that of rest, which gathers no evidence.
        """
        if self._dead_left:
            self.clear()
            return 0
        gain = self._gain
        evidence = [e + gain * (p - e) for e, p in zip(self.evidence, probabilities, strict=False)]
        self.evidence = evidence
        margins = list(map(sub, evidence, self.thresholds))
        best = max(self._firing, key=margins.__getitem__)
        if margins[best] < 0:
            return 0
        self._dead_left = max(1, self._n_dead)
        return best + 1
