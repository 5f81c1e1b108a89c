"""The Stahel-Donoho estimate: samples are weighted by how far out they lie in any direction."""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtri, ndtri

from calibration.covariance.mcd import promising_subsets
from calibration.covariance.mm import biweight, breakdown_constant
from calibration.covariance.scatter import Cloud, Weighting, closest, consistency

_ROUNDS = 2
_DIRECTIONS_PER_ROUND = 500


def stahel_donoho(cloud: Cloud, weigh: Callable[[np.ndarray, int], np.ndarray]) -> Weighting:
    """``weigh`` is one of the three functions below."""
    n_dims = cloud.n_dims
    squared = outlyingness(cloud) ** 2
    weights = weigh(squared, n_dims)
    # A trial that is flat for half its length can leave no sample inside the biweight's reach.
    if not weights.any():
        weights = hard_weights(squared, n_dims)
    return Weighting(weights, consistency(weigh, n_dims))


def outlyingness(cloud: Cloud) -> np.ndarray:
    """Each sample's largest |projection| / robust deviation, over 1000 directions.

    A random direction in many dimensions misses nearly every outlier, so these point at samples,
    in the metric of a compact half. The second round uses the half that the first found closest.
    """
    samples, n_times = cloud.samples, cloud.n_times
    middle = n_times // 2
    rng = np.random.default_rng(0)
    worst, core = np.zeros(n_times), promising_subsets(cloud)[0]
    for _ in range(_ROUNDS):
        targets = samples[:, np.resize(rng.permutation(n_times), _DIRECTIONS_PER_ROUND)]
        repeats = targets[:, n_times:]
        repeats -= samples[:, rng.integers(n_times, size=repeats.shape[1])]
        projections = np.abs(np.linalg.solve(cloud.scatter(core), targets).T @ samples)
        deviations = np.partition(projections, middle, axis=1)[:, middle, None] / ndtri(0.75)
        projections /= deviations + 1e-9
        worst = np.maximum(worst, projections.max(axis=0))
        core = closest(worst, middle + 1)
    return worst


def hard_weights(squared: np.ndarray, n_dims: int) -> np.ndarray:
    """1 for the closer half, and 0 for the rest."""
    return closest(squared, len(squared) // 2 + 1).astype(float)


def huber_weights(squared: np.ndarray, n_dims: int) -> np.ndarray:
    """min(1, (c / r)²), where c is a Gaussian's median distance, and at most 4."""
    limit = min(chdtri(n_dims, 0.5), 4.0**2)
    return limit / np.maximum(squared, limit)


def tukey_weights(squared: np.ndarray, n_dims: int) -> np.ndarray:
    """The biweight with 50 % breakdown."""
    return biweight(squared / breakdown_constant(n_dims) ** 2)
