"""The default decoder: many small CSP + LDA decoders, averaged rather than picked from."""

import numpy as np

from calibration.features import n_features
from calibration.lda import fit_lda

ALPHAS = (0.0, 0.01, 0.1)


def committee_bands(band: tuple[float, float]) -> list[tuple[float, float]]:
    """The whole band, then its parts."""
    low, high = band
    edges = [low, *(edge for edge in (13.0, 20.0) if low + 2 <= edge <= high - 2), high]
    return [band] + (list(zip(edges, edges[1:], strict=False)) if len(edges) > 2 else [])


def committee_members(n_bands: int, n_sets: int, n_filters: int, kind: str) -> list[np.ndarray]:
    size = n_features(n_filters, kind)
    columns = np.arange(n_bands * n_sets * size).reshape(n_bands, n_sets, size)
    views = [slice(n_filters)] + ([slice(n_filters, None)] if size > n_filters else [])
    groups = [slice(1)] + ([slice(1, None)] if n_bands > 1 else [])
    return [columns[g, s, v].ravel() for g in groups for s in range(n_sets) for v in views]


def fit_committee(
    features: np.ndarray, labels: np.ndarray, members: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    n_classes = labels.max() + 1
    weights, bias = np.zeros((n_classes, features.shape[1])), np.zeros(n_classes)
    for columns in members:
        coef, intercept = fit_lda(features[:, columns], labels)
        spread = np.sqrt((features[:, columns] @ coef.T).var(axis=0).mean()) + 1e-12
        weights[:, columns] += coef / spread / len(members)
        bias += (intercept - intercept.mean()) / spread / len(members)
    return weights, bias
