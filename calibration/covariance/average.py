"""Weights that average the trials of one class."""

import numpy as np

from calibration.linalg import whitener

AVERAGES = ("mean", "inliers", "reweighted")
_MAX_ITERATIONS = 30


def trial_weights(
    covariances: np.ndarray, average: str, inliers: np.ndarray | None = None
) -> np.ndarray:
    """Weights (n_trials,) that sum to 1, for one of AVERAGES."""
    if average == "reweighted":
        return distance_weights(covariances)
    if average == "inliers" and inliers is not None and inliers.any():
        return inliers / inliers.sum()
    return np.full(len(covariances), 1 / len(covariances))


def distance_weights(covariances: np.ndarray) -> np.ndarray:
    """Down-weight the trials that lie far from the weighted average, until it settles.

    Distance is the Frobenius norm after whitening by the current average. Trials up to the median
    distance count in full, and a farther one by (median / distance)², so that the pull of an
    outlier fades as it grows.
    """
    weights = np.full(len(covariances), 1 / len(covariances))
    for _ in range(_MAX_ITERATIONS):
        whiten = whitener(np.tensordot(weights, covariances, 1))
        offsets = whiten @ covariances @ whiten.T - np.eye(len(whiten))
        squared = np.maximum(np.einsum("nij,nij->n", offsets, offsets), 1e-20)
        previous, weights = weights, np.minimum(1, np.median(squared) / squared)
        weights /= weights.sum()
        if np.abs(weights / previous - 1).max() < 0.02:
            break
    return weights
