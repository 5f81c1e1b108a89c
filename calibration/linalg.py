"""Small operations on symmetric matrices, alone or stacked."""

import numpy as np

# Rounding to float32 leaves about 1e-14 of the power in a direction that should be empty, and
# more under a large electrode offset. The weakest real direction of a dense cap holds about 1e-6.
RANK_TOLERANCE = 1e-9
_DEAD_CHANNEL = 1e-14


def live_channels(power: np.ndarray) -> np.ndarray:
    """A mask of the channels that hold more than rounding."""
    return power > _DEAD_CHANNEL * power.max()


def range_basis(covariance: np.ndarray) -> np.ndarray:
    """Orthonormal columns (n_channels, rank) that span the directions holding any signal.

    The rank is judged on correlations, so that one very loud channel hides no other.
    """
    power = np.diag(covariance)
    live = live_channels(power)
    basis = np.eye(len(power))[:, live]
    if not live.any():
        return basis
    amplitude = np.sqrt(power[live])
    values, vectors = np.linalg.eigh(covariance[live][:, live] / np.outer(amplitude, amplitude))
    kept = values > RANK_TOLERANCE * values[-1]
    if kept.all():
        return basis
    return basis @ np.linalg.qr(amplitude[:, None] * vectors[:, kept])[0]


def whitener(covariance: np.ndarray) -> np.ndarray:
    """Rows W (rank, n_channels) with W C Wᵀ = I."""
    basis = range_basis(covariance)
    return np.linalg.solve(np.linalg.cholesky(basis.T @ covariance @ basis), basis.T)


def square_whitener(covariance: np.ndarray) -> np.ndarray:
    """A whitener with a row for every dimension, even one that is empty in this fold."""
    ridge = 1e-10 * np.diag(covariance) + 1e-12 * np.trace(covariance)
    return np.linalg.inv(np.linalg.cholesky(covariance + np.diag(ridge)))


def filter_power(filters: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """wᵀCw for each of the filters (n_filters, n_channels): shape (..., n_filters)."""
    n_channels = filters.shape[1]
    projected = covariances.reshape(-1, n_channels) @ filters.T
    projected = projected.reshape(*covariances.shape[:-1], len(filters))
    return np.einsum("...cf,fc->...f", projected, filters)


def with_unit_power(filters: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The filters, scaled so that each one's output has a power of 1."""
    return filters / np.sqrt(np.maximum(filter_power(filters, covariance), 1e-20))[:, None]


def clip_eigenvalues(matrix: np.ndarray, floor: float = 0.0) -> np.ndarray:
    """The nearest matrix, in the Frobenius norm, with no eigenvalue under the floor."""
    try:
        # Most matrices need no clipping, and this finds that out ten times sooner.
        np.linalg.cholesky(matrix - floor * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        return (vectors * np.maximum(values, floor)) @ vectors.T
    return matrix


def trace(matrices: np.ndarray) -> np.ndarray:
    return np.einsum("...ii->...", matrices)
