"""Steps that the robust estimators share. Samples are (n_dims, n_times), whitened, with no mean."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

# A channel that is flat for most of a trial makes a subset's scatter singular.
_RIDGE = 1e-12
_QUADRATURE_POINTS = 20_000


class Weighting(NamedTuple):
    """A robust covariance: ``factor`` times the weighted mean of xxᵀ."""

    weights: np.ndarray  # (n_times,)
    factor: float


def weighted_scatter(samples: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted mean of xxᵀ, for weights (..., n_times); always invertible."""
    shares = weights / weights.sum(axis=-1, keepdims=True)
    return (shares[..., None, :] * samples) @ samples.T + _RIDGE * np.eye(len(samples))


def squared_distances(samples: np.ndarray, scatter: np.ndarray) -> np.ndarray:
    """Squared Mahalanobis distances (..., n_times), for scatters (..., n_dims, n_dims)."""
    return np.einsum("...dt,dt->...t", np.linalg.inv(scatter) @ samples, samples)


def closest(distances: np.ndarray, count: int) -> np.ndarray:
    """A mask of the smallest ``count`` along the last axis, and of any that tie with them."""
    return distances <= np.partition(distances, count - 1, axis=-1)[..., count - 1, None]


def inlier_limit(n_dims: int) -> float:
    """The squared distance that 97.5 % of Gaussian samples stay under."""
    return chdtri(n_dims, 0.025)


@cache
def gaussian_distances(n_dims: int) -> np.ndarray:
    """Evenly spaced quantiles of a Gaussian's squared distance: a mean over them is an integral."""
    return chdtri(n_dims, (np.arange(_QUADRATURE_POINTS) + 0.5) / _QUADRATURE_POINTS)


@cache
def consistency(weigh: Callable[[np.ndarray, int], np.ndarray], n_dims: int) -> float:
    """The factor that undoes how much ``weigh(squared distances, n_dims)`` shrinks a Gaussian."""
    squared = gaussian_distances(n_dims)
    return n_dims / np.average(squared, weights=weigh(squared, n_dims))
