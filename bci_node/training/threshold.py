"""Setting the command threshold from the false commands that out-of-fold outputs would give."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv

from bci_node.decoding.commands import Accumulator
from bci_node.training.command_scores import MIN_REST_SECONDS, Course

EVIDENCE_SECONDS = 1.0
DEAD_SECONDS = 1.0

_HIGHEST = 0.98
# A decoder that knows nothing gathers equal evidence for every state, and must stay silent.
_ABOVE_IGNORANCE = 0.04
_CONFIDENCE = 0.8
_MARGIN = 0.1
_N_HALVINGS = 8


@dataclass(frozen=True, eq=False)
class Replay:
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
        return int(wrong.sum()), during.sum() / course.update_rate / 60


def choose_threshold(replay: Replay, false_per_minute: float) -> float:
    """The lowest threshold whose false rate is, with 80 % confidence, within the one asked for."""
    low = 1 / replay.probabilities.shape[1] + _ABOVE_IGNORANCE
    n_at_floor, minutes = replay.unwanted(low)
    # The upper limit of a Poisson mean, for each count that might be seen.
    limits = gammaincinv(np.arange(n_at_floor + 1) + 1, _CONFIDENCE)
    n_allowed = int((limits <= false_per_minute * minutes).sum()) - 1
    high = low if n_at_floor <= max(n_allowed, 0) else _HIGHEST
    for _ in range(_N_HALVINGS if high > low else 0):
        middle = (low + high) / 2
        fits = replay.unwanted(middle)[0] <= max(n_allowed, 0)
        low, high = (low, middle) if fits else (middle, high)
    if n_allowed < 0:
        # Even silence in so little rest proves too little: go higher, the more is unproven.
        unproven = np.log(limits[0] / (false_per_minute * minutes))
        high = 1 - (1 - high) * np.exp(-_MARGIN * unproven)
    return round(float(min(high, _HIGHEST)), 4)
