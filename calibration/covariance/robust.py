"""Robust covariances of single trials, at any number of channels."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from calibration.covariance.scatter import (
    Cloud,
    Weighting,
    inlier_limit,
)
from calibration.linalg import RANK_TOLERANCE, live_channels

Estimator = Callable[[Cloud], Weighting]

_SAMPLES_PER_DIMENSION = 5
_FEWEST_DIMENSIONS = 3


class RobustEstimate(NamedTuple):
    """The arguments of ``robust_covariances``, under a name that tells them from any others."""

    name: str
    weigh: Estimator
    components: int | None


def robust_covariances(
    epochs: np.ndarray,
    estimator: Estimator,
    components: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Each trial's covariance (n_trials, n_channels, n_channels), and its count of inliers.

    Two seconds of 8-30 Hz hold about 90 independent samples, too few to tell outliers in 64
    dimensions. So the samples are weighted by the trial's leading principal ``components``, where
    any outlier that matters shows, and the weights are applied to all the channels. By default
    there is a component for every five independent samples.
    """
    n_trials, n_channels, _ = epochs.shape
    covariances = np.zeros((n_trials, n_channels, n_channels))
    inliers = np.zeros(n_trials, int)
    for index, epoch in enumerate(epochs):
        if epoch.any():
            covariances[index], inliers[index] = _one(epoch.astype(float), estimator, components)
        if progress:
            progress((index + 1) / n_trials)
    return covariances, inliers


def independent_samples(signals: np.ndarray) -> float:
    """How many independent samples would give as precise a variance as each of these signals."""
    n_times = signals.shape[1]
    # Signs keep a signal's rhythm, and give an outlier no more say than any other sample.
    spectrum = np.mean(np.abs(np.fft.rfft(np.sign(signals))) ** 2, axis=0)
    agreement = np.fft.irfft(spectrum, n_times)[: max(n_times // 8, 1)]
    correlation = np.sin(np.pi / 2 * agreement / agreement[0])
    return n_times / (2 * np.sum(correlation**2) - 1)


def _one(epoch: np.ndarray, estimator: Estimator, components: int | None) -> tuple[np.ndarray, int]:
    scores = _principal_components(epoch)
    if components is None:
        affordable = int(independent_samples(scores) / _SAMPLES_PER_DIMENSION)
        components = max(affordable, _FEWEST_DIMENSIONS)
    scores = scores[:components]
    cloud = Cloud(scores)
    weights, factor = estimator(cloud)

    scatter = cloud.scatter(weights)
    weighted = epoch * (weights / weights.sum())
    # The weights shrank only the part of each channel that the components explain.
    explained = np.linalg.solve(np.linalg.cholesky(scatter), scores @ weighted.T)
    covariance = weighted @ epoch.T + (factor - 1) * explained.T @ explained
    inside = cloud.distances(scatter) <= factor * inlier_limit(len(scores))
    return (covariance + covariance.T) / 2, int(inside.sum())


def _principal_components(epoch: np.ndarray) -> np.ndarray:
    """Whitened scores (rank, n_times), strongest first.

    Each channel is first scaled by its usual size, so that a burst on a quiet one stands out.
    """
    power = np.mean(epoch**2, axis=1)
    live = live_channels(power)
    usual = np.maximum(np.median(np.abs(epoch[live]), axis=1), 0.03 * np.sqrt(power[live]))
    scaled = epoch[live] / usual[:, None]
    values, vectors = np.linalg.eigh(scaled @ scaled.T / scaled.shape[1])
    kept = np.flatnonzero(values > RANK_TOLERANCE * values[-1])[::-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T @ scaled
