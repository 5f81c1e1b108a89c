"""From spatially filtered windows to the LDA's features. numpy only: the live decoder uses it."""

from functools import cache

import numpy as np

SCALES = ("variance", "mad", "mean-abs")
KINDS = ("log-power", "power", "log-covariance")

_TINY = 1e-300
_MAD_OF_NORMAL = 0.6744897501960817


def power(samples: np.ndarray, scale: str = "variance") -> np.ndarray:
    """The squared scale along the last axis; each estimate gives the variance of Gaussian noise.

    Band-passed signals have no offset, so the variance and the mean absolute deviation are
    taken about zero.
    """
    if scale == "variance":
        return np.vecdot(samples, samples) / samples.shape[-1]
    if scale == "mad":
        deviations = np.abs(samples - np.median(samples, axis=-1, keepdims=True))
        return (np.median(deviations, axis=-1) / _MAD_OF_NORMAL) ** 2
    if scale == "mean-abs":
        return np.abs(samples).mean(axis=-1) ** 2 * (np.pi / 2)
    raise ValueError(f"The scale must be one of {', '.join(SCALES)}, not {scale!r}.")


def log_power(samples: np.ndarray, scale: str = "variance") -> np.ndarray:
    return np.log(power(samples, scale) + _TINY)


def n_features(n_filters: int, kind: str) -> int:
    """How many features a set of filters gives."""
    return n_filters * (n_filters + 1) // 2 if kind == "log-covariance" else n_filters


@cache
def _upper_triangle(size: int) -> np.ndarray:
    return np.ravel_multi_index(np.triu_indices(size), (size, size))


def power_features(variances: np.ndarray, kind: str) -> np.ndarray:
    """The `log-power` or `power` features of filters whose outputs have these variances."""
    return variances if kind == "power" else np.log(np.maximum(variances, _TINY))


def covariance_features(covariances: np.ndarray, kind: str) -> np.ndarray:
    """Features of covariances (..., n_filters, n_filters), shape (..., n_features).

    `log-covariance`, which models of format 1 use, is the upper triangle of the matrix
    logarithm. It expects filters whose outputs have a variance near 1.
    """
    if kind != "log-covariance":
        return power_features(covariances.diagonal(axis1=-2, axis2=-1), kind)
    values, vectors = np.linalg.eigh(covariances)
    logarithm = (vectors * np.log(np.maximum(values, 1e-6))[..., None, :]) @ vectors.mT
    flat = logarithm.reshape(*logarithm.shape[:-2], -1)
    return flat.take(_upper_triangle(values.shape[-1]), axis=-1)


def window_features(windows: np.ndarray, kind: str, scale: str) -> np.ndarray:
    """The `log-power` or `power` of windows (..., n_filters, n_times), shape (..., n_filters)."""
    return log_power(windows, scale) if kind == "log-power" else power(windows, scale)
