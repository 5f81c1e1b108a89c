"""Trials with their costly per-trial work done, ready to be cut into folds."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from calibration.errors import CalibrationError


@dataclass(frozen=True, eq=False)
class Trials:
    """What an estimator's ``prepare`` returns. Index it like an array of trials.

    Nothing in it depends on a label or on another trial, so it can be made before folds are cut.
    """

    covariances: np.ndarray  # (n_trials, n_channels, n_channels); features come from these
    runs: np.ndarray  # (n_trials,), the recording that each trial is from
    epochs: np.ndarray | None = None  # kept only for a scale estimate that needs samples
    robust: np.ndarray | None = None  # robust covariances; filters come from these if present
    inliers: np.ndarray | None = None  # (n_trials,), how many samples are not outliers

    def __len__(self) -> int:
        return len(self.covariances)

    def __getitem__(self, index: Any) -> Self:
        parts = (getattr(self, field.name) for field in fields(self))
        return type(self)(*(part if part is None else part[index] for part in parts))  # type: ignore[arg-type]


def checked_array(X: ArrayLike) -> np.ndarray:
    """X as a finite array of epochs or covariances."""
    array = np.asarray(X)
    if array.ndim != 3 or 0 in array.shape or array.dtype.kind not in "fiu":
        raise CalibrationError(
            "Expected real epochs (n_trials, n_channels, n_times) or covariances "
            f"(n_trials, n_channels, n_channels), not {array.dtype} of shape {array.shape}."
        )
    damaged = np.flatnonzero(~np.isfinite(array).all(axis=(1, 2)))
    if len(damaged):
        raise CalibrationError(
            f"{len(damaged)} trials hold NaN or infinity, the first at index {damaged[0]}. "
            "Leave those trials or channels out."
        )
    return array


def holds_covariances(array: np.ndarray) -> bool:
    """Square and symmetric, which no real epoch is."""
    return array.shape[1] == array.shape[2] and bool(
        np.abs(array - array.mT).max() <= 1e-5 * np.abs(array).max()
    )


def check_covariances(name: str, matrices: np.ndarray) -> None:
    """Refuse a stack of matrices unless each is a covariance with some signal in it."""
    finite = matrices.ndim == 3 and matrices.size and np.isfinite(matrices).all()
    if finite and holds_covariances(matrices):
        values = np.linalg.eigvalsh(matrices)
        if np.all(values[:, 0] > -1e-6 * values[:, -1]):
            return
    raise CalibrationError(
        f"{name} is flat, holds NaN, or is not a covariance matrix. Check where it came from."
    )


def sample_covariances(epochs: np.ndarray) -> np.ndarray:
    """XXᵀ / n_times of each trial; band-passed signals have no mean to remove."""
    n_trials, n_channels, n_times = epochs.shape
    covariances = np.empty((n_trials, n_channels, n_channels))
    for covariance, epoch in zip(covariances, epochs, strict=True):
        samples = np.asarray(epoch, dtype=float)
        np.matmul(samples, samples.T, out=covariance)
    return covariances / n_times
