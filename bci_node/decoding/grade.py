"""How far a model may be trusted, and for what, going by its calibration."""

import math
from collections.abc import Mapping
from typing import Any

from bci_node.decoding.model import Model

SIGNIFICANT = 0.05
GRADES = ("chance", "weak", "usable", "good")
USES = ("practice", "paced", "self-paced")
MOST_FALSE_PER_MINUTE = 3.0

# Shares of the way from chance to perfect: 70 % and 85 % for two classes.
_USABLE, _GOOD = 0.4, 0.7
# Of the cues, and of the commands that answer them.
_ANSWERED, _MOST_WRONG = 0.5, 0.2


def beats_chance(scores: Mapping[str, Any]) -> bool:
    """`scores` is a model's estimate, or an evaluation's document."""
    return bool(scores["p_value"] < SIGNIFICANT and scores["interval"][0] > scores["chance"])


def commands_come(right: float, wrong: float, n_cues: float) -> bool:
    """Whether half of the cues give their command, with a standard error to spare, and few err."""
    if not 0 < right <= n_cues:
        return False
    share = right / n_cues
    cautious = share - math.sqrt(share * (1 - share) / n_cues)
    return cautious >= _ANSWERED and wrong <= _MOST_WRONG * (right + wrong)


def judge(estimate: Mapping[str, Any], cued_in_blocks: bool) -> tuple[str, str]:
    """The grade and the use that these figures earn."""
    if not beats_chance(estimate):
        return "chance", "practice"
    if cued_in_blocks:
        return "weak", "practice"
    # Halfway to the interval's lower end: few trials should not earn a confident verdict.
    accuracy, chance = estimate["accuracy"], estimate["chance"]
    margin = (accuracy - estimate["interval"][0]) / 2
    gain, paced_gain = (
        (share - margin - chance) / (1 - chance)
        for share in (accuracy, _figure(estimate, "paced", "accuracy", accuracy))
    )
    right, wrong, missed = (
        _figure(estimate, "commands", key, 0) for key in ("right", "wrong", "missed")
    )
    come = commands_come(right, wrong, right + wrong + missed)
    # Without rest, nothing says that the node keeps quiet when it is not being addressed.
    is_quiet = _figure(estimate, "commands", "false_per_minute", math.inf) <= MOST_FALSE_PER_MINUTE
    if paced_gain < _USABLE and not (come and is_quiet):
        return "weak", "practice"
    is_good = come and gain >= _GOOD and not estimate.get("doubts")
    return "good" if is_good else "usable", "self-paced" if come and is_quiet else "paced"


def grade(model: Model) -> str:
    """One of `GRADES`."""
    return _judgement(model)[0]


def use(model: Model) -> str:
    """One of `USES`."""
    return _judgement(model)[1]


def _judgement(model: Model) -> tuple[str, str]:
    """What the model holds; a model of format 1 holds only the figures."""
    estimate = model.estimate
    earned = judge(estimate, bool(model.provenance.get("cued_in_blocks")))
    if estimate.get("grade") not in GRADES:
        return earned
    if estimate["grade"] in ("chance", "weak"):
        return estimate["grade"], "practice"
    return estimate["grade"], estimate["use"] if estimate.get("use") in USES else earned[1]


def _figure(estimate: Mapping[str, Any], group: str, key: str, otherwise: float) -> float:
    figures = estimate.get(group)
    value = figures.get(key) if isinstance(figures, dict) else None
    return value if isinstance(value, int | float) else otherwise
