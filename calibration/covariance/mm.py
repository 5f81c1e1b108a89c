"""The MM estimate: a biweight S-estimate with 50 % breakdown, refitted at 95 % efficiency."""

from functools import cache

import numpy as np
from scipy.optimize import brentq

from calibration.covariance.mcd import promising_subsets
from calibration.covariance.scatter import (
    Cloud,
    Weighting,
    gaussian_distances,
)

_TRIAL_STEPS = 3
_MAX_STEPS = 100
_TOLERANCE = 1e-5


def mm(cloud: Cloud) -> Weighting:
    n_dims = cloud.n_dims
    robust = breakdown_constant(n_dims) ** 2
    weights, variance = _s_estimate(cloud, promising_subsets(cloud), robust, _TRIAL_STEPS)
    weights, variance = _s_estimate(cloud, weights[[variance.argmin()]], robust, _MAX_STEPS)
    weights, variance = weights[0], variance.item()

    # From about 16 dimensions the S stage is already the more efficient, and is left as it is.
    limit = variance * max(robust, efficiency_constant(n_dims) ** 2)
    for _ in range(_MAX_STEPS):
        previous, weights = weights, biweight(_shape_distances(cloud, weights) / limit)
        if np.abs(weights - previous).max() < _TOLERANCE:
            break
    return Weighting(weights, variance / _size(cloud.scatter(weights)))


def biweight(squared: np.ndarray) -> np.ndarray:
    """Tukey's weight, for squared distances in units of the distance where it reaches 0."""
    return np.maximum(1 - squared, 0) ** 2


@cache
def breakdown_constant(n_dims: int) -> float:
    """The biweight's reach at which an S-estimate withstands 50 % of outliers."""
    squared = gaussian_distances(n_dims)
    return brentq(lambda c: _loss(squared / c**2).mean() - 0.5, 0.5, 10 + 3 * n_dims**0.5)


@cache
def efficiency_constant(n_dims: int) -> float:
    """The biweight's reach at which a location estimate is 95 % efficient for a Gaussian."""
    squared = gaussian_distances(n_dims)

    def efficiency(c: float) -> float:
        weights = biweight(squared / c**2)
        # Stein's identity turns the mean slope of the influence function into this moment.
        return np.mean(weights * squared) ** 2 / (n_dims * np.mean(weights**2 * squared))

    return brentq(lambda c: efficiency(c) - 0.95, n_dims**0.5, 10 + 3 * n_dims**0.5)


def _s_estimate(
    cloud: Cloud, weights: np.ndarray, reach: float, max_steps: int
) -> tuple[np.ndarray, np.ndarray]:
    """Reweight several starts (n_starts, n_times) at once; their weights and squared scales."""
    for _ in range(max_steps):
        squared = _shape_distances(cloud, weights) / reach
        variance = _m_scale(squared)
        previous, weights = weights, biweight(squared / variance)
        if np.abs(weights - previous).max() < _TOLERANCE:
            break
    return weights, variance


def _m_scale(squared: np.ndarray) -> np.ndarray:
    """The v (n_starts, 1) at which the mean loss of squared / v is a half, by Newton's method."""
    squared = np.maximum(squared, 1e-30)
    variance = 5 * np.median(squared, axis=1, keepdims=True)
    for _ in range(_MAX_STEPS):
        scaled = np.minimum(squared / variance, 1)
        excess = _loss(scaled).mean(axis=1, keepdims=True) - 0.5
        if np.abs(excess).max() < _TOLERANCE / 10:
            break
        slope = 3 * np.mean(scaled * biweight(scaled), axis=1, keepdims=True)
        variance *= np.exp(np.clip(excess / (slope + 1e-12), -0.7, 0.5))
    return variance


def _loss(squared: np.ndarray) -> np.ndarray:
    inside = np.maximum(1 - squared, 0)
    return 1 - inside * inside * inside


def _shape_distances(cloud: Cloud, weights: np.ndarray) -> np.ndarray:
    """Squared distances under the weighted scatter, scaled to a determinant of 1."""
    scatter = cloud.scatter(weights)
    return cloud.distances(scatter) * _size(scatter)[..., None]


def _size(scatter: np.ndarray) -> np.ndarray:
    return np.exp(np.linalg.slogdet(scatter)[1] / scatter.shape[-1])
