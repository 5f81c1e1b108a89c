"""The cues that the simulated person gives itself."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bci_node.metadata import cues
from bci_node.metadata.markers import ClassSpec

IMAGERY_SECONDS = 4.0

_LEAD_IN_SECONDS = 2.0
_CROSS_SECONDS = 1.0
_PAUSE_SECONDS = (1.5, 2.5)


@dataclass(frozen=True)
class Cue:
    seconds: float
    marker: str
    label: int | None = None
    """The class to imagine from now on; None for the markers around it."""


def cue_script(classes: ClassSpec, rng: np.random.Generator) -> Iterator[Cue]:
    """Trials without end, each class once in every round, with a pause at rest after each."""
    now = _LEAD_IN_SECONDS
    while True:
        for label in rng.permutation(len(classes.names)).tolist():
            yield Cue(now, cues.TRIAL_START)
            yield Cue(now := now + _CROSS_SECONDS, classes.markers[label][0], label)
            yield Cue(now := now + IMAGERY_SECONDS, cues.TRIAL_END)
            now += rng.uniform(*_PAUSE_SECONDS)
