"""Weighted sums of divergences between zero-mean distributions, with their gradients.

Covariances are stacked on the last axis, (d, d, n). They are tiny and there are up to tens of
thousands of pairs, so every operation runs along the stack rather than matrix by matrix.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln


class Pairs(NamedTuple):
    """Terms weights · D(first ‖ second). The three are 2-D, and broadcast against each other."""

    first: np.ndarray
    second: np.ndarray
    weights: np.ndarray


def beta_divergence(
    covariances: np.ndarray, terms: Sequence[Pairs], beta: float
) -> tuple[float, np.ndarray]:
    """Between Gaussians p and q: ∫ p^(1+β) / (β(1+β)) − p q^β / β + q^(1+β) / (1+β).

    Returns the sum over the terms, and its gradient (d, d, n) with respect to the covariances.
    """
    size, _, count = covariances.shape
    inverse, logdet = _invert(covariances.copy())
    own = (1 + beta) ** (-size / 2 - 1) * np.exp(-beta / 2 * logdet)
    value, gradient, along_inverse = 0.0, np.zeros_like(covariances), np.zeros(count)
    for first, second, weights in terms:
        a, b = covariances.take(first, axis=-1), covariances.take(second, axis=-1)
        mixed, mixed_logdet = _invert(beta * a + b)
        of_first, of_second = weights * own[first] / beta, weights * own[second]
        cross = weights / beta * np.exp((1 - beta) / 2 * logdet[second] - mixed_logdet / 2)
        value += np.sum(of_first + of_second - cross)
        _add(along_inverse, first, -beta / 2 * of_first)
        _add(along_inverse, second, -beta / 2 * of_second - (1 - beta) / 2 * cross)
        _add(gradient, first, beta / 2 * cross, mixed)
        _add(gradient, second, cross / 2, mixed)
    constant = (2 * np.pi) ** (-beta * size / 2)
    return constant * value, constant * (gradient + along_inverse * inverse)


def t_divergence(
    covariances: np.ndarray, terms: Sequence[Pairs], t: float
) -> tuple[float, np.ndarray]:
    """Between Student distributions with 2 / (t − 1) − d degrees of freedom, for 1 < t < 1 + 2/d.

    The parts that cancel in D(p ‖ q) + D(q ‖ p) are left out, so give each pair both ways round.
    Returns the same as ``beta_divergence``.
    """
    size, _, count = covariances.shape
    inverse, logdet = _invert(covariances.copy())
    volume = np.exp((t - 1) / 2 * logdet)
    value, gradient, along_inverse = 0.0, np.zeros_like(covariances), np.zeros(count)
    faced = np.zeros_like(covariances)
    for first, second, weights in terms:
        a_inverse, b = inverse.take(first, axis=-1), covariances.take(second, axis=-1)
        scale = weights * volume[first]
        parts = scale * (np.einsum("ij...,ij...->...", a_inverse, b) - size)
        value += parts.sum()
        _add(along_inverse, first, (t - 1) / 2 * parts)
        _add(faced, first, scale, b)
        _add(gradient, second, scale, a_inverse)
    gradient += along_inverse * inverse - (inverse.T @ faced.T @ inverse.T).T

    freedom = 2 / (t - 1) - size
    peak = gammaln(1 / (t - 1)) - gammaln(freedom / 2) - size / 2 * np.log(np.pi * freedom)
    constant = np.exp((1 - t) * peak) / (2 - size * (t - 1))
    return constant * value, constant * gradient


def _invert(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Invert positive definite matrices (d, d, ...) in place; also gives their log-determinants.

    The inverse of the leading block grows by a row and a column at each step.
    """
    determinant = np.ones(matrices.shape[2:])
    for k in range(len(matrices)):
        block, border = matrices[:k, :k], matrices[k, :k]
        solved = np.einsum("ij...,j...->i...", block, border)
        pivot = matrices[k, k] - np.einsum("i...,i...->...", border, solved)
        determinant *= pivot
        matrices[k, k] = 1 / pivot
        matrices[:k, k] = np.divide(solved, -pivot, out=border)
        for row, factor in zip(block, solved, strict=True):
            row -= factor * border
    return matrices, np.log(determinant)


def _add(
    total: np.ndarray, index: np.ndarray, weights: np.ndarray, matrices: np.ndarray | None = None
) -> None:
    """Add each pair's weight, or weighted matrix, at its index on the total's last axis."""
    kept = "".join(axis for axis, size in zip("rc", index.shape, strict=True) if size > 1)
    if matrices is None:
        sums = np.einsum(f"rc->{kept}", weights)
    else:
        sums = np.einsum(f"rc,ijrc->ij{kept}", weights, matrices)
    places = np.arange(0, total.size, total.shape[-1])[:, None] + index.ravel()
    total += np.bincount(places.ravel(), sums.ravel(), total.size).reshape(total.shape)
