"""A protocol laid out as steps, with its trials in balanced random order."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from bci_node.guided.protocol import Protocol

Phase = Literal["ready", "cross", "cue", "imagery", "pause", "rest", "break"]

_MOST_AHEAD = 3


@dataclass(frozen=True, eq=False)
class Step:
    phase: Phase
    seconds: float
    run: int
    label: int | None = None
    """The class, in the cross, the cue and the imagery."""


def schedule(protocol: Protocol, n_classes: int, rng: np.random.Generator) -> list[Step]:
    """Every run has each class equally often, so a session cut short is still balanced."""
    steps: list[Step] = []
    shares = np.array_split(np.arange(protocol.trials), protocol.runs)
    for run, share in enumerate(shares):
        if run:
            steps.append(Step("break", protocol.break_seconds, run - 1))
        steps.append(Step("ready", protocol.ready_seconds, run))
        for label in _order(n_classes, len(share), rng):
            steps += [
                Step("cross", protocol.cross_seconds, run, label),
                Step("cue", protocol.cue_seconds, run, label),
                Step("imagery", protocol.imagery_seconds, run, label),
                Step("pause", rng.uniform(*protocol.pause_seconds), run),
            ]
        if protocol.rest_seconds:
            steps.append(Step("rest", protocol.rest_seconds / protocol.runs, run))
    return steps


def _order(n_classes: int, n_each: int, rng: np.random.Generator) -> list[int]:
    """Random, except that no class comes more than three times running or gets further ahead.

    If a class gathered at one end of a run, a drifting signal would tell the classes apart.
    """
    order: list[int] = []
    left = np.full(n_classes, n_each)
    while left.any():
        weights = left * (left > left.max() - _MOST_AHEAD)
        if len(order) >= _MOST_AHEAD and len(set(order[-_MOST_AHEAD:])) == 1:
            weights[order[-1]] = 0
        order.append(int(rng.choice(n_classes, p=weights / weights.sum())))
        left[order[-1]] -= 1
    return order
