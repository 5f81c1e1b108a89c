"""Scoring paced choices, of which there is one for each cue."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bci_node.decoding.choice import CHOICE_LIMITS_SECONDS, CHOICE_SECONDS


def deadlines(cues: np.ndarray, end: float) -> np.ndarray:
    """The seconds that each cue's choice may take: it is due by the next cue, or by the end."""
    return np.diff(cues, append=end).clip(CHOICE_LIMITS_SECONDS[0], CHOICE_SECONDS)


@dataclass(frozen=True)
class ChoiceScores:
    answered: float
    """The share of the cues for which a class won, be it a rest class."""
    accuracy: float
    """The share of all the cues for which the right one won."""
    median_seconds: float | None
    """From the cue to an answer."""

    @classmethod
    def of(cls, winners: np.ndarray, seconds: np.ndarray, labels: np.ndarray) -> Self:
        """Each is (n_trials,). A winner of -1 is no answer."""
        answered = winners >= 0
        median = round(float(np.median(seconds[answered])), 3) if answered.any() else None
        return cls(float(answered.mean()), float((winners == labels).mean()), median)
