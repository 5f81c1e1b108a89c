"""How far a model may be trusted, going by its calibration."""

from collections.abc import Mapping
from typing import Any

from bci_node.decoding.model import Model

SIGNIFICANT = 0.05
GRADES = ("chance", "weak", "usable", "good")

# Shares of the way from chance to perfect: 70 % and 85 % for two classes.
_USABLE, _GOOD = 0.4, 0.7


def beats_chance(scores: Mapping[str, Any]) -> bool:
    """`scores` is a model's estimate, or an evaluation's document."""
    return bool(scores["p_value"] < SIGNIFICANT and scores["interval"][0] > scores["chance"])


def grade(model: Model) -> str:
    """One of `GRADES`: the one that the model holds, or else what its accuracy earns."""
    estimate = model.estimate
    if estimate.get("grade") in GRADES:
        return str(estimate["grade"])
    if not beats_chance(estimate):
        return "chance"
    if model.provenance.get("cued_in_blocks"):
        return "weak"
    # Halfway to the interval's lower end: few trials should not earn a confident verdict.
    cautious = (estimate["accuracy"] + estimate["interval"][0]) / 2
    gain = (cautious - estimate["chance"]) / (1 - estimate["chance"])
    return "good" if gain >= _GOOD else "usable" if gain >= _USABLE else "weak"
