"""Trials with their costly per-trial work done, ready to be cut into folds."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from calibration.inputs import ChannelNames


@dataclass(frozen=True, eq=False)
class Trials:
    """What an estimator's ``prepare`` returns. Index it like an array of trials.

    Nothing in it depends on a label or on another trial, so it can be made before folds are cut.
    """

    covariances: np.ndarray  # (n_trials, n_channels, n_channels); features come from these
    runs: np.ndarray  # (n_trials,), the recording that each trial is from
    epochs: np.ndarray | None = None  # kept only for a scale estimate that needs samples
    moments: np.ndarray | None = None  # (n_trials,), from fourth_moments
    robust: np.ndarray | None = None  # robust covariances, for the filters
    inliers: np.ndarray | None = None  # (n_trials,), how many samples are not outliers
    robust_by: str | None = None  # the estimate that gave those two
    ch_names: ChannelNames | None = None
    n_times: int | None = None
    n_runs: int = 1  # before any indexing

    @property
    def shape(self) -> tuple[int, ...]:
        """With a shape, scikit-learn cuts folds by indexing rather than into lists."""
        return self.covariances.shape

    def __len__(self) -> int:
        return len(self.covariances)

    def __getitem__(self, index: Any) -> Self:
        rows = np.atleast_1d(np.arange(len(self))[index])
        arrays: dict[str, Any] = {
            name: part[rows] for name, part in vars(self).items() if isinstance(part, np.ndarray)
        }
        return replace(self, **arrays)

    def in_runs(self, runs: np.ndarray) -> Self:
        return replace(self, runs=runs, n_runs=len(np.unique(runs)))


def sample_covariances(epochs: np.ndarray) -> np.ndarray:
    """XXᵀ / n_times of each trial; band-passed signals have no mean to remove."""
    n_trials, n_channels, n_times = epochs.shape
    covariances = np.empty((n_trials, n_channels, n_channels))
    for covariance, epoch in zip(covariances, epochs, strict=True):
        samples = np.asarray(epoch, dtype=float)
        np.matmul(samples, samples.T, out=covariance)
    return covariances / n_times


def fourth_moments(epochs: np.ndarray) -> np.ndarray:
    """The mean of ‖x‖⁴ over each trial's samples."""
    lengths = np.einsum("nct,nct->nt", epochs, epochs, dtype=float)
    return np.mean(lengths**2, axis=1)
