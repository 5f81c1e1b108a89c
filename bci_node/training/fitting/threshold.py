"""Setting the command threshold from the false commands that out-of-fold outputs would give."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bci_node.decoding.commands import Accumulator
from bci_node.training.scoring.command_scores import MIN_REST_SECONDS, Course

EVIDENCE_SECONDS = 1.0
DEAD_SECONDS = 1.0

_HIGHEST = 0.98
# A decoder that knows nothing gathers equal evidence for every state, and must stay silent.
_ABOVE_IGNORANCE = 0.04
_FEW_COMMANDS = 3.0
_RIGHT_KEPT = 0.95
_MARGIN = 0.1
_N_HALVINGS = 7


@dataclass(frozen=True, eq=False)
class HeldOutRun:
    """Out-of-fold outputs, ready to go through the accumulator at any threshold."""

    course: Course
    probabilities: np.ndarray  # (n_updates, n_states)
    ok: np.ndarray  # (n_updates,)

    def commands(self, threshold: float) -> np.ndarray:
        accumulator = Accumulator(
            self.course.n_classes,
            threshold=threshold,
            evidence_seconds=EVIDENCE_SECONDS,
            dead_seconds=DEAD_SECONDS,
            update_rate=self.course.update_rate,
            silent_class=self.course.rest_label,
        )
        commands = np.zeros(len(self.ok), dtype=int)
        for index, row in enumerate(self.probabilities.tolist()):
            if self.ok[index]:
                commands[index] = accumulator.add(row)
            else:
                accumulator.clear()
        return commands

    def unwanted(self, threshold: float) -> tuple[int, float]:
        """The commands at rest, and its minutes. Without rest, wrong commands stand in."""
        course, commands = self.course, self.commands(threshold)
        if course.rest_seconds >= MIN_REST_SECONDS:
            return int(np.count_nonzero(commands[course.resting])), course.rest_seconds / 60
        during = course.trial_of >= 0
        wrong = during & (commands > 0) & (commands != course.labels[course.trial_of] + 1)
        return int(wrong.sum()), int(during.sum()) / course.update_rate / 60


def choose_threshold(replay: HeldOutRun, false_per_minute: float) -> float:
    """The lowest threshold that keeps to the false rate, with a margin where rest is short."""
    lowest = 1 / replay.probabilities.shape[1] + _ABOVE_IGNORANCE
    expected = false_per_minute * replay.unwanted(lowest)[1]
    # The threshold is picked where the count is lucky, so count one more than was seen.
    threshold = _lowest(lowest, lambda t: replay.unwanted(t)[0] <= max(expected - 1, 0))
    if expected < 1:
        # Even silence in so little rest proves too little: go higher, the more is unproven.
        threshold = 1 - (1 - threshold) * expected**_MARGIN

    def n_right(candidate: float) -> int:
        return replay.course.score(replay.commands(candidate)).right

    # A few counts say little of a rate. Where a higher threshold costs hardly any right commands,
    # go up to half of the way there.
    if n_kept := _RIGHT_KEPT * n_right(threshold):
        costly = _lowest(threshold, lambda t: n_right(t) < n_kept)
        threshold += (costly - threshold) * min(1, _FEW_COMMANDS / expected) / 2
    return round(min(threshold, _HIGHEST), 4)


def _lowest(low: float, holds: Callable[[float], bool]) -> float:
    """The lowest threshold from `low` up at which a condition holds, by halving."""
    high = low if holds(low) else _HIGHEST
    for _ in range(_N_HALVINGS if high > low else 0):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
