"""The trials of one fit or fold, in the form that every spatial filter works on."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from calibration.covariance.average import trial_weights
from calibration.covariance.bursts import remove_bursts
from calibration.errors import CalibrationError
from calibration.linalg import range_basis, trace
from calibration.trials import Trials

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Trial covariances inside the data's rank, scaled so that the median trace is 1.

    So no method meets an average reference, a dead channel or a unit, and the papers' grids,
    which assume a trace of 1, apply as they are.
    """

    measured: np.ndarray  # (n_trials, rank, rank), in time order
    labels: np.ndarray  # 0 .. n_classes - 1
    runs: np.ndarray
    inliers: np.ndarray | None
    moments: np.ndarray | None  # (n_trials,), the mean of ‖x‖⁴ over a trial
    n_times: int | None
    average: str
    removes_bursts: bool
    basis: np.ndarray  # (n_channels, rank), orthonormal
    unit: float  # the median trace before scaling
    _cache: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, trials: Trials, labels: np.ndarray, average: str, removes_bursts: bool) -> Self:
        covariances = trials.covariances if trials.robust is None else trials.robust
        power = trace(covariances)
        live = power > 1e-20 * power.max()
        if len(np.unique(labels[live])) <= labels.max():
            raise CalibrationError(
                "Every channel is flat in all the trials of a class. Check the recording."
            )
        # Trials count equally here, so that one huge artifact cannot hide the weak directions.
        basis = range_basis(np.tensordot(live / np.where(live, power, 1), covariances, 1))
        if basis.shape[1] < basis.shape[0]:
            covariances = basis.T @ covariances @ basis
        unit = float(np.median(power[live]))
        return cls(
            covariances / unit,
            labels,
            trials.runs,
            trials.inliers,
            None if trials.moments is None else trials.moments / unit**2,
            trials.n_times,
            average,
            removes_bursts,
            basis,
            unit,
        )

    def subset(self, index: np.ndarray) -> Self:
        return replace(
            self,
            measured=self.measured[index],
            labels=self.labels[index],
            runs=self.runs[index],
            inliers=None if self.inliers is None else self.inliers[index],
            moments=None if self.moments is None else self.moments[index],
        )

    @property
    def covariances(self) -> np.ndarray:
        """The trials to learn from. Each fold looks for bursts by itself, among its own trials."""
        return self.cached("mended", self._mended)[0]

    @property
    def spoilt(self) -> np.ndarray:
        """A mask of the trials that a burst was removed from."""
        return self.cached("mended", self._mended)[1]

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    @cached_property
    def members(self) -> list[np.ndarray]:
        """The indices of each class's trials."""
        return [np.flatnonzero(self.labels == k) for k in range(self.labels.max() + 1)]

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.labels)

    @property
    def weights(self) -> np.ndarray:
        """Each trial's share (n_classes, n_trials) in each class's average."""
        return self.cached("weights", self._weights)

    @property
    def means(self) -> np.ndarray:
        """The class averages (n_classes, rank, rank)."""
        return self.cached("means", lambda: np.tensordot(self.weights, self.covariances, 1))

    def for_channels(self, name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
        """A parameter as an array of this shape, in which -1 stands for the trials' channels."""
        array = np.asarray(value, dtype=float)
        expected = tuple(len(self.basis) if size == -1 else size for size in shape)
        if array.shape != expected:
            raise CalibrationError(
                f"{name} must have the shape {expected} to fit these trials, not {array.shape}."
            )
        return array

    def inside(self, matrices: np.ndarray) -> np.ndarray:
        """Matrices over channels, as matrices inside the rank."""
        return self.basis.T @ matrices @ self.basis

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Work that all the candidates of a search share."""
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    def _mended(self) -> tuple[np.ndarray, np.ndarray]:
        spoilt = np.zeros(len(self.labels), bool)
        if not self.removes_bursts:
            return self.measured, spoilt
        mended = np.empty_like(self.measured)
        for index in self.members:
            mended[index], spoilt[index] = remove_bursts(self.measured[index])
        return mended, spoilt

    def _weights(self) -> np.ndarray:
        weights = np.zeros((len(self.members), len(self.labels)))
        for row, index in zip(weights, self.members, strict=True):
            inliers = None if self.inliers is None else self.inliers[index]
            row[index] = trial_weights(self.covariances[index], self.average, inliers)
        return weights
