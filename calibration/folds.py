"""Cross-validation folds that keep neighbouring trials together."""

import numpy as np
from numpy.typing import ArrayLike

from calibration.errors import CalibrationError

N_FOLDS = 5


def contiguous_folds(y: ArrayLike, n_folds: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Split trials, given in time order, into (train, test) indices.

    Neighbouring trials share their drift, so shuffled folds would flatter a decoder. Each test
    part is one block of time. Where that would leave a class out of a train part, each class is
    cut into blocks by itself instead. There are fewer folds when the trials are too few.

    Parameters
    ----------
    y : array, shape (n_trials,)
        Each trial's class. Every class needs at least two trials.
    n_folds : int
        How many folds, at least 2.

    Returns
    -------
    folds : list of (ndarray, ndarray)
        The train and test indices of each fold, which suit scikit-learn's ``cv=``.
    """
    classes, labels, counts = np.unique(np.asarray(y), return_inverse=True, return_counts=True)
    if n_folds < 2:
        raise CalibrationError(f"Cross-validation needs at least 2 folds, not {n_folds}.")
    if len(labels) == 0 or counts.min() < 2:
        raise CalibrationError(
            "Cross-validation needs at least 2 trials of every class. Record more trials."
        )
    n_folds = min(n_folds, len(labels))
    block = np.arange(len(labels)) * n_folds // len(labels)
    if any(np.ptp(block[labels == k]) == 0 for k in range(len(classes))):
        for k, count in enumerate(counts):
            block[labels == k] = np.arange(count) * n_folds // count
    return [(np.flatnonzero(block != b), np.flatnonzero(block == b)) for b in np.unique(block)]
