"""CSP as the subspace in which the trials of two classes diverge the most.

Samek and Müller (2015), sections 3.2 and 3.3.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import linear_sum_assignment, minimize

from calibration.errors import CalibrationError
from calibration.linalg import square_whitener, trace
from calibration.parameters import BURSTS, Parameter
from calibration.search import Setting
from calibration.spatial.csp import CSP
from calibration.spatial.divergence_formulas import Pairs, beta_divergence, t_divergence
from calibration.spatial.solve import filter_counts, leading_filters
from calibration.training_set import TrainingSet

# From projected covariances (d, d, n) to a value and its gradient.
Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

_PAIRING = Parameter(
    "which trials are compared: neighbours in time (i-vs-i), or all with all (i-vs-j)",
    grid=("i-vs-i",),
    choices=("i-vs-i", "i-vs-j"),
)
_SHARED = {"pairing": _PAIRING, "bursts": BURSTS}
_BETA = Parameter(
    "how strongly outlying trials are ignored", (0.05, 0.1, 0.2, 0.3, 0.4, 0.5), low=0.001, high=2
)
_MAX_ITERATIONS = 50
_TOLERANCE = 1e-5
# A short trial on a dense cap is singular, and its divergence infinite in the empty directions.
_RIDGE = 0.01


@dataclass(repr=False, eq=False, kw_only=True)
class _DivergenceCSP(CSP):
    pairing: str | None = None
    bursts: str = "remove"

    def _objective(self, data: TrainingSet, setting: Setting, between: list[Pairs]) -> Objective:
        """``between`` sums to half the mean symmetric divergence between the two sides' trials."""
        raise NotImplementedError

    def _compared(self, data: TrainingSet) -> np.ndarray:
        """The trials whose divergences count."""
        return data.covariances

    def _contrast(self, data: TrainingSet, setting: Setting, shares: np.ndarray) -> np.ndarray:
        start = super()._contrast(data, setting, shares)
        if len(start) == data.rank:
            return start
        whiten, covariances = data.cached("whitened", lambda: _whitened(data, self._compared(data)))
        between = trial_pairs(shares @ data.weights, setting["pairing"])
        objective = self._objective(data, setting, between)
        subspace = climb(objective, covariances, np.linalg.solve(whiten.T, start.T)).T @ whiten

        # The divergence is blind to a rotation inside the subspace, but log-variances are not.
        wanted, unwanted = subspace @ np.tensordot(shares, data.means, 1) @ subspace.T
        filters = leading_filters(wanted, unwanted, len(subspace)) @ subspace
        count = filter_counts(setting["n_pairs"], data.rank)[0]
        return np.vstack([filters[:count], filters[count:][::-1]])


@dataclass(repr=False, eq=False, kw_only=True)
class BetaDivergenceCSP(_DivergenceCSP):
    """CSP as the subspace with the most beta divergence between two classes' trials.

    That divergence is bounded for a huge trial, so that no single one can take a filter.

    Parameters
    ----------
    beta : float or None, default=None
        How strongly outlying trials are ignored, from 0.001 to 2. None searches.
    pairing : {"i-vs-i", "i-vs-j"} or None, default=None
        Compare neighbours in time, as None does too, or all trials with all.
    bursts : {"remove", "keep"}, default="remove"
        Whether to take out of the class averages what stands out among a class's trials, since the
        search starts from those and ends by them. "keep" is the paper's form.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Samek and Müller (2015), Tackling noise, artifacts and nonstationarity in BCI with robust
    divergences, section 3.2.
    """

    beta: float | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {"beta": _BETA, **_SHARED}

    def _objective(self, data: TrainingSet, setting: Setting, between: list[Pairs]) -> Objective:
        return partial(beta_divergence, terms=between, beta=setting["beta"])


@dataclass(repr=False, eq=False, kw_only=True)
class StationaryBetaDivergenceCSP(BetaDivergenceCSP):
    """Beta divergence CSP that also keeps trials close to their class average.

    It maximises (1 − λ) times the divergence between classes, minus λ times that within them.

    Parameters
    ----------
    beta : float or None, default=None
        How strongly outlying trials are ignored, from 0.001 to 2. None searches.
    stationarity : float or None, default=None
        The paper's λ, from 0 to 1. None searches.
    pairing : {"i-vs-i", "i-vs-j"} or None, default=None
        Compare neighbours in time, as None does too, or all trials with all.
    bursts : {"remove", "keep"}, default="remove"
        Whether to take out of the class averages what stands out among a class's trials, since the
        search starts from those and ends by them. "keep" is the paper's form.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Samek and Müller (2015), Tackling noise, artifacts and nonstationarity in BCI with robust
    divergences, section 3.2.
    """

    stationarity: float | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "beta": replace(_BETA, grid=(0.05, 0.2, 0.5)),
        "stationarity": Parameter(
            "weight of staying alike within a class, against differing between classes",
            grid=(0.2, 0.5, 0.7),
            high=1,
        ),
        **_SHARED,
    }

    def _compared(self, data: TrainingSet) -> np.ndarray:
        # What looks like bursts in a few trials may be the very drift to stay clear of.
        return data.measured

    def _objective(self, data: TrainingSet, setting: Setting, between: list[Pairs]) -> Objective:
        share, n_trials = setting["stationarity"], len(data.labels)
        terms = [pairs._replace(weights=(1 - share) * pairs.weights) for pairs in between]
        weights = -share * data.weights.mean(axis=0, keepdims=True)
        terms.append(Pairs(np.arange(n_trials)[None], n_trials + data.labels[None], weights))
        return partial(beta_divergence, terms=terms, beta=setting["beta"])


@dataclass(repr=False, eq=False, kw_only=True)
class TDivergenceCSP(_DivergenceCSP):
    """CSP as the subspace with the most t-divergence between two classes' trials.

    It models every trial as heavy-tailed.

    Parameters
    ----------
    t : float or None, default=None
        The heaviness of the tails: over 1, and under 1 + 1 / n_pairs. None searches.
    pairing : {"i-vs-i", "i-vs-j"} or None, default=None
        Compare neighbours in time, as None does too, or all trials with all.
    bursts : {"remove", "keep"}, default="remove"
        Whether to take out of the class averages what stands out among a class's trials, since the
        search starts from those and ends by them. "keep" is the paper's form.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Samek and Müller (2015), Tackling noise, artifacts and nonstationarity in BCI with robust
    divergences, section 3.3.
    """

    t: float | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "t": Parameter(
            "heaviness of the tails, under 1 + 1/pairs",
            grid=(1.01, 1.05, 1.1, 1.2, 1.3, 1.4, 1.5),
            low=1.001,
            high=1.999,
        ),
        **_SHARED,
    }

    def _grid(self, name: str, data: TrainingSet, given: Setting) -> Sequence[Any]:
        grid = super()._grid(name, data, given)
        if name != "t":
            return grid
        return [t for t in grid if given["n_pairs"] <= _pairs_allowed(t)] or grid[:1]

    def _most_pairs(self, data: TrainingSet, setting: Setting) -> int:
        most = super()._most_pairs(data, setting)
        return min(most, _pairs_allowed(setting["t"])) if "t" in setting else most

    def _objective(self, data: TrainingSet, setting: Setting, between: list[Pairs]) -> Objective:
        t, n_pairs = setting["t"], setting["n_pairs"]
        if n_pairs > _pairs_allowed(t):
            raise CalibrationError(
                f"With {n_pairs} pairs, t must be under {1 + 1 / n_pairs:.4g}, not {t:g}. "
                "Lower t, or use fewer pairs."
            )
        return partial(t_divergence, terms=between, t=t)


def trial_pairs(weights: np.ndarray, pairing: str) -> list[Pairs]:
    """Pairs across two sides, both ways round, from each trial's weight (2, n_trials) in them."""
    first, second = (np.flatnonzero(side) for side in weights)
    if pairing == "i-vs-j":
        first, second = first[:, None], second[None]
        product = weights[0, first] * weights[1, second]
        product /= 2 * product.sum()
        return [Pairs(first, second, product), Pairs(second, first, product)]
    first, second = neighbours(first, second)
    product = np.tile(weights[0, first] * weights[1, second], (2, 1))
    return [Pairs(np.array([first, second]), np.array([second, first]), product / product.sum())]


def neighbours(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Match two sets of times: the i-th with the i-th, and any left over with their nearest."""
    if len(first) < len(second):
        return neighbours(second, first)[::-1]
    gaps = (first[:, None] - second) ** 2
    partners = gaps.argmin(axis=1)
    rows, columns = linear_sum_assignment(gaps)
    partners[rows] = columns
    return first, second[partners]


def on_subspace(
    objective: Objective, covariances: np.ndarray, columns: np.ndarray
) -> tuple[float, np.ndarray]:
    """The objective of covariances (n, rank, rank) in the columns' span, and its gradient."""
    basis, triangle = np.linalg.qr(columns)
    rank, size = basis.shape
    half = (covariances.reshape(-1, rank) @ basis).reshape(-1, rank, size)
    value, slopes = objective(np.ascontiguousarray((basis.T @ half).T))
    gradient = 2 * (half @ np.ascontiguousarray(slopes.T)).sum(axis=0)
    gradient -= basis @ (basis.T @ gradient)
    return value, np.linalg.solve(triangle, gradient.T).T


def climb(objective: Objective, covariances: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Orthonormal columns for a local maximum of the objective, reached from the start's span."""
    start = np.linalg.qr(start)[0]
    size = abs(on_subspace(objective, covariances, start)[0]) + 1e-9

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = on_subspace(objective, covariances, flat.reshape(start.shape))
        return -value / size, -gradient.ravel() / size

    options = {"maxiter": _MAX_ITERATIONS, "ftol": _TOLERANCE}
    found = minimize(loss, start.ravel(), jac=True, method="L-BFGS-B", options=options)
    return np.linalg.qr(found.x.reshape(start.shape))[0]


def _whitened(data: TrainingSet, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A whitener, and under it the trials followed by the class averages.

    The beta divergence grows as variances shrink. Whitening by a mean that holds a burst would
    shrink the clean trials along it, and so draw the filters to it.
    """
    whiten = square_whitener(data.means.mean(axis=0))
    stack = whiten @ np.concatenate([trials, data.means]) @ whiten.T
    ridge = _RIDGE + 1e-6 * trace(stack)  # the second part outweighs rounding in a huge trial
    return whiten, stack + ridge[:, None, None] * np.eye(data.rank)


def _pairs_allowed(t: float) -> int:
    return ceil(round(1 / (t - 1), 9)) - 1
