"""How sure a paced choice must be before it stops, from the out-of-fold outputs."""

import math

import numpy as np

from bci_node.decoding.choice import CHOICE_SECONDS, Choice
from bci_node.training.scoring.choice_scores import ChoiceScores, deadlines
from bci_node.training.scoring.command_scores import Course

_BOUNDS = np.geomspace(0.005, 20, 73).round(4)
# Waiting makes choices better, so they may take this long, unless they are nearly all right sooner.
_MEDIAN_SECONDS = 2.7
_NEARLY_ALL = 0.97
# However good the calibration, a later day's choice should not rest on its first window alone.
_SURE_BOUND = 2.0


def fit_bound(
    course: Course, trials: np.ndarray, probabilities: np.ndarray, ok: np.ndarray, start: float
) -> tuple[float, ChoiceScores]:
    """The bound, and what a choice at the cue of each of `trials` gives with it.

    `probabilities` is (n_updates, n_classes), and `start` is as in `first_weighed`.
    """
    answers, period = [], 1 / course.update_rate
    due = deadlines(course.onsets, course.ends[-1])
    for onset, deadline in zip(course.onsets[trials], due[trials], strict=True):
        choice = Choice(course.n_classes, math.inf, start, deadline, period)
        answers.append(_answers(choice, course.ends - onset, probabilities, ok))
    winners, seconds = np.array(answers).transpose(1, 2, 0)
    labels = course.labels[trials]
    scores = [ChoiceScores.of(*each, labels) for each in zip(winners, seconds, strict=True)]
    # A long window leaves less time to save.
    allowed = max(_MEDIAN_SECONDS, (start + CHOICE_SECONDS) / 2)
    best = 0
    for index, each in enumerate(scores):
        if (each.median_seconds or 0) > allowed:
            break
        best = index
        # Laplace's rule, so that a few lucky trials do not pass for certainty.
        expected = (each.accuracy * len(labels) + 1) / (len(labels) + 2)
        if expected >= _NEARLY_ALL and _BOUNDS[index] >= _SURE_BOUND:
            break
    return float(_BOUNDS[best]), scores[best]


def _answers(
    choice: Choice, elapsed: np.ndarray, probabilities: np.ndarray, ok: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One cue's winner (-1 for none) and its time, at each bound. `choice` has none."""
    winners, seconds = np.full(len(_BOUNDS), -1), np.zeros(len(_BOUNDS))
    n_settled = 0
    for update in range(np.searchsorted(elapsed, 0), len(ok)):
        heard = probabilities[update].tolist() if ok[update] else None
        choice.add(heard, elapsed[update])
        if (n_reached := int(_BOUNDS.searchsorted(choice.lead, "right"))) > n_settled:
            winners[n_settled:n_reached] = choice.leader
            seconds[n_settled:n_reached] = choice.elapsed
            n_settled = n_reached
        if choice.ended:
            break
    return winners, seconds
