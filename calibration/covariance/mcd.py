"""The minimum covariance determinant (MCD): the half of the samples that takes the least volume."""

import numpy as np
from scipy.special import chdtr, chdtri

from calibration.covariance.scatter import (
    Cloud,
    Weighting,
    closest,
    inlier_limit,
)

_TIME_STARTS = 4
_RANDOM_STARTS = 14
_FINALISTS = 5
_MAX_STEPS = 50


def mcd(cloud: Cloud) -> Weighting:
    """The reweighted MCD: every sample that is an inlier to the best half counts."""
    n_dims = cloud.n_dims
    support = mcd_support(cloud)
    scatter = cloud.scatter(support) * _trimming_factor(support.mean(), n_dims)
    inliers = cloud.distances(scatter) <= inlier_limit(n_dims)
    return Weighting(inliers.astype(float), _trimming_factor(0.975, n_dims))


def mcd_support(cloud: Cloud) -> np.ndarray:
    """A mask of the (n_times + n_dims + 1) / 2 samples with the smallest determinant found."""
    subsets = promising_subsets(cloud)
    moving = np.arange(len(subsets))
    for _ in range(_MAX_STEPS):
        stepped = _concentrate(cloud, subsets[moving])
        changed = (stepped != subsets[moving]).any(axis=1)
        subsets[moving] = stepped
        moving = moving[changed]
        if not len(moving):
            break
    return subsets[_by_volume(cloud, subsets)[0]]


def promising_subsets(cloud: Cloud) -> np.ndarray:
    """Masks (n_subsets, n_times): the best of many starts, after two steps each.

    Artifacts come in bursts, so some starts are stretches of time. In many dimensions a random
    start is hardly ever free of outliers, and one of those stretches nearly always is.
    """
    n_dims, n_times = cloud.n_dims, cloud.n_times
    time = np.arange(n_times)
    shifts = np.arange(_TIME_STARTS)[:, None] * n_times // _TIME_STARTS
    draws = np.random.default_rng(0).random((_RANDOM_STARTS, n_times))
    typical = np.median(np.abs(cloud.samples), axis=1, keepdims=True) + 1e-12
    subsets = np.vstack(
        [
            closest(np.sum(cloud.samples**2, axis=0), _half(cloud)),
            closest(np.sum((cloud.samples / typical) ** 2, axis=0), _half(cloud)),
            closest((time + shifts) % n_times, _half(cloud)),
            closest(draws, min(n_dims + 1, n_times)),
        ]
    )
    subsets = _concentrate(cloud, _concentrate(cloud, subsets))
    return subsets[_by_volume(cloud, subsets)[:_FINALISTS]]


def _concentrate(cloud: Cloud, subsets: np.ndarray) -> np.ndarray:
    """The half that is closest to each subset, which never has a larger determinant."""
    return closest(cloud.distances(cloud.scatter(subsets)), _half(cloud))


def _by_volume(cloud: Cloud, subsets: np.ndarray) -> np.ndarray:
    return np.argsort(np.linalg.slogdet(cloud.scatter(subsets))[1], kind="stable")


def _half(cloud: Cloud) -> int:
    return min((cloud.n_times + cloud.n_dims + 2) // 2, cloud.n_times)


def _trimming_factor(share: float, n_dims: int) -> float:
    """Undoes how much a Gaussian shrinks when only its central share is kept."""
    return share / chdtr(n_dims + 2, chdtri(n_dims, 1 - share))
