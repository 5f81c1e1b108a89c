"""Shrinkage linear discriminant analysis, quick enough for thousands of fits in a search."""

from typing import Literal

import numpy as np


def fit_lda(
    features: np.ndarray,
    y: np.ndarray,
    shrinkage: Literal["auto"] | float = "auto",
    n_trials: int | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Fit an LDA with equal priors to features (n, n_features), for the sorted classes of y.

    Returns coef (n_classes, n_features) and intercept (n_classes,): the softmax of
    ``features @ coef.T + intercept`` gives probabilities. The pooled covariance shrinks towards
    its diagonal, by Ledoit and Wolf's amount for "auto"; 0 is the plain LDA. Their formula
    needs independent rows, so where the rows are overlapping windows, give the number of trials.
    """
    features = np.asarray(features, dtype=float)
    _, labels, counts = np.unique(y, return_inverse=True, return_counts=True)
    members = labels == np.arange(len(counts))[:, None]
    means = members @ features / counts[:, None]
    residuals = features - means[labels]
    weights = 1 / (len(counts) * counts[labels])

    # The floor keeps a feature that separates the classes without any spread.
    spread = np.maximum(np.sqrt(weights @ residuals**2), 1e-6 * means.std(axis=0))
    spread[spread <= 1e-12 * np.abs(means).max(axis=0)] = np.inf
    residuals /= spread
    correlation = (residuals.T * weights) @ residuals
    identity = np.eye(len(spread))
    if shrinkage == "auto":
        noise = weights @ np.sum(residuals**2, axis=1) ** 2 - np.sum(correlation**2)
        distance = np.sum((correlation - identity) ** 2)
        rows_a_trial = len(labels) / (n_trials or len(labels))
        shrinkage = min(1.0, noise * np.sum(weights**2) * rows_a_trial / max(distance, 1e-12))
    shrinkage = max(shrinkage, 1e-10)
    correlation = (1 - shrinkage) * correlation + shrinkage * identity

    centre = means.mean(axis=0)
    coef = np.linalg.solve(correlation, ((means - centre) / spread).T).T / spread
    return coef, -0.5 * np.sum(coef * (means + centre), axis=1)
