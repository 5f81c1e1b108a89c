"""Taking a burst out of a trial's covariance, by comparing the trial with the rest of its class.

An estimate within one trial cannot reject a burst that fills half of it. Across trials, a burst of
any length is a few directions with far too much power, and the trial's other directions are sound.
"""

import numpy as np

from calibration.linalg import square_whitener, trace

# High enough to leave nearly all of a clean recording as it is: rhythms wax and wane a lot.
_BURST = 5.0
_STEPS = 2
_FEWEST_TRIALS = 3
_ROUNDING = 1e-12


def remove_bursts(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One class's trials (n_trials, rank, rank) without their bursts, and a mask of those changed.

    A trial's excess is the most power that it has in any direction, as a multiple of the calmer
    half's. Beyond five times the median excess it holds a burst. Its directions that are over the
    median excess then fade to the calmer half's power, by (limit / excess)²: a trial at the limit
    stays as it is, and the louder a burst, the less is left of it.
    """
    spoilt = np.zeros(len(covariances), bool)
    live = trace(covariances) > 0
    if live.sum() < _FEWEST_TRIALS:
        return covariances, spoilt
    whiten, excess = _against_calm_half(covariances[live])
    usual = np.median(excess)
    limit = _BURST * usual
    spoilt[live] = excess > limit
    fading = (limit / excess[excess > limit, None]) ** 2
    values, vectors = np.linalg.eigh(whiten @ covariances[spoilt] @ whiten.T)
    # Beside a burst that is huge enough, the other directions are lost in rounding.
    lost = values < _ROUNDING * values[:, -1:]
    values = np.where(lost | (values > usual), 1 + fading * (values - 1), values)
    patterns = np.linalg.solve(whiten, vectors)
    mended = covariances.copy()
    mended[spoilt] = (patterns * values[:, None]) @ patterns.mT
    return mended, spoilt


def _against_calm_half(covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A whitener of the half of the trials with the least excess, and each trial's excess."""
    n_calm = len(covariances) // 2 + 1
    # Medians pick the first half: against the mean, bursts that are alike would hide each other.
    power = covariances.diagonal(axis1=1, axis2=2)
    usual = np.median(power, axis=0)
    excess = np.max(power / np.maximum(usual, _ROUNDING * usual.max()), axis=1)
    for _ in range(_STEPS):
        calm = np.argsort(excess, kind="stable")[:n_calm]
        whiten = square_whitener(covariances[calm].mean(axis=0))
        excess = np.linalg.eigvalsh(whiten @ covariances @ whiten.T)[:, -1]
        # A calm trial is part of that mean. This is its excess over the mean of the others.
        excess[calm] *= (n_calm - 1) / np.maximum(n_calm - excess[calm], _ROUNDING)
    return whiten, excess
