"""What an estimator is given, as checked arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calibration.errors import CalibrationError

ChannelNames = tuple[str, ...]

_BRAIN_CHANNELS = {"eeg", "csd", "ecog", "seeg", "dbs", "mag", "grad"}
_MOST_TRIALS_UNCHECKED = 20  # so few may be class averages, each with a label of its own


def checked_array(
    X: ArrayLike, ch_names: Sequence[str] | None = None
) -> tuple[np.ndarray, ChannelNames | None]:
    """X as a finite array of epochs or covariances, and its channels' names if it has any.

    Of MNE's Epochs it takes ``ch_names``, or else the brain channels that are not marked bad.
    """
    # scikit-learn cuts Epochs into folds as lists of Epochs, one for each trial.
    parts: Any = X if isinstance(X, list | tuple) else [X]
    names = None
    if len(parts) and all(hasattr(part, "get_channel_types") for part in parts):
        names = tuple(ch_names or _good_channels(parts[0]))
        X = np.concatenate([_picked(part, names) for part in parts])
    array = np.asarray(X)
    if array.ndim != 3 or 0 in array.shape or array.dtype.kind not in "fiu":
        raise CalibrationError(
            "Expected real epochs (n_trials, n_channels, n_times) or covariances "
            f"(n_trials, n_channels, n_channels), not {array.dtype} of shape {array.shape}."
        )
    damaged = np.flatnonzero(~np.isfinite(array).all(axis=(1, 2)))
    if len(damaged):
        raise CalibrationError(
            f"{len(damaged)} trials hold NaN or infinity, the first at index {damaged[0]}. "
            "Leave those trials or channels out."
        )
    return array, names


def checked_labels(y: ArrayLike, n_trials: int) -> tuple[np.ndarray, np.ndarray]:
    """The sorted classes, and each trial's index in them."""
    values = np.asarray(y)
    if values.shape != (n_trials,):
        raise CalibrationError(f"Expected a label for each of the {n_trials} trials.")
    classes, labels = np.unique(values, return_inverse=True)
    fractional = values.dtype.kind == "f" and np.any(classes != classes.round())
    if fractional or (n_trials > _MOST_TRIALS_UNCHECKED and len(classes) > n_trials / 2):
        raise CalibrationError(
            f"y looks continuous: it has {len(classes)} different values in {n_trials} trials, "
            f"from {classes[0]} to {classes[-1]}. Give each trial's class, as a name or a whole "
            "number."
        )
    if len(classes) < 2:
        raise CalibrationError("CSP needs trials of at least two classes.")
    return classes, labels


def checked_runs(runs: ArrayLike | None, n_trials: int) -> np.ndarray:
    """Each trial's recording; the same one if none are given."""
    array = np.zeros(n_trials, int) if runs is None else np.asarray(runs)
    if array.shape != (n_trials,):
        raise CalibrationError(f"Expected a run for each of the {n_trials} trials.")
    return array


def holds_covariances(array: np.ndarray) -> bool:
    """Square and symmetric, which no real epoch is."""
    return array.shape[1] == array.shape[2] and bool(
        np.abs(array - array.mT).max() <= 1e-5 * np.abs(array).max()
    )


def check_covariances(name: str, matrices: np.ndarray) -> None:
    """Refuse a stack of matrices unless each is a covariance with some signal in it."""
    finite = matrices.ndim == 3 and matrices.size and np.isfinite(matrices).all()
    if finite and holds_covariances(matrices):
        values = np.linalg.eigvalsh(matrices)
        if np.all(values[:, 0] > -1e-6 * values[:, -1]):
            return
    raise CalibrationError(
        f"{name} is flat, holds NaN, or is not a covariance matrix. Check where it came from."
    )


def needs_epochs(what: str) -> CalibrationError:
    return CalibrationError(
        f"{what} needs the samples of each trial. Pass epochs, not covariances, "
        "or trials from this estimator's own prepare()."
    )


def _good_channels(epochs: Any) -> list[str]:
    kinds = zip(epochs.ch_names, epochs.get_channel_types(), strict=True)
    good = [n for n, kind in kinds if kind in _BRAIN_CHANNELS and n not in epochs.info["bads"]]
    if not good:
        raise CalibrationError(
            "These epochs have no EEG channel that is not marked bad. "
            "Check info['bads'], or call set_channel_types()."
        )
    return good


def _picked(epochs: Any, names: ChannelNames) -> np.ndarray:
    usable = set(epochs.ch_names) - set(epochs.info["bads"])
    if lacking := [name for name in names if name not in usable]:
        raise CalibrationError(
            f"The filters use {', '.join(lacking)}, which these epochs lack or mark as bad. "
            "Interpolate those channels, or fit without them."
        )
    return epochs.get_data(picks=[epochs.ch_names.index(name) for name in names])
