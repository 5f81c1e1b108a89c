"""A paced choice: a sequential test among the classes, which has to end by a deadline."""

import math
from collections.abc import Sequence

from bci_node.errors import InputError

CHOICE_SECONDS = 4.0
CHOICE_LIMITS_SECONDS = (0.2, 60.0)
# For a model whose calibration set none: about the median of the benchmark's cases.
USUAL_BOUND = 3.0

_LEAST_PROBABILITY = 1e-3  # No single window may outweigh all the others.
_ROUNDING_SECONDS = 1e-6


def check_seconds(seconds: float) -> float:
    shortest, longest = CHOICE_LIMITS_SECONDS
    if not shortest <= seconds <= longest:
        raise InputError(f"A choice takes from {shortest:g} to {longest:g} s, not {seconds:g}.")
    return seconds


def first_weighed(window_seconds: float, reaction_seconds: float) -> float:
    """When a window first lies wholly after the request, and half after the reaction to it."""
    return max(window_seconds, reaction_seconds + window_seconds / 2)


class Choice:
    """Integrates each class's log probability over time, until one leads by the bound.

    The bound falls in a line to 0 at the deadline, where any lead is the best guess.

    Attributes
    ----------
    ended : bool
    winner : int or None
        The index of the chosen class. None until then, and if it ended without good signal.
    elapsed : float
        Seconds from the request to the end of the newest window.
    """

    def __init__(
        self, n_classes: int, bound: float, start: float, seconds: float, period: float
    ) -> None:
        self.ended = False
        self.winner: int | None = None
        self.elapsed = 0.0
        self.leader, self.lead = 0, 0.0
        """The lead is the highest bound that this update would have reached."""
        self._bound, self._period = bound, period
        self._start = start - _ROUNDING_SECONDS
        self._last = seconds - period + _ROUNDING_SECONDS
        self._seconds = seconds
        self._sums = [0.0] * n_classes

    @property
    def progress(self) -> float:
        """How near the leader is to winning, from 0 to 1."""
        return min(self.lead / self._bound, 1.0)

    def cancel(self) -> None:
        self.ended = True

    def weigh(self, probabilities: Sequence[float] | None, elapsed: float) -> None:
        """Count a window that ended `elapsed` seconds after the request; None is bad signal."""
        self.elapsed, self.lead = elapsed, 0.0
        is_last = elapsed > self._last
        if probabilities is None or not (elapsed >= self._start or is_last):
            return
        self._sums = sums = [
            total + self._period * math.log(max(p, _LEAST_PROBABILITY))
            for total, p in zip(self._sums, probabilities, strict=True)
        ]
        second, best = sorted(sums)[-2:]
        self.leader = sums.index(best)
        if is_last:
            self.lead = math.inf
        else:
            self.lead = (best - second) * (self._seconds - self._start) / (self._seconds - elapsed)

    def add(self, probabilities: Sequence[float] | None, elapsed: float) -> None:
        """As `weigh`, and end if that settles it."""
        self.weigh(probabilities, elapsed)
        if self.lead >= self._bound:
            self.winner = self.leader
        self.ended = self.winner is not None or elapsed > self._last
