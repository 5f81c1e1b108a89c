"""When each sample was really taken, and where samples were lost, from stamps that jitter.

Bridges stamp samples as they arrive. Compare each stamp with the sample count: late delivery
raises that lag for a moment, and a loss raises it for good. So the floor of the lag gives both
the true times and the losses.
"""

from dataclasses import dataclass

import numpy as np

# Late samples mostly catch up within this time; a longer backlog is found as it shrinks.
CATCH_UP_SECONDS = 20.0
SMALLEST_GAP_SECONDS = 0.02
# Small losses that come this close together add up to one gap.
GAP_SPAN_SECONDS = 2.0
CLOCK_STEP_SECONDS = 1.0
_UNCONFIRMED_SECONDS = 5.0
# A lag that shrinks faster than any clock drifts, and by this much in all, was a backlog.
_MAX_DRIFT = 0.005
_SMALLEST_BACKLOG_SECONDS = 0.2


@dataclass(frozen=True, eq=False)
class SampleTimes:
    times: np.ndarray
    """When each sample was taken; never decreasing."""
    gaps: dict[int, float]
    """Seconds lost before each of these samples."""
    steps_back: tuple[float, ...]
    """How far the stamps stepped back each time that they did. `times` has this undone."""
    rate: float | None = None
    """As measured; None if the stamps are too few."""
    backlog_seconds: float = 0.0
    """The longest backlog that was slow to clear. `times` has this undone too."""


def fit_sample_times(stamps: np.ndarray, sfreq: float) -> SampleTimes:
    count = np.arange(len(stamps))
    period = _true_period(stamps, sfreq)
    lag = stamps - stamps[0] - count * period
    floor = _floor(lag, min(round(CATCH_UP_SECONDS * sfreq), len(lag)) | 1)
    _doubt_the_end(lag, floor, min(round(_UNCONFIRMED_SECONDS * sfreq), len(lag)))
    jitter = float(np.percentile(lag - floor, 75))
    step = np.diff(floor, prepend=floor[0])
    back = np.where(step < -max(CLOCK_STEP_SECONDS, 2 * jitter), -step, 0.0)
    floor += np.cumsum(back)
    was_behind = _undo_backlogs(floor, period)
    # From here on in seconds of signal, which differ for a recording made faster than real time.
    pace = period * sfreq
    tolerance = max(SMALLEST_GAP_SECONDS, 1.5 / sfreq, 1.5 * jitter / pace)
    return SampleTimes(
        times=np.maximum.accumulate(stamps[0] + count * period + floor),
        gaps=_gaps(floor / pace, tolerance, sfreq),
        steps_back=tuple(back[back > 0].tolist()),
        rate=1 / period if len(stamps) >= 4 * sfreq else None,
        backlog_seconds=float((lag + np.cumsum(back) - floor).max()) if was_behind else 0.0,
    )


def _undo_backlogs(floor: np.ndarray, period: float) -> bool:
    """Lower, in place, each rise that is later made good: lost samples never come back."""
    slope = _MAX_DRIFT * period * np.arange(len(floor))
    tilted = floor + slope
    excess = tilted - np.minimum.accumulate(tilted[::-1])[::-1]
    found = False
    edges = np.flatnonzero(np.diff(excess > 0, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2).tolist():
        if (height := excess[start:stop].max()) < _SMALLEST_BACKLOG_SECONDS:
            continue
        lag = floor[max(2 * start - stop, 0) : stop + 1]
        rose = lag.max() - lag[0] > height / 2
        if rose or np.diff(lag).min() > -height / 2:  # or else a clock was set back a little
            lag[:], found = np.minimum.accumulate(lag[::-1])[::-1], True
    return found


def _true_period(stamps: np.ndarray, sfreq: float) -> float:
    """The nominal period, unless most seconds of the recording agree on another."""
    block = max(round(sfreq), 1)
    n_blocks = len(stamps) // block
    if n_blocks < 4:
        return 1 / sfreq
    blocks = stamps[: n_blocks * block].reshape(n_blocks, block)
    periods = np.diff((blocks - np.arange(block) / sfreq).min(axis=1)) / block
    period = float(np.median(periods))
    if abs(periods.mean() * sfreq - 1) < _MAX_DRIFT / 5 and abs(period * sfreq - 1) > _MAX_DRIFT:
        return float(periods.mean())  # It was behind for most of the time, and caught up.
    spread = float(np.median(np.abs(periods - period)))
    return period if period > 0 and abs(period - 1 / sfreq) > spread else 1 / sfreq


def _floor(lag: np.ndarray, width: int) -> np.ndarray:
    """The lower edge of the lag, without bumps and dips narrower than `width`. Steps stay sharp."""
    from scipy.ndimage import grey_closing, grey_opening  # slow to load, and many files need none

    padded = np.concatenate([np.full(width, lag[:width].min()), lag, np.full(width, lag[-1])])
    opened = grey_opening(padded, size=width, mode="nearest")
    return grey_closing(opened, size=width, mode="nearest")[width:-width]


def _doubt_the_end(lag: np.ndarray, floor: np.ndarray, n_last: int) -> None:
    """The last samples had no time to catch up: forgive a rise like those made good before."""
    if n_last and 0 < floor[-1] - floor[-n_last] <= (lag - floor).max():
        floor[-n_last:] = floor[-n_last]


def _gaps(floor: np.ndarray, tolerance: float, sfreq: float) -> dict[int, float]:
    span = max(round(GAP_SPAN_SECONDS * sfreq), 1)
    step = np.diff(floor, prepend=floor[0])
    earlier = floor[np.maximum(np.arange(len(floor)) - span, 0)]
    gaps: dict[int, float] = {}
    counted = 0
    # A sender that merely runs slow raises the floor too, but never by a whole sample at once.
    for i in np.flatnonzero((floor - earlier > tolerance) & (step > 0.9 / sfreq)).tolist():
        start = max(i - span, counted)
        if (lost := floor[i] - floor[start]) > tolerance:
            gaps[int(start + 1 + step[start + 1 : i + 1].argmax())] = float(lost)
            counted = i
    return gaps


def timing_notes(clock: SampleTimes) -> list[str]:
    notes = []
    if clock.steps_back:
        notes.append("The EEG's time stamps step back, so cues after that may be misplaced.")
    if clock.backlog_seconds:
        notes.append(
            f"The EEG came up to {clock.backlog_seconds:.1f} s late and caught up. Cues are "
            "placed as if it had come on time."
        )
    return notes
