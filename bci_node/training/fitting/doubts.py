"""Signs that what was decoded is not the imagery that the cue asked for."""

from typing import Any

import numpy as np

from bci_node.decoding.grade import beats_chance
from bci_node.training.fitting.cross_validation import OutOfFold
from bci_node.training.fitting.learner import Fitted
from bci_node.training.scoring.scores import Scores, credit

_Z_EARLY = 2.33  # One calibration in a hundred would reach it by luck.
_EARLY_SHARE = 1 / 3  # of the way from chance to the trials' accuracy
_OCCIPITAL = -0.72  # On the unit sphere, between the rows of P and PO.
_VISION_SHARE = 0.5
_FEW_CHANNELS = 4


def find_doubts(
    held_out: OutOfFold, scores: Scores, fitted: Fitted, learnt: np.ndarray, positions: np.ndarray
) -> dict[str, Any]:
    """The evidence for "vision" and for "early", if any. A model at chance has none to explain."""
    if not beats_chance(scores.document()):
        return {}
    found = {
        "vision": _vision(held_out, fitted, learnt, positions),
        "early": _early(held_out, scores),
    }
    return {name: evidence for name, evidence in found.items() if evidence}


def unmixing(patterns: np.ndarray, class_covariances: np.ndarray) -> np.ndarray:
    """The filter of each pattern. A pattern is its filter times the signal's covariance."""
    return patterns @ np.linalg.pinv(class_covariances[0].mean(axis=0), rcond=1e-8, hermitian=True)


def _early(held_out: OutOfFold, scores: Scores) -> dict[str, Any] | None:
    """The filters are causal, so a window that ends before the cue holds no answer to it."""
    data, labels = held_out.data, held_out.data.labels[held_out.trials]
    onsets = np.array([data.trials[trial].onset for trial in held_out.trials])
    last = np.searchsorted(data.window_ends, onsets + min(0, data.interval[0]), side="right") - 1
    before = held_out.probabilities[last.clip(0)]
    accuracy = float(credit(before, labels).mean())
    # What the cued classes were given, against its spread under a shuffling of the cues.
    given, cued = before - before.mean(axis=0), np.eye(held_out.n_classes)[labels]
    variance = np.sum((given.T @ given) * np.cov(cued.T))
    is_real = np.sum(given * cued) > _Z_EARLY * np.sqrt(max(variance, 1e-12))
    matters = accuracy - scores.chance >= _EARLY_SHARE * (scores.accuracy - scores.chance)
    return {"accuracy": round(accuracy, 3)} if is_real and matters else None


def _vision(
    held_out: OutOfFold, fitted: Fitted, learnt: np.ndarray, positions: np.ndarray
) -> dict[str, Any] | None:
    """Nearly everyone has an occipital pattern, so each counts by how well it parts the classes."""
    data, patterns = held_out.data, fitted.patterns
    if patterns.shape[1] > _FEW_CHANNELS:  # The reference electrode should not move the peak.
        patterns = patterns - np.median(patterns, axis=1, keepdims=True)
    peaks = np.abs(patterns).argmax(axis=1)
    if not (is_behind := positions[peaks, 1] < _OCCIPITAL).any():
        return None
    sources = unmixing(fitted.patterns, fitted.class_covariances) @ data.epochs(learnt)
    levels, labels = np.log(np.mean(sources**2, axis=2) + 1e-30), data.labels[learnt]
    means = np.array([levels[labels == k].mean(axis=0) for k in range(held_out.n_classes)])[labels]
    fisher = means.var(axis=0) / ((levels - means).var(axis=0) + 1e-12)
    share = float(fisher[is_behind].sum() / (fisher.sum() + 1e-12))
    channels = list(dict.fromkeys(data.channels[peak] for peak in peaks[is_behind]))
    return {"share": round(share, 3), "channels": channels} if share > _VISION_SHARE else None
