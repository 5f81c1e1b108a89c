"""What a calibration gives: the model, and the evidence for how well it will do."""

from dataclasses import dataclass

import numpy as np

from bci_node.decoding.model import Model
from bci_node.training.scoring.command_scores import CommandScores


@dataclass(frozen=True)
class CuedTrial:
    run: int
    """The index of its recording."""
    onset: float
    """Seconds into that recording."""
    label: int
    probabilities: tuple[float, ...] | None
    """From a decoder that was fitted without it; None where the trial is damaged."""
    dropped: str | None
    """Why the model did not learn from it."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """Every figure here is out of fold. The accuracy itself is in `model.estimate`."""

    model: Model
    trials: tuple[CuedTrial, ...]
    dropped_channels: dict[str, str]
    """Why each was left out, by label."""
    confusion: np.ndarray
    """Counts of trials, (cued class, decoded class). A tie is shared out."""
    times: np.ndarray
    """Seconds from the cue to the end of a window."""
    accuracy_by_time: np.ndarray
    commands: CommandScores
    warnings: tuple[str, ...]
