"""The default decoder: many small CSP + LDA decoders, averaged rather than picked from.

With a few dozen trials, cross-validation cannot tell the best decoder from the luckiest. The
members differ in their penalty and their bands, so their errors partly cancel.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from calibration.lda import fit_lda
from calibration.linalg import range_basis, trace
from calibration.others import OtherPerson
from calibration.spatial.solve import csp_filters

Band = tuple[float, float]

ALPHAS = (1e-4, 1e-3, 1e-2)
"""Tikhonov penalties, as shares of a trial's power. Each gives one set of filters in each band."""

# Mu, low beta and high beta; then two bands astride those edges, for a rhythm that lies on one.
_EDGES_HZ = (13.0, 20.0)
_ASTRIDE_HZ = ((10.0, 16.0), (16.0, 24.0))
_NARROWEST_HZ = 2.0
_BORROWED_SHARE = 0.8


def band_groups(band: Band) -> list[list[Band]]:
    """The bands that one LDA sees together, for each such group; the whole band comes first."""
    low, high = band
    inner = [edge for edge in _EDGES_HZ if low + _NARROWEST_HZ <= edge <= high - _NARROWEST_HZ]
    parts = list(pairwise([low, *inner, high])) if inner else []
    astride = [(a, b) for a, b in _ASTRIDE_HZ if low <= a and b <= high and (a, b) != band]
    return [group for group in ([band], parts, astride) if group]


def member_columns(group_sizes: Sequence[int], n_sets: int, set_size: int) -> list[np.ndarray]:
    """Each member's columns, among features laid out as (bands, sets, features of a set)."""
    columns = np.arange(sum(group_sizes) * n_sets * set_size).reshape(-1, n_sets, set_size)
    groups = np.split(columns, np.cumsum(group_sizes)[:-1])
    return [group[:, index].ravel() for group in groups for index in range(n_sets)]


def fit_members(
    features: np.ndarray, labels: np.ndarray, members: Sequence[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the members' LDAs, as weights (n_classes, n_features) and bias (n_classes,).

    Each is first scaled to the same spread within a class, or the most overfitted would be the
    loudest. Averaging scores, not probabilities, makes the committee one linear map.
    """
    n_classes = labels.max() + 1
    weights, bias = np.zeros((n_classes, features.shape[1])), np.zeros(n_classes)
    for columns in members:
        own = features[:, columns]
        coef, intercept = fit_lda(own, labels)
        scores = own @ coef.T
        spread = np.sqrt(np.mean([scores[labels == k].var(axis=0) for k in range(n_classes)]))
        share = 1 / (len(members) * max(spread, 1e-3 * scores.std(axis=0).mean(), 1e-12))
        weights[:, columns] += share * coef
        bias += share * (intercept - intercept.mean())
    return weights, bias


def borrowed_filters(own: np.ndarray, others: Sequence[OtherPerson], n_pairs: int) -> np.ndarray:
    """CSP on a blend of this person's class covariances with other people's.

    The others' are first recoloured to this person's mean covariance, so that they lend only
    the difference between their classes, not their skull or their electrode noise.
    """
    scale = trace(own.mean(axis=0))
    basis = range_basis(own.mean(axis=0))
    mine = basis.T @ own @ basis / scale
    colour = _power(mine.mean(axis=0), 0.5)
    lent = np.zeros_like(mine)
    for other in others:
        theirs = basis.T @ other.covariances @ basis / trace(other.covariances.mean(axis=0))
        recolour = colour @ _power(theirs.mean(axis=0), -0.5)
        lent += recolour @ theirs @ recolour.T / len(others)
    blend = (1 - _BORROWED_SHARE) * mine + _BORROWED_SHARE * lent
    filters = csp_filters(blend, n_pairs, ALPHAS[1] * np.eye(len(colour)))
    powers = np.einsum("fc,cd,fd->f", filters, mine.mean(axis=0), filters)
    return filters @ basis.T / np.sqrt(scale * powers)[:, None]


def _power(covariance: np.ndarray, exponent: float) -> np.ndarray:
    """Of a matrix with a trace near 1, which may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * (np.maximum(values, 0) + 1e-6) ** exponent) @ vectors.T
