"""Decoding every part of a calibration with a decoder that was fitted without it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from bci_node.decoding.adaptation import Adaptation
from bci_node.training.data.dataset import Dataset
from bci_node.training.fitting.learner import Learner
from bci_node.training.scoring.scores import calibration_error, credit
from calibration.confidence import Confidence
from calibration.folds import N_FOLDS, contiguous_folds

_TIMES = np.arange(-1.0, 5.01, 0.2)


@dataclass(frozen=True, eq=False)
class OutOfFold:
    """What the live decoder would have sent at each update."""

    data: Dataset
    trials: np.ndarray
    confidence: Confidence
    scores: np.ndarray  # (n_updates, n_states), scaled; 0 where the gate is shut
    score_means: np.ndarray  # (n_states, n_states), scaled
    score_covariance: np.ndarray
    n_classes: int

    @cached_property
    def probabilities(self) -> np.ndarray:
        return softmax(self.scores[:, : self.n_classes], axis=1)

    @cached_property
    def _windows(self) -> list[np.ndarray]:
        return [self.data.windows_in(self.data.trial_span(trial)) for trial in self.trials]

    def by_trial(self) -> np.ndarray:
        return np.array([self.probabilities[windows].mean(axis=0) for windows in self._windows])

    def calibration_error(self) -> float | None:
        windows = np.concatenate(self._windows)
        labels = np.repeat(self.data.labels[self.trials], [len(w) for w in self._windows])
        clean = self.data.clean_windows[windows]
        return calibration_error(self.probabilities[windows[clean]], labels[clean])

    def by_time(self) -> tuple[np.ndarray, np.ndarray]:
        """Seconds from the cue, and the accuracy of the single windows that end then."""
        onsets = np.array([self.data.trials[trial].onset for trial in self.trials])
        times = _TIMES + np.linspace(0, max(0, self.data.interval[1] - 4), len(_TIMES))
        windows = np.searchsorted(self.data.window_ends, times[:, None] + onsets)
        by_time = self.probabilities.take(windows, axis=0, mode="clip")
        labels = self.data.labels[self.trials]
        return times.round(6), np.array([credit(now, labels).mean() for now in by_time])


def cross_validate(learner: Learner, progress: Callable[[float], None]) -> OutOfFold:
    """Every whole trial is scored, though only the learnable ones are learnt from."""
    data, whole, n_classes = learner.data, learner.whole, learner.course.n_classes
    learnable = learner.learnable
    scores = np.zeros((len(data.window_ends), learner.n_states))
    folds = contiguous_folds(data.labels[learnable], N_FOLDS)
    fold_of = np.zeros(len(learnable), dtype=int)
    for fold, (_, test) in enumerate(folds):
        fold_of[test] = fold
    window_folds = fold_of[(np.searchsorted(learnable, learner.owners, side="right") - 1).clip(0)]
    parts = []
    for fold, (train, _) in enumerate(folds):

        def report(fraction: float, fold: int = fold) -> None:
            progress((fold + fraction) / len(folds))

        fitted = learner.fit(learnable[train], report)
        parts.append(windows := np.flatnonzero((window_folds == fold) & data.clean_windows))
        if len(windows):
            scores[windows] = fitted.linear.scores(fitted.spatial.features(data, windows))

    examples = learner.interval + learner.pauses
    means, covariance = _usual_scores(scores[examples.windows], examples.states, n_classes)
    for windows in parts:
        adaptation = Adaptation(means, covariance, n_classes, data.blocks.rate)
        scores[windows] = _adapted(scores[windows], adaptation)
    confidence = Confidence.fit(
        scores[examples.windows], examples.states, examples.trials, n_classes, learner.course.firing
    )
    return OutOfFold(
        data,
        whole,
        confidence,
        confidence.scale(scores) * data.clean_windows[:, None],
        confidence.scale(means),
        covariance * np.outer(confidence.gains, confidence.gains),
        n_classes,
    )


def _usual_scores(
    scores: np.ndarray, states: np.ndarray, n_classes: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each state's mean scores, and the covariance within a state.

    The classes are centred, so that adapting to these means favours none of them.
    """
    means = np.array([scores[states == state].mean(axis=0) for state in range(scores.shape[1])])
    covariance = np.cov((scores - means[states]).T)
    means[:, :n_classes] -= means[:n_classes, :n_classes].mean(axis=0)
    return means, covariance


def _adapted(scores: np.ndarray, adaptation: Adaptation) -> np.ndarray:
    """The scores of consecutive clean windows, as the live decoder would correct them."""
    corrections = np.empty_like(scores)
    for index, row in enumerate(scores):
        corrections[index] = adaptation.correction
        if adaptation.is_due():
            adaptation.learn(row)
    return scores - corrections
