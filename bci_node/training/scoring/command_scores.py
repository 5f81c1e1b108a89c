"""Scoring the commands that fire during trials and at rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bci_node.training.data.timeline import Span, Timeline

MIN_REST_SECONDS = 15.0


@dataclass(frozen=True)
class CommandScores:
    """A trial counts by its first command."""

    right: int
    wrong: int
    missed: int
    median_seconds: float | None
    """From the cue to a right command."""
    rest_seconds: float
    false_per_minute: float | None
    """None where there is too little rest to tell."""
    bits_per_minute: float
    cued_rest_seconds: float = 0.0
    false_per_minute_cued: float | None = None
    """In the rest that was cued as a trial is, where a decoder of the cue's picture would fire."""


@dataclass(frozen=True, eq=False)
class Course:
    """What each update of a stream should give: its trial, or silence."""

    ends: np.ndarray  # (n_updates,), seconds
    trial_of: np.ndarray  # (n_updates,), -1 outside trials
    resting: np.ndarray  # (n_updates,)
    cued_rest: np.ndarray  # (n_updates,), the part of the rest that was cued
    onsets: np.ndarray  # (n_trials,)
    labels: np.ndarray  # (n_trials,)
    n_classes: int
    rest_label: int | None
    update_rate: float

    @classmethod
    def of(
        cls,
        ends: np.ndarray,
        timeline: Timeline,
        *,
        n_classes: int,
        rest_label: int | None,
        reaction_seconds: float,
        window_seconds: float,
        update_rate: float,
    ) -> Self:
        """A trial runs from the reaction to its cue until its end; rest needs a whole window."""

        def between(span: Span) -> slice:
            return slice(*np.searchsorted(ends, span))

        trial_of, resting = np.full(len(ends), -1), np.zeros(len(ends), dtype=bool)
        cued = resting.copy()
        for mask, spans in ((resting, timeline.rest), (cued, timeline.cued_rest)):
            for start, end in spans:
                mask[between((start + window_seconds, end))] = True
        for index, trial in enumerate(timeline.trials):
            start = trial.onset + reaction_seconds
            during = between((start, trial.end))
            trial_of[during], resting[during], cued[during] = index, False, False
            if trial.label == rest_label:
                cued[between((start + window_seconds, trial.end))] = True
        onsets = np.array([trial.onset for trial in timeline.trials])
        labels = np.array([trial.label for trial in timeline.trials], dtype=int)
        return cls(
            ends, trial_of, resting | cued, cued, onsets, labels, n_classes, rest_label, update_rate
        )

    @property
    def firing(self) -> list[int]:
        """The classes that give commands."""
        return [k for k in range(self.n_classes) if k != self.rest_label]

    @property
    def rest_seconds(self) -> float:
        return int(self.resting.sum()) / self.update_rate

    def score(self, commands: np.ndarray) -> CommandScores:
        """`commands` (n_updates,) holds k where the k-th class fires, and otherwise 0."""
        fired = np.flatnonzero((commands > 0) & (self.trial_of >= 0))
        trials, first = np.unique(self.trial_of[fired], return_index=True)
        answers, delays = np.full(len(self.labels), -1), np.zeros(len(self.labels))
        answers[trials] = commands[fired[first]] - 1
        delays[trials] = self.ends[fired[first]] - self.onsets[trials]
        wanted, right = self.labels != self.rest_label, answers == self.labels
        return CommandScores(
            right=int(right.sum()),
            wrong=int((wanted & (answers >= 0) & ~right).sum()),
            missed=int((wanted & (answers < 0)).sum()),
            median_seconds=float(np.median(delays[right])) if right.any() else None,
            rest_seconds=self.rest_seconds,
            false_per_minute=self._per_minute(commands[self.resting]),
            bits_per_minute=self._bits_per_minute(answers),
            cued_rest_seconds=int(self.cued_rest.sum()) / self.update_rate,
            false_per_minute_cued=self._per_minute(commands[self.cued_rest]),
        )

    def _per_minute(self, commands: np.ndarray) -> float | None:
        seconds = len(commands) / self.update_rate
        return (
            60 * int(np.count_nonzero(commands)) / seconds if seconds >= MIN_REST_SECONDS else None
        )

    def _bits_per_minute(self, answers: np.ndarray) -> float:
        """At the pace of the cues. Silence says nothing, unless rest is one of the classes."""
        if self.rest_label is not None:
            answers = np.where(answers < 0, self.rest_label, answers)
        given = answers >= 0
        period = _usual_period(self.onsets.tolist())
        if not given.any() or not period:
            return 0.0
        bits = wolpaw_bits(float((answers == self.labels)[given].mean()), self.n_classes)
        return 60 * bits * float(given.mean()) / period


def _usual_period(onsets: Sequence[float]) -> float:
    return float(np.median(np.diff(onsets))) if len(onsets) > 1 else 0.0


def wolpaw_bits(accuracy: float, n_classes: int) -> float:
    """The information in one choice among equally likely classes; 0 at chance and below."""
    if accuracy <= 1 / n_classes:
        return 0.0
    bits = math.log2(n_classes) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (n_classes - 1))
    return bits
