"""CSP for the worst case: each class covariance may be anywhere in a set around its average.

Kawanabe, Vidaurre, Scholler and Müller (2009), section III.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from calibration.errors import CalibrationError
from calibration.linalg import clip_eigenvalues, filter_power, square_whitener
from calibration.parameters import Parameter
from calibration.search import Setting
from calibration.spatial.csp import CSP
from calibration.spatial.solve import filter_counts
from calibration.training_set import TrainingSet
from calibration.trials import Trials

_SPANS = ("trials", "blocks", "recordings")
_BLOCKS_PER_RECORDING = 4
# Clipping to 0 would leave the weak directions tied, and rounding would choose among them.
_LEAST_KEPT = 1e-3


@dataclass(repr=False, eq=False, kw_only=True)
class MaxminCSP(CSP):
    """CSP for the worst covariances within a ball around each class average.

    In a Frobenius ball of radius δ, the worst cases are C − δI and C + δI.

    Parameters
    ----------
    delta : float, sequence of float or None, default=None
        The radius, as a share of a trial's total power: one value, or one for each of the sorted
        classes. 0 is plain CSP; None searches.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Kawanabe, Vidaurre, Scholler and Müller (2009), Robust common spatial filters with a maxmin
    approach, section III-A.
    """

    delta: float | Sequence[float] | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "delta": Parameter(
            "radius of the tolerance set, as a share of a trial's total power",
            grid=(0.0, 1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2),
            per_class=True,
        )
    }

    def _contrast(self, data: TrainingSet, setting: Setting, shares: np.ndarray) -> np.ndarray:
        values, vectors = data.cached("spectra", lambda: np.linalg.eigh(data.means))
        delta = np.array(setting["delta"])[:, None]
        lowered = np.maximum(values - delta, _LEAST_KEPT * values)
        least = np.tensordot(shares, (vectors * lowered[:, None]) @ vectors.mT, 1)
        means = np.tensordot(shares, data.means, 1)
        filters = []
        for side, count in enumerate(filter_counts(setting["n_pairs"], data.rank)):
            rise = shares[1 - side] @ delta * np.eye(data.rank)
            filters += [self._ranked(data, shares[side], count, least[side], means[1 - side], rise)]
        return np.vstack(filters)


class Fluctuation(NamedTuple):
    """How one class's covariance moved over time."""

    offsets: np.ndarray  # (n_spans, rank, rank), local averages minus the class average
    weights: np.ndarray  # (n_spans,), summing to 1

    def steepest(self, w: np.ndarray) -> np.ndarray:
        """The Δ, one standard deviation long in the offsets' PCA norm, with the largest wᵀΔw.

        Summed over all the principal components, the paper's equation 14 is the offsets'
        covariance operator applied to wwᵀ. That needs no decomposition.
        """
        change = filter_power(w[None], self.offsets)[:, 0]
        deviation = np.sqrt(self.weights @ change**2)
        return np.tensordot(self.weights * change / max(deviation, 1e-12), self.offsets, 1)


@dataclass(repr=False, eq=False, kw_only=True)
class MaxminPCACSP(CSP):
    """CSP for the worst covariances along the ways in which they were seen to vary.

    Each filter starts as the best CSP filter that is uncorrelated with those before it, and is
    solved once more for its own worst case.

    Parameters
    ----------
    delta : float, sequence of float or None, default=None
        The set's size in standard deviations: one value, or one for each of the sorted classes. 0
        is plain CSP; None searches.
    over : {"trials", "blocks", "recordings"} or None, default=None
        What the variation is measured between; a block is a quarter of a recording. None searches.
        "recordings" needs ``runs`` in ``fit`` or ``prepare``, and a fold that holds only one
        recording uses blocks.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Kawanabe, Vidaurre, Scholler and Müller (2009), Robust common spatial filters with a maxmin
    approach, section III-B.
    """

    delta: float | Sequence[float] | None = None
    over: str | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "delta": Parameter(
            "size of the tolerance set, in standard deviations",
            grid=(0.0, 0.25, 0.5, 1.0),
            per_class=True,
        ),
        "over": Parameter("what the variation is measured between", grid=_SPANS, choices=_SPANS),
    }

    def _choose(self, data: TrainingSet, trials: Trials, given: Setting) -> Setting:
        if self.over == "recordings" and trials.n_runs < 2:
            raise CalibrationError(
                "over=recordings needs at least two recordings. Give more files, or use "
                "over=blocks. In Python, pass each trial's recording as runs=."
            )
        return super()._choose(data, trials, given)

    def _derived(self, data: TrainingSet, setting: Setting) -> Setting:
        # A fold may hold only one of the recordings, and would then see no variation at all.
        alone = setting["over"] == "recordings" and len(np.unique(data.runs)) < 2
        return {"over": "blocks" if alone else setting["over"]}

    def _grid(self, name: str, data: TrainingSet, given: Setting) -> Sequence[Any]:
        if name == "over" and len(np.unique(data.runs)) < 2:
            return _SPANS[:2]
        return super()._grid(name, data, given)

    def _contrast(self, data: TrainingSet, setting: Setting, shares: np.ndarray) -> np.ndarray:
        over = self._derived(data, setting)["over"]
        moves = data.cached(over, lambda: fluctuations(data, over))
        means = np.tensordot(shares, data.means, 1)
        reach = shares * setting["delta"]
        space = square_whitener(means.sum(axis=0))
        filters = []
        for side, count in enumerate(filter_counts(setting["n_pairs"], data.rank)):
            for _ in range(count):
                pair = space @ means[[side, 1 - side]] @ space.T
                w = self._ranked(data, shares[side], 1, pair[0], pair[1], space=space)[0]
                if reach.any():
                    shifts = np.array([move.steepest(w @ space) for move in moves])
                    signed = np.array([-reach[side], reach[1 - side]])
                    pair += space @ np.tensordot(signed, shifts, 1) @ space.T
                    wanted, unwanted = (clip_eigenvalues(part) for part in pair)
                    w = self._ranked(data, shares[side], 1, wanted, unwanted, space=space)[0]
                filters.append(w @ space)
                space = _across(w) @ space
        return np.array(filters)


def fluctuations(data: TrainingSet, over: str) -> list[Fluctuation]:
    """For each class, its local averages over trials, quarters of recordings, or recordings."""
    spans = np.arange(len(data.runs))
    if over != "trials":
        runs = np.unique(data.runs, return_inverse=True)[1]
        spans = runs * _BLOCKS_PER_RECORDING
        for run, size in enumerate(np.bincount(runs) if over == "blocks" else []):
            spans[runs == run] += np.arange(size) * _BLOCKS_PER_RECORDING // size
    result = []
    for weights, mean in zip(data.weights, data.means, strict=True):
        members = weights * (spans == np.unique(spans[weights > 0])[:, None])
        totals = members.sum(axis=1)
        local = np.tensordot(members / totals[:, None], data.covariances, 1)
        result.append(Fluctuation(local - mean, totals))
    return result


def _across(vector: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span everything at right angles to the vector."""
    return np.linalg.qr(vector[:, None], mode="complete")[0][:, 1:].T
