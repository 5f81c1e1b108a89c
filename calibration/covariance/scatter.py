"""Steps that the robust estimators share."""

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


class Cloud:
    """One trial's whitened samples (n_dims, n_times), whose mean is taken as 0.

    It keeps each sample's xxᵀ, so that the scatters of many subsets are one matrix product, and
    so are the distances under all of them.
    """

    def __init__(self, samples: np.ndarray) -> None:
        self.samples = samples
        self.n_dims, self.n_times = samples.shape
        self._rows, self._columns, self._places = _triangle(self.n_dims)
        self._products = np.empty((len(self._rows), self.n_times))
        for row, first in enumerate(np.diag(self._places)):
            np.multiply(samples[row], samples[row:], self._products[first:][: self.n_dims - row])

    def scatter(self, weights: np.ndarray) -> np.ndarray:
        """The weighted mean of xxᵀ, for weights (..., n_times); always invertible."""
        triangle = (weights / weights.sum(axis=-1, keepdims=True)) @ self._products.T
        return triangle[..., self._places] + _RIDGE * np.eye(self.n_dims)

    def distances(self, scatter: np.ndarray) -> np.ndarray:
        """Squared Mahalanobis distances (..., n_times), for scatters (..., n_dims, n_dims)."""
        triangle = np.linalg.inv(scatter)[..., self._rows, self._columns]
        return np.abs((triangle * np.where(self._rows == self._columns, 1, 2)) @ self._products)


@cache
def _triangle(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows and columns of an upper triangle, and each entry's place in it."""
    rows, columns = np.triu_indices(size)
    places = np.empty((size, size), int)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return rows, columns, places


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
