"""A person's runs, pooled by day, and the geometry of their charts."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Self

import numpy as np

from bci_node.report.charts import Axes
from bci_node.training.scoring.scores import wilson_interval

_SIZE = (520, 170)
_MOST_LABELS = 7


@dataclass(frozen=True)
class Measure:
    value: float
    low: float
    high: float

    @classmethod
    def percent(cls, count: float, total: float) -> Self | None:
        """With its 95 % interval."""
        if not total:
            return None
        share = min(1.0, count / total)
        low, high = wilson_interval(share, total)
        return cls(100 * share, 100 * low, 100 * high)

    @classmethod
    def spread(cls, runs: Sequence[Mapping[str, Any]], key: str) -> Self | None:
        """The mean by trials, from the lowest run to the highest."""
        if not (known := [run for run in runs if run.get(key) is not None]):
            return None
        values = [run[key] for run in known]
        mean = float(np.average(values, weights=[run["trials"] for run in known]))
        return cls(mean, min(values), max(values))


@dataclass(frozen=True)
class Day:
    date: date
    n_runs: int
    n_trials: int
    accuracy: Measure | None
    correct: Measure | None
    wrong: Measure | None
    false_per_minute: Measure | None
    rhythm: Measure | None


def by_day(history: Sequence[Mapping[str, Any]]) -> list[Day]:
    """Days are this computer's. A run without a date or without trials has no place."""
    groups = defaultdict(list)
    for run in history:
        try:
            when = datetime.fromisoformat(run["date"])
        except (KeyError, TypeError, ValueError):
            continue
        if run["trials"]:
            groups[(when.astimezone() if when.tzinfo else when).date()].append(run)
    return [_pooled(day, runs) for day, runs in sorted(groups.items())]


def _pooled(day: date, runs: Sequence[Mapping[str, Any]]) -> Day:
    right, wrong, missed, n_trials = (
        sum(run[key] or 0 for run in runs) for key in ("right", "wrong", "missed", "trials")
    )
    return Day(
        day,
        len(runs),
        n_trials,
        Measure.percent(sum(run["accuracy"] * run["trials"] for run in runs), n_trials),
        Measure.percent(right, right + wrong + missed),
        Measure.percent(wrong, right + wrong + missed),
        Measure.spread(runs, "false_per_minute"),
        Measure.spread(runs, "rhythm"),
    )


def day_axes(days: Sequence[Day], top: float) -> Axes:
    """Days are evenly spaced, however long the breaks between them."""
    step = math.ceil(len(days) / _MOST_LABELS)
    marks = tuple((k, f"{days[k].date.day} {days[k].date:%b}") for k in range(0, len(days), step))
    return Axes(*_SIZE, (-0.5, len(days) - 0.5), (0, top), below=24, marks=marks)
