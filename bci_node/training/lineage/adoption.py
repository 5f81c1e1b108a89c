"""Whether an update may take the place of the model that it came from."""

import math

import numpy as np

from bci_node.decoding.grade import beats_chance
from bci_node.decoding.model import Model
from bci_node.training.fitting.result import Calibration
from bci_node.training.scoring.scores import Scores, credit

# Standard errors of the paired difference: four trials lost and none won is clear.
_CLEAR = 2.0
_LEAST_LOSS = 0.05

Credits = dict[tuple[int, float], float]
"""By recording and onset: 1 for a trial that was decoded as cued, 0 for one that was not."""


def objection(old: Model, new: Calibration, before: Credits, first_new: int, lost: bool) -> str:
    """Why not, or nothing. Neither model is judged on a trial that it has learnt from.

    `before` is how the old model did on the recordings from `first_new` on. `lost` tells that the
    update had to do without recordings that the old model learnt from.
    """
    scored = [t for t in new.trials if t.run >= first_new and t.probabilities]
    estimate, earlier = new.model.estimate, old.estimate
    shows_skill = False
    if scored:
        probabilities = np.array([trial.probabilities for trial in scored])
        labels = np.array([trial.label for trial in scored])
        shows_skill = beats_chance(Scores.of(probabilities, labels).document())
        keys = [(trial.run, round(trial.onset, 2)) for trial in scored]
        after = dict(zip(keys, credit(probabilities, labels), strict=True))
        pairs = np.array([(before[key], after[key]) for key in keys if key in before])
        if len(pairs) and (cause := _on_newest(pairs, lost and _knows_less(new.model, old))):
            return cause
    # Trials without imagery, or with swapped cues, spoil a model though both models fail on them.
    fallen = estimate["interval"][1] < earlier["accuracy"] - _LEAST_LOSS
    if beats_chance(earlier) and not shows_skill and (fallen or not beats_chance(estimate)):
        return (
            f"it scores {100 * estimate['accuracy']:.0f} % on all its trials, where the earlier "
            f"model scored {100 * earlier['accuracy']:.0f} %"
        )
    return ""


def _knows_less(new: Model, old: Model) -> bool:
    return bool(new.class_trials.sum() < old.class_trials.sum())


def _on_newest(pairs: np.ndarray, must_win: bool) -> str:
    losses = pairs[:, 0] - pairs[:, 1]
    old, new = 100 * pairs.mean(axis=0)
    figures = f"{new:.0f} % of the {len(pairs)} newest trials, and the earlier model {old:.0f} %"
    if losses.mean() >= _LEAST_LOSS and losses.sum() >= _CLEAR * math.sqrt(losses @ losses):
        return f"it recognises {figures}"
    if must_win and new <= old:
        return f"it has fewer trials to go by, and recognises {figures}"
    return ""
