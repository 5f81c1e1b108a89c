"""Whether a model's values and arrays make sense together, so that the decoder need not ask."""

from collections.abc import Callable
from dataclasses import fields
from typing import Any

import numpy as np

from bci_node.decoding.model import Model
from bci_node.decoding.trade_off import TradeOff
from bci_node.metadata.markers import MAX_CLASSES
from calibration.features import KINDS, SCALES, n_features

UPDATE_RATES_HZ = (2.0, 125.0)
WINDOWS_SECONDS = (0.2, 10.0)
THRESHOLD_LIMITS = (0.01, 1.0)

_MAX_SIZES = {"bands": 16, "sets": 128, "filters": 1024, "channels": 1024, "patterns": 1024}
_LARGEST_VALUE = 1e30

Rule = Callable[[Any], bool]


def _number(low: float, high: float) -> Rule:
    return lambda value: type(value) in (int, float) and low <= value <= high


def _tuple_of(rule: Rule) -> Rule:
    return lambda value: isinstance(value, tuple) and all(map(rule, value))


def _rising_pair(low: float, high: float) -> Rule:
    numbers = _tuple_of(_number(low, high))
    return lambda value: numbers(value) and len(value) == 2 and value[0] < value[1]


def _text(value: Any) -> bool:
    # JSON can spell half a surrogate pair, which no terminal or stream can take.
    return (
        isinstance(value, str) and value != "" and value.encode(errors="ignore").decode() == value
    )


def _names(value: Any) -> bool:
    return _tuple_of(_text)(value) and len(set(value)) == len(value)


def _estimate(value: Any) -> bool:
    share = _number(0, 1)
    return (
        isinstance(value, dict)
        and all(share(value.get(key)) for key in ("accuracy", "chance", "p_value"))
        and isinstance(value.get("interval"), list)
        and _rising_pair(0, 1)(tuple(value["interval"]))
    )


_thresholds = _tuple_of(_number(*THRESHOLD_LIMITS))


def _trade_off(table: TradeOff) -> bool:
    shares, rate = _tuple_of(_number(0, 1)), _number(0, 1e4)
    return (
        _tuple_of(_number(1e-3, 1e3))(table.false_rates)
        and _tuple_of(_thresholds)(table.thresholds)
        and shares(table.right)
        and shares(table.wrong)
        and _tuple_of(lambda value: value is None or rate(value))(table.counted)
        and {len(column) for column in vars(table).values()} == {len(table.false_rates)}
        and len(table.false_rates) > 1
        and list(table.false_rates) == sorted(set(table.false_rates))
    )


_RULES: dict[str, Rule] = {
    "classes": lambda value: _names(value) and 2 <= len(value) <= MAX_CLASSES,
    "markers": _tuple_of(_tuple_of(_text)),
    "rest_class": lambda value: value is None or _text(value),
    "channels": _tuple_of(_text),
    "labelled": lambda value: isinstance(value, bool),
    "sfreq": _number(1, 1e6),
    "band": _rising_pair(0.01, 1e6),
    "interval": _rising_pair(-60, 600),
    "window_seconds": _number(WINDOWS_SECONDS[0] / 4, WINDOWS_SECONDS[1] * 2),
    "update_rate": _number(UPDATE_RATES_HZ[0] / 2, UPDATE_RATES_HZ[1] * 2),
    "method": _text,
    "feature_kind": lambda value: value in KINDS,
    "scale": lambda value: value in SCALES,
    "thresholds": _thresholds,
    "trade_off": lambda value: value is None or _trade_off(value),
    "choice_bound": _number(1e-6, 1e6),
    "evidence_seconds": _number(0.01, 60),
    "dead_seconds": _number(0, 60),
    "pattern_names": _tuple_of(_text),
    "estimate": _estimate,
    "provenance": lambda value: isinstance(value, dict),
}


def model_problem(model: Model) -> str | None:
    """The first thing that is wrong with the model, or None."""
    for name, rule in _RULES.items():
        if not rule(getattr(model, name)):
            return f"its {name} is not valid"
    if len(model.markers) != len(model.classes) or model.rest_class not in (None, *model.classes):
        return "its markers or its rest class do not fit its classes"
    rows = (model.thresholds, *(model.trade_off.thresholds if model.trade_off else ()))
    if any(len(row) != len(model.classes) for row in rows):
        return "its thresholds do not fit its classes"
    return _array_problem(model) or _range_problem(model)


def _array_problem(model: Model) -> str | None:
    sizes = {
        "classes": len(model.classes),
        "channels": len(model.channels),
        "patterns": len(model.pattern_names),
    }
    for item in fields(Model):
        if "axes" not in item.metadata:
            continue
        array, axes = getattr(model, item.name), item.metadata["axes"]
        expected = tuple(
            axis if isinstance(axis, int) else sizes.setdefault(axis, size)
            for axis, size in zip(axes, array.shape, strict=False)
        )
        if array.ndim != len(axes) or array.shape != expected or array.size == 0:
            return f"its {item.name} has the wrong shape"
        known = array[~np.isnan(array)] if item.name == "positions" else array
        if not (np.abs(known) < _LARGEST_VALUE).all():
            return f"its {item.name} holds a value that is not finite"
    for axis, limit in _MAX_SIZES.items():
        if sizes[axis] > limit:
            return f"it has more than {limit} {axis}"
    per_set = n_features(sizes["filters"], model.feature_kind)
    if sizes["features"] != sizes["bands"] * sizes["sets"] * per_set:
        return "its weights do not fit its filters"
    if sizes["states"] - sizes["classes"] not in (0, 1):
        return "its weights do not fit its classes"
    return None


def _range_problem(model: Model) -> str | None:
    low, high = model.bands.T
    if not (model.band[0] <= low.min() and (low < high).all() and high.max() <= model.band[1]):
        return "its sub-bands lie outside its band"
    if tuple(model.bands[0]) != model.band or model.band[1] >= model.sfreq / 2:
        return "its band does not fit its filters or its rate"
    limits = (model.amplitudes_uv, model.peak_limits_uv, model.repeat_limits, model.class_trials)
    if not all((limit > 1 / _LARGEST_VALUE).all() for limit in limits):
        return "a limit or a count in it is not positive"
    return None
