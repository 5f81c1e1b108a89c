"""Choosing hyperparameters by cross-validation on the calibration trials."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import combinations, product
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.special import softmax

from calibration.folds import N_FOLDS, contiguous_folds
from calibration.lda import fit_lda
from calibration.training_set import TrainingSet

Setting = dict[str, Any]
# A step of the search: from the best setting so far, the candidates to try next.
Stage = Callable[[Setting], list[Setting]]
Progress = Callable[[float], None]

# With smaller matrices the time goes on Python, where threads only queue for the GIL.
_RANK_WORTH_THREADS = 48


def plan_stages(
    grids: Mapping[str, Sequence[Any]], per_class: Sequence[str], n_classes: int
) -> list[Stage]:
    """Every combination of the grids, where those named in per_class hold a value for each class.

    Beyond two classes that would be thousands of fits: the classes first share a value, and then
    each in turn may leave it.
    """
    axes = dict(grids)
    for name in per_class:
        shared = [(value,) * n_classes for value in grids[name]]
        axes[name] = list(product(grids[name], repeat=2)) if n_classes == 2 else shared
    settings = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]

    def vary(name: str, k: int) -> Stage:
        return lambda best: [
            best | {name: (*best[name][:k], value, *best[name][k + 1 :])} for value in grids[name]
        ]

    stages: list[Stage] = [lambda best: [best | setting for setting in settings]]
    if n_classes > 2:
        stages += [vary(name, k) for name in per_class for k in range(n_classes)]
    return stages


def search(
    data: TrainingSet,
    start: Setting,
    stages: Sequence[Stage],
    features: Callable[[TrainingSet, Setting], np.ndarray],
    n_jobs: int | None = 1,
    progress: Progress | None = None,
) -> Setting:
    """The setting with the best accuracy over contiguous folds; the Brier score breaks ties.

    ``features(train, setting)`` fits filters on ``train`` and gives the features of all the trials.
    """
    best, n_jobs = start, n_jobs if data.rank >= _RANK_WORTH_THREADS else 1
    folds: list[tuple[TrainingSet, np.ndarray, np.ndarray]] = []
    for done, stage in enumerate(stages):
        candidates = stage(best)
        if len(candidates) == 1:
            best = candidates[0]
            continue
        folds = folds or [
            (data.subset(train), train, test)
            for train, test in contiguous_folds(data.labels, N_FOLDS)
        ]
        # Threads share the folds without copying them, and LAPACK runs outside the GIL.
        results = Parallel(n_jobs=n_jobs, require="sharedmem", return_as="generator")(
            delayed(_fold_loss)(features, candidate, data, *fold)
            for candidate, fold in product(candidates, folds)
        )
        losses = np.zeros((len(candidates), 2))
        try:
            for index, loss in enumerate(results):
                losses[index // len(folds)] += loss
                if progress:
                    progress((done + (index + 1) / (len(candidates) * len(folds))) / len(stages))
        except BaseException as reason:
            # Told why, joblib stops its threads without a warning about unused results.
            results.throw(reason)
            raise
        # Rounded, so that the last bits of a change of unit cannot pick another winner.
        errors, brier = losses.round(6).T
        best = candidates[np.lexsort((brier, errors))[0]]
    return best


def floating_selection(
    n_items: int, loss: Callable[[tuple[int, ...]], tuple[float, ...]], most: int
) -> tuple[int, ...]:
    """The subset with the least loss that a sequential forward floating search finds.

    It adds the best item, and then drops items while that beats the best smaller subset so far.
    """
    loss = cache(loss)
    best: dict[int, tuple[int, ...]] = {}
    current: tuple[int, ...] = ()
    while len(current) < min(n_items, most):
        grown = [tuple(sorted((*current, new))) for new in range(n_items) if new not in current]
        size = len(current) + 1
        current = best[size] = min([best[size], *grown] if size in best else grown, key=loss)
        while len(current) > 2:
            smaller = min(combinations(current, len(current) - 1), key=loss)
            if loss(smaller) >= loss(best[len(smaller)]):
                break
            current = best[len(smaller)] = smaller
    return min(best.values(), key=loss)


def held_out_loss(
    coef: np.ndarray,
    intercept: np.ndarray,
    features: np.ndarray,
    labels: np.ndarray,
    counts: np.ndarray,
) -> np.ndarray:
    """An LDA's errors and Brier score, with each trial divided by the count of its class."""
    probabilities = softmax(features @ coef.T + intercept, axis=1)
    wrong = probabilities.argmax(axis=1) != labels
    brier = np.sum((probabilities - np.eye(len(coef))[labels]) ** 2, axis=1)
    return np.stack([wrong, brier]) @ (1 / counts[labels])


def _fold_loss(
    features: Callable[[TrainingSet, Setting], np.ndarray],
    setting: Setting,
    data: TrainingSet,
    part: TrainingSet,
    train: np.ndarray,
    test: np.ndarray,
) -> np.ndarray:
    values = features(part, setting)
    # The features still hold any burst. Live, the gate would keep those from the LDA.
    lda = fit_lda(values[train[~part.spoilt]], part.labels[~part.spoilt])
    return held_out_loss(*lda, values[test], data.labels[test], data.counts)
