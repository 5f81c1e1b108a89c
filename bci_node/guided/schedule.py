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
    """The class, in the cross, the cue and the imagery. Relax comes after the last class."""
    warm_up: bool = False


def schedule(
    protocol: Protocol, n_classes: int, rng: np.random.Generator, n_relax: int = 0
) -> list[Step]:
    """Every run has each class equally often, so a session cut short is still balanced."""

    def trials(labels: list[int], run: int, warm_up: bool = False) -> list[Step]:
        steps = [Step("ready", protocol.ready_seconds, run, None, warm_up)]
        for label in labels:
            steps += [
                Step("cross", protocol.cross_seconds, run, label, warm_up),
                Step("cue", protocol.cue_seconds, run, label, warm_up),
                Step("imagery", protocol.imagery_seconds, run, label, warm_up),
                Step("pause", rng.uniform(*protocol.pause_seconds), run, None, warm_up),
            ]
        return steps

    tasks = list(range(n_classes + bool(n_relax))) * protocol.warm_up_trials
    steps = trials(tasks, 0, warm_up=True) if tasks else []
    shares = (np.array_split(np.arange(n), protocol.runs) for n in (protocol.trials, n_relax))
    for run, (share, relaxed) in enumerate(zip(*shares, strict=True)):
        if run:
            steps.append(Step("break", protocol.break_seconds, run - 1))
        order = _order(n_classes, len(share), rng)
        if len(relaxed):  # One falls in each equal part of the run.
            places = (np.arange(len(relaxed)) + rng.random(len(relaxed))) / len(relaxed)
            order = np.insert(order, (places * (len(order) + 1)).astype(int), n_classes).tolist()
        steps += trials(order, run)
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
