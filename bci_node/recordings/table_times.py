"""A table's column of times, in whatever unit, as its rate and its gaps."""

import re
from dataclasses import replace

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.column_kinds import name_key
from bci_node.metadata.limits import check_signal
from bci_node.metadata.rates import settle_rate
from bci_node.recordings.sample_times import SampleTimes, fit_sample_times

_UNITS = (("ms|msec|milliseconds", 1e-3), ("us|μs", 1e-6), ("sec|seconds|[^a-z]s", 1.0))
# Of seconds and their thousandths, only one puts a rate in this range.
_EEG_RATES = (20.0, 20_000.0)
_RESTART_SAMPLES = 100
_CLOCK = re.compile(r"(?:([0-9]{1,2}):)?([0-9]{1,2}):([0-9]{2}(?:[.,][0-9]{1,9})?)")


def clock_seconds(cells: np.ndarray) -> np.ndarray:
    """Times of day such as `2024-05-01 12:00:53.329`; NaN for anything else."""
    found = map(_CLOCK.search, cells.tolist())
    return np.array(
        [
            3600 * int(m[1] or 0) + 60 * int(m[2]) + float(m[3].replace(",", ".")) if m else np.nan
            for m in found
        ]
    )


def table_clock(
    name: str, times: np.ndarray | None, unit: str, stated: float, given: float | None
) -> tuple[float, SampleTimes | None, list[int], str]:
    """The rate, the clock, the rows where time starts again, and a note.

    `unit` is the column's name and unit. Its steps count samples if they are 1 and it names none.
    """
    step = None
    if times is not None and (known := np.abs(times) < 1e20).sum() > len(times) / 2:
        rows = np.arange(len(times))
        times = times if known.all() else np.interp(rows, rows[known], times[known])
        times, restarts = _without_restarts(times - times[0])
        step = _usual_step(times)
    seconds = _seconds_per_unit(step, unit) if step else None
    if not (seconds or stated or given):
        raise InputError(
            "It states no sampling rate, and has no column of times that shows one. "
            "Give it with --rate."
        )
    if times is None or not step:
        sfreq, note = settle_rate(stated, None, given)
        return sfreq, None, [], note
    rough = 1 / (step * seconds) if seconds else given or stated
    check_signal(name, 1, rough)
    clock = _fit(times / (step * rough), rough)
    measured = (clock.rate or rough) if seconds else None
    sfreq, note = settle_rate(stated, measured, given)
    gaps = dict(sorted((dict.fromkeys(restarts, 0.0) | clock.gaps).items()))
    return sfreq, replace(clock, rate=measured, gaps=gaps), restarts, note


def _without_restarts(times: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """Time starts again with each trial or run in some tables, and at midnight."""
    steps = np.diff(times, prepend=0.0)
    forward = steps[steps > 0]
    usual = float(np.median(forward)) if len(forward) else 0.0
    restarts = np.flatnonzero(steps < -_RESTART_SAMPLES * usual)
    if not len(restarts):
        return times, []
    steps[restarts] = usual
    return np.cumsum(steps), restarts.tolist()


def _usual_step(times: np.ndarray) -> float | None:
    """Over many rows, since times may be rounded or come in bursts."""
    moves = np.flatnonzero(np.diff(times)) + 1
    lag = min(max(len(moves) // 32, 1), 250)
    if len(moves) <= lag:
        return None
    step = float(
        np.median((times[moves[lag:]] - times[moves[:-lag]]) / (moves[lag:] - moves[:-lag]))
    )
    return step if step > 0 else None


def _seconds_per_unit(step: float, unit: str) -> float | None:
    for pattern, seconds in _UNITS:
        if re.search(rf"({pattern})\W*$", unit.casefold()) and name_key(unit) != "timestamps":
            return seconds
    if unit == "" or abs(step - 1) < 1e-9:
        return None
    units = (1.0, 1e-3, 1e-6, 1e-9)
    return next((s for s in units if _EEG_RATES[0] <= 1 / (step * s) < _EEG_RATES[1]), None)


def _fit(stamps: np.ndarray, sfreq: float) -> SampleTimes:
    period = stamps[-1] / (len(stamps) - 1)
    if period > 0 and np.abs(stamps - period * np.arange(len(stamps))).max() < 0.4 * period:
        return SampleTimes(stamps, {}, (), 1 / period)
    return fit_sample_times(stamps, sfreq)
