"""Noticing samples that come in another unit than they claim."""

import math
import statistics

import numpy as np

_UNITS = {-1: "nanovolts", 1: "millivolts", 2: "volts", -2: "picovolts", 3: "kilovolts"}
_TOLERANCE = 5.0


def unit_gain(ratio: float) -> float:
    """The power of 1000 that undoes `ratio`, the signal's size over the calibration's; or 1.

    EEG differs between days by a factor of two or three, never by a thousand.
    """
    if not 0 < ratio < math.inf:
        return 1.0
    exponent = round(-math.log(ratio, 1000))
    gain = 1000.0**exponent if exponent in _UNITS else 1.0
    return gain if 1 / _TOLERANCE < ratio * gain < _TOLERANCE else 1.0


def size_ratio(power: np.ndarray, amplitudes_uv: np.ndarray) -> float:
    """The RMS of the median channel over its RMS in the calibration."""
    return statistics.median((np.sqrt(power) / amplitudes_uv).tolist())


def unit_name(gain: float) -> str:
    return _UNITS[round(math.log(gain, 1000))]
