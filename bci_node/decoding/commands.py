"""From jittering probabilities to commands: a leaky accumulator, a threshold and a dead time."""

import math
from collections.abc import Sequence


class Accumulator:
    """Evidence for each class, from 0 to 1: a running mean of its probability that starts at 0.

    Plain floats, because numpy costs more than it saves on so few numbers.
    """

    def __init__(
        self,
        n_classes: int,
        *,
        threshold: float,
        evidence_seconds: float,
        dead_seconds: float,
        update_rate: float,
        silent_class: int | None = None,
    ) -> None:
        self._threshold = threshold
        self._gain = -math.expm1(-1 / (evidence_seconds * update_rate))
        self._n_dead = round(dead_seconds * update_rate)
        self._firing = [index for index in range(n_classes) if index != silent_class]
        self._zeros = [0.0] * n_classes
        self._dead_left = 0
        self.evidence = self._zeros.copy()

    def clear(self) -> None:
        """Pass one update without signal: what was gathered is forgotten."""
        self.evidence = self._zeros.copy()
        self._dead_left = max(0, self._dead_left - 1)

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
        best = max(self._firing, key=evidence.__getitem__)
        if evidence[best] < self._threshold:
            return 0
        self._dead_left = max(1, self._n_dead)
        return best + 1
