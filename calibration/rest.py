"""Telling imagery from rest.

Filters that tell two classes apart ignore what the classes share, and that is just what tells
both from rest. So each class gets filters of its own against rest.
"""

from collections.abc import Sequence

import numpy as np

from calibration.committee import Band, Linear, Member, Windows, average, group_slices, stack_sets
from calibration.linalg import trace, with_unit_power
from calibration.spatial.solve import csp_filters

_N_PAIRS = 3
_LOUDEST = 1.5  # times the median stretch's power


def pooled(covariances: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The mean of some stretches' covariances, weighted by length, with loud ones turned down."""
    power = np.maximum(trace(covariances), 1e-300)
    usual = np.median(power[lengths > 0])
    weights = lengths * np.minimum(1, _LOUDEST * usual / np.maximum(power, usual))
    return np.tensordot(weights / lengths.sum(), covariances, 1)


def rest_filters(rest: np.ndarray, classes: np.ndarray, alpha: float) -> np.ndarray:
    """Filters (n_bands, n_filters, n_channels), whose outputs have a mean power of 1.

    `rest` is (n_bands, n_channels, n_channels); `classes` has an axis of classes after the bands.
    """
    found = []
    for quiet, busy in zip(rest, classes, strict=True):
        sets = []
        for pair in (np.array([quiet, each]) for each in busy):
            mean = pair.mean(axis=0)
            filters = csp_filters(pair, _N_PAIRS, alpha * trace(mean) * np.eye(len(mean)))
            sets.append(with_unit_power(filters, mean))
        found.append(sets)
    return stack_sets(found)[0]


def fit_rest(windows: Windows, groups: Sequence[Sequence[Band]], filters: slice) -> Linear:
    """The one score of rest, from windows labelled 1 for rest and 0 for any imagery."""
    n_stretches = sum(len(np.unique(windows.trials[windows.labels == k])) for k in (0, 1))
    votes = [Member(bands, filters).fit(windows, n_stretches) for bands in group_slices(groups)]
    weights, bias = average(votes)
    return Linear(weights[1:], bias[1:])
