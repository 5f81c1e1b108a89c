"""CSP on class averages from which the rare kinds of variation are removed.

Tomida et al. (2014), Algorithm 1. The trials' covariances are taken as vectors. A class's average
is projected on the span of their leading singular vectors, within the positive definite cone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from calibration.linalg import clip_eigenvalues
from calibration.parameters import Parameter
from calibration.search import Setting
from calibration.spatial.csp import CSP
from calibration.training_set import TrainingSet

_LARGEST_NORM = 2.0  # times the median: a larger trial would claim a singular vector for itself
_MAX_ITERATIONS = 200
_TOLERANCE = 1e-3  # of the floor


@dataclass(repr=False, eq=False, kw_only=True)
class ReducedRankCSP(CSP):
    """CSP on class averages that are projected on their trials' leading subspace.

    As in the paper, the features are powers, without the logarithm. It gives no protection against
    bursts.

    Parameters
    ----------
    rank : int, sequence of int or None, default=None
        Singular vectors kept: one value, or one for each of the sorted classes. A class's number of
        trials leaves its average as it is. None searches.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Tomida, Yamagishi, Yamada and Tanaka (2014), IEEE EMBC, Algorithm 1.
    """

    rank: int | Sequence[int] | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "rank": Parameter(
            "singular vectors kept for a class",
            grid=(32, 16, 8, 4, 2, 1),
            low=1,
            whole=True,
            per_class=True,
        )
    }
    log: ClassVar[bool] = False

    def _grid(self, name: str, data: TrainingSet, given: Setting) -> Sequence[Any]:
        full = int(data.counts.max())
        return [full, *(rank for rank in super()._grid(name, data, given) if rank < full)]

    def _class_covariances(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        def estimate(k: int, rank: int) -> np.ndarray:
            if rank >= data.counts[k]:
                return data.means[k]
            basis = data.cached(k, lambda: singular_matrices(data.covariances[data.members[k]]))
            # CSP would seize on a direction that the projection had all but emptied.
            floor = max(np.linalg.eigvalsh(data.means[k])[0] / 2, 1e-12)
            return project(data.means[k], basis[:rank], floor)

        ranks = enumerate(setting["rank"])
        return np.array([data.cached(key, partial(estimate, *key)) for key in ranks])


def singular_matrices(covariances: np.ndarray) -> np.ndarray:
    """Orthonormal rows (n, rank²) that span the trials, most important first."""
    rows = covariances.reshape(len(covariances), -1)
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    limit = _LARGEST_NORM * np.median(norms[norms > 0]) if norms.any() else 1.0
    rows = rows * (limit / np.maximum(norms, limit))
    values, vectors = np.linalg.eigh(rows @ rows.T)
    kept = np.flatnonzero(values > 1e-12 * values[-1])[::-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T @ rows


def project(matrix: np.ndarray, basis: np.ndarray, floor: float) -> np.ndarray:
    """The nearest matrix in the basis's span with no eigenvalue under the floor (Dykstra).

    A subspace needs no correction term, so only the cone has one. The steps are gradient steps on
    that correction, and Nesterov's momentum cuts thousands of them to about a hundred. Should
    they run out, the result is still inside the cone.
    """
    correction = ahead = np.zeros_like(matrix)
    for step in range(_MAX_ITERATIONS):
        in_span = (basis @ (matrix - ahead).ravel() @ basis).reshape(matrix.shape)
        in_cone = clip_eigenvalues(in_span + ahead, floor)
        if np.linalg.norm(in_span - in_cone) <= _TOLERANCE * floor:
            break
        previous, correction = correction, ahead + in_span - in_cone
        ahead = correction + step / (step + 3) * (correction - previous)
    return in_cone
