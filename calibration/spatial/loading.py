"""CSP with diagonal loading: each class average C becomes (1 − γ) C + γ (tr C / rank) I.

Lotte and Guan (2011), section IV-A.3.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from calibration.inputs import needs_epochs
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
    """CSP with diagonal loading, by one amount for all the classes.

    Each class average C becomes (1 − γ) C + γ (tr C / rank) I.

    Parameters
    ----------
    gamma : float or None, default=None
        How far a class average moves towards the identity, from 0 to 1. None searches.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Lotte and Guan (2011), IEEE Trans. Biomed. Eng. 58(2), section IV-A.3.
    """

    gamma: float | Sequence[float] | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {"gamma": GAMMA}

    def _class_covariances(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        return load_diagonal(data.means, setting["gamma"])


class PerClassLoadedCSP(LoadedCSP):
    """CSP with diagonal loading, by an amount for each class.

    Each class average C becomes (1 − γ) C + γ (tr C / rank) I.

    Parameters
    ----------
    gamma : float, sequence of float or None, default=None
        From 0 to 1: one value, or one for each of the sorted classes. None searches.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Lotte and Guan (2011), IEEE Trans. Biomed. Eng. 58(2), section IV-A.3.
    """

    parameters: ClassVar[Mapping[str, Parameter]] = {"gamma": replace(GAMMA, per_class=True)}


@dataclass(repr=False, eq=False, kw_only=True)
class LedoitWolfCSP(CSP):
    """CSP with diagonal loading by Ledoit and Wolf's formula, with no search.

    Each class average C becomes (1 − γ) C + γ (tr C / rank) I; ``chosen_["gamma"]`` holds each γ.

    Parameters
    ----------
    observations : {"trials", "samples"}, default="trials"
        What the formula counts as independent. "samples" is the paper's form, and needs epochs.
        Band-passed samples are not independent, so it shrinks far less.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Lotte and Guan (2011), IEEE Trans. Biomed. Eng. 58(2), section IV-A.3.
    """

    observations: str = "trials"

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "observations": Parameter(
            "what the formula counts as independent; the paper counts samples",
            grid=("trials",),
            choices=("trials", "samples"),
        )
    }

    def _derived(self, data: TrainingSet, setting: Setting) -> Setting:
        return {"gamma": data.cached("gamma", lambda: _ledoit_wolf(data, setting["observations"]))}

    def _class_covariances(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        return load_diagonal(data.means, self._derived(data, setting)["gamma"])


def _ledoit_wolf(data: TrainingSet, observations: str) -> tuple[float, ...]:
    gammas = []
    targets = load_diagonal(data.means, 1)
    for index, weights, mean, target in zip(
        data.members, data.weights, data.means, targets, strict=True
    ):
        trials = data.covariances[index]
        if observations == "trials":
            errors = np.sum((trials - mean) ** 2, axis=(1, 2))
        elif data.moments is None or data.n_times is None:
            raise needs_epochs("observations='samples'")
        else:
            # The mean of ‖xxᵀ − mean‖² over a trial's samples, multiplied out.
            each = data.moments[index] - np.sum((2 * trials - mean) * mean, axis=(1, 2))
            errors = np.maximum(each, 0) / data.n_times
        distance = max(np.sum((mean - target) ** 2), 1e-30)
        gammas.append(float(min(1, weights[index] ** 2 @ errors / distance)))
    return tuple(gammas)
