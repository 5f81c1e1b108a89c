"""CSP with diagonal loading: each class average C becomes (1 − γ) C + γ (tr C / rank) I.

Lotte and Guan (2011), section IV-A.3.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from calibration.linalg import trace
from calibration.parameters import TENTHS, Parameter
from calibration.search import Setting
from calibration.spatial.csp import CSP
from calibration.training_set import TrainingSet

GAMMA = Parameter("how far a class average moves towards the identity", grid=TENTHS, high=1)


def load_diagonal(covariances: np.ndarray, gamma: ArrayLike) -> np.ndarray:
    """Shrink a stack of covariances towards the identity, keeping their traces."""
    size = covariances.shape[-1]
    amount = np.reshape(gamma, (-1, 1, 1))
    target = trace(covariances)[:, None, None] / size * np.eye(size)
    return (1 - amount) * covariances + amount * target


@dataclass(repr=False, eq=False, kw_only=True)
class LoadedCSP(CSP):
    """One γ for all the classes. ``gamma=0`` is plain CSP; None searches."""

    gamma: float | Sequence[float] | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {"gamma": GAMMA}

    def _class_covariances(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        return load_diagonal(data.means, setting["gamma"])


class PerClassLoadedCSP(LoadedCSP):
    """A γ for each class."""

    parameters: ClassVar[Mapping[str, Parameter]] = {"gamma": replace(GAMMA, per_class=True)}


class LedoitWolfCSP(CSP):
    """Each class's γ by Ledoit and Wolf's formula, with no search.

    The observations are whole trials. Band-passed samples are not independent, and counting them
    as if they were would give next to no shrinkage.
    """

    def _derived(self, data: TrainingSet, setting: Setting) -> Setting:
        return {"gamma": data.cached("gamma", lambda: _ledoit_wolf(data))}

    def _class_covariances(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        return load_diagonal(data.means, self._derived(data, setting)["gamma"])


def _ledoit_wolf(data: TrainingSet) -> tuple[float, ...]:
    gammas = []
    targets = load_diagonal(data.means, 1)
    for index, weights, mean, target in zip(
        data.members, data.weights, data.means, targets, strict=True
    ):
        error = weights[index] ** 2 @ np.sum((data.covariances[index] - mean) ** 2, axis=(1, 2))
        gammas.append(float(min(1, error / max(np.sum((mean - target) ** 2), 1e-30))))
    return tuple(gammas)
