"""The minimum covariance determinant (MCD): the half of the samples that takes the least volume."""

import numpy as np
from scipy.special import chdtr, chdtri

from calibration.covariance.scatter import (
    Weighting,
    closest,
    inlier_limit,
    squared_distances,
    weighted_scatter,
)

_TIME_STARTS = 4
_RANDOM_STARTS = 14
_FINALISTS = 5
_MAX_STEPS = 50


def mcd(samples: np.ndarray) -> Weighting:
    """The reweighted MCD: every sample that is an inlier to the best half counts."""
    n_dims = len(samples)
    support = mcd_support(samples)
    scatter = weighted_scatter(samples, support) * _trimming_factor(support.mean(), n_dims)
    inliers = squared_distances(samples, scatter) <= inlier_limit(n_dims)
    return Weighting(inliers.astype(float), _trimming_factor(0.975, n_dims))


def mcd_support(samples: np.ndarray) -> np.ndarray:
    """A mask of the (n_times + n_dims + 1) / 2 samples with the smallest determinant found."""
    subsets = promising_subsets(samples)
    moving = np.arange(len(subsets))
    for _ in range(_MAX_STEPS):
        stepped = _concentrate(samples, subsets[moving])
        changed = (stepped != subsets[moving]).any(axis=1)
        subsets[moving] = stepped
        moving = moving[changed]
        if not len(moving):
            break
    return subsets[_by_volume(samples, subsets)[0]]


def promising_subsets(samples: np.ndarray) -> np.ndarray:
    """Masks (n_subsets, n_times): the best of many starts, after two steps each.

    Artifacts come in bursts, so some starts are stretches of time. In many dimensions a random
    start is hardly ever free of outliers, and one of those stretches nearly always is.
    """
    n_dims, n_times = samples.shape
    time = np.arange(n_times)
    shifts = np.arange(_TIME_STARTS)[:, None] * n_times // _TIME_STARTS
    draws = np.random.default_rng(0).random((_RANDOM_STARTS, n_times))
    typical = np.median(np.abs(samples), axis=1, keepdims=True) + 1e-12
    subsets = np.vstack(
        [
            closest(np.sum(samples**2, axis=0), _half(samples)),
            closest(np.sum((samples / typical) ** 2, axis=0), _half(samples)),
            closest((time + shifts) % n_times, _half(samples)),
            closest(draws, min(n_dims + 1, n_times)),
        ]
    )
    subsets = _concentrate(samples, _concentrate(samples, subsets))
    return subsets[_by_volume(samples, subsets)[:_FINALISTS]]


def _concentrate(samples: np.ndarray, subsets: np.ndarray) -> np.ndarray:
    """The half that is closest to each subset, which never has a larger determinant."""
    return closest(squared_distances(samples, weighted_scatter(samples, subsets)), _half(samples))


def _by_volume(samples: np.ndarray, subsets: np.ndarray) -> np.ndarray:
    return np.argsort(np.linalg.slogdet(weighted_scatter(samples, subsets))[1], kind="stable")


def _half(samples: np.ndarray) -> int:
    n_dims, n_times = samples.shape
    return min((n_times + n_dims + 2) // 2, n_times)


def _trimming_factor(share: float, n_dims: int) -> float:
    """Undoes how much a Gaussian shrinks when only its central share is kept."""
    return share / chdtr(n_dims + 2, chdtri(n_dims, 1 - share))
