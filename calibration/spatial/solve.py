"""The eigenproblems under every CSP, as plain functions of class covariances."""

import numpy as np
from scipy.linalg import eigh

from calibration.linalg import range_basis


def csp_filters(
    class_covariances: np.ndarray, n_pairs: int = 3, penalty: np.ndarray | None = None
) -> np.ndarray:
    """Filters (n_filters, n_channels) from covariances (n_classes, n_channels, n_channels).

    For two classes: the n_pairs filters that maximise wᵀC₀w / wᵀ(C₁ + penalty)w, best first, then
    those for the reverse. For more: the same for each class against the mean of the rest. They lie
    inside the data's rank, which also caps their number. The penalty is in the covariances' unit.
    """
    basis = range_basis(class_covariances.mean(axis=0))
    reduced = basis.T @ class_covariances @ basis
    inside = 0.0 if penalty is None else basis.T @ penalty @ basis
    filters = []
    for shares in contrasts(len(reduced)):
        pair = np.tensordot(shares, reduced, 1)
        for side, count in enumerate(filter_counts(n_pairs, basis.shape[1])):
            filters.append(leading_filters(pair[side], pair[1 - side] + inside, count))
    return np.vstack(filters) @ basis.T


def contrasts(n_classes: int) -> np.ndarray:
    """Each class's share in the two sides of each contrast: (n_contrasts, 2, n_classes)."""
    own = np.eye(n_classes)
    one_against_rest = np.stack([own, (1 - own) / (n_classes - 1)], axis=1)
    return one_against_rest[:1] if n_classes == 2 else one_against_rest


def filter_counts(n_pairs: int, rank: int) -> tuple[int, int]:
    """How many filters each side of a contrast gets: together, no more than the rank."""
    return min(n_pairs, (rank + 1) // 2), min(n_pairs, rank // 2)


def leading_filters(wanted: np.ndarray, unwanted: np.ndarray, count: int) -> np.ndarray:
    """The rows w with the largest wᵀ·wanted·w / wᵀ·unwanted·w, best first."""
    size = len(wanted)
    if count == 0:
        return np.empty((0, size))
    # The same eigenvectors, from a denominator that is definite even where one class is singular.
    # A direction that is empty in this fold gets the ratio 0, and so comes last.
    total = wanted + unwanted
    total[np.diag_indices(size)] *= 1 + 1e-12
    total[np.diag_indices(size)] += 1e-15 * (np.trace(total) or 1)
    subset = None if 4 * count > size else (size - count, size - 1)
    vectors = eigh(wanted, total, subset_by_index=subset, check_finite=False)[1]
    if vectors.shape[1] < count:  # LAPACK's partial solver can lose eigenvalues that tie
        vectors = eigh(wanted, total, check_finite=False)[1]
    return vectors.T[::-1][:count]
