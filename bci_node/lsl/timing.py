"""Judging a regular stream's timing: is it late, has it lost samples, and whose clock is that?

There are two witnesses. The stamps can be wrong (a foreign clock, a step), and so can the count of
samples against our own clock (lost samples). Signal is called late only when both say so.
This file reads no clock: the caller passes the time.
"""

import math

# Bluetooth bridges deliver bursts up to 0.5 s apart, and a stall must show within 1 s.
STALL_SECONDS = 0.75

# How far a nominal rate may be off before the shortfall counts, as a share of the time passed.
_RATE_ERROR = 0.05
# Stamps beyond these are from another clock. Some players stamp a chunk ahead.
_MAX_AHEAD_SECONDS = 0.5
_MAX_BEHIND_SECONDS = 1.0
_CLOCK_DRIFT = 0.01
_STEP_SECONDS = 0.25
# Bridging a smaller hole does less harm than starting the window again.
_MIN_LOSS_SECONDS = 0.05
_MAX_LOSS_SECONDS = 1.0
# A script that sleeps between pushes runs this much slow, and has lost nothing.
_MAX_DRAG = 0.3
_CONFIRM_SECONDS = 0.25
_JITTER_MEMORY_SECONDS = 60.0
_SETTLE_SECONDS = 0.5


class Timing:
    """Follows one stream. Call `advance` for each pull, even an empty one, and then read:

    - `shift`: add it to the stamps to be on our clock; zero unless the sender's is foreign.
    - `old`: these samples are a backlog. Drop them.
    - `broken`: these samples do not continue the ones last used. Restart whatever has state.
    - `suspect`: samples seem to be missing, but may yet come in a burst.
    """

    def __init__(self, rate: float, now: float) -> None:
        self.shift = 0.0
        self.old = False
        self.broken = False
        self.started = False
        self.gaps = 0
        self.clock_steps = 0
        self.arrived_at = now
        self._period = 1 / rate
        self._newest = 0.0
        self._stepped_at = -math.inf
        self._overdue = 0.0  # By count: how much signal should have come by now, and has not.
        self._backlog: _Backlog | None = None
        self._holes = _Holes()

    @property
    def suspect(self) -> bool:
        return self._holes.suspect

    def advance(self, now: float, n_samples: int = 0, newest: float = math.nan) -> None:
        """Take `n_samples` that arrived at `now`, of which the last is stamped `newest`."""
        if not n_samples:
            if not self.started:
                self.arrived_at = now
            return
        if not math.isfinite(newest):
            newest = now - self.shift
        duration = n_samples * self._period
        elapsed, age = now - self.arrived_at, now - newest - self.shift
        step = newest - self._newest if self.started else duration
        # The first of these samples is the oldest that would be acted on.
        late = max(elapsed, min(self._overdue + elapsed, age + step)) > STALL_SECONDS
        self.arrived_at, self._newest, self.started = now, newest, True
        if late and self._backlog is None:
            self._backlog = _Backlog()
        self.broken = False
        self.old = self._backlog is not None
        # A backlog gets no allowance: a twentieth of a long one is itself too old.
        allowance = 0.0 if self.old else _RATE_ERROR * duration
        self._overdue = max(0.0, self._overdue + elapsed - duration - allowance)

        if self._backlog is not None:
            caught_up = self._overdue < _STEP_SECONDS
            if caught_up or self._backlog.has_settled(now, self._overdue, age):
                self.gaps += not caught_up
                self._backlog = None
                self._break()
                self._follow_clock(now, age, 0.0)
        elif self._follow_clock(now, age, elapsed):
            # A lone jump forwards may hide lost samples. A clock that keeps jumping hides nothing.
            lone = now - self._stepped_at > 2.0
            self._stepped_at = now
            if lone and step - duration > _STEP_SECONDS:
                self._break()
        else:
            self.clock_steps += step < -_STEP_SECONDS
            if self._holes.is_confirmed(now, step - duration, duration):
                self.gaps += 1
                self._break()
            elif age < self._overdue and not self.suspect:
                self._overdue = max(age, 0.0)

    def _break(self) -> None:
        self.broken = True
        self._overdue = 0.0
        self._holes.forget()

    def _follow_clock(self, now: float, age: float, elapsed: float) -> bool:
        """Keep `shift` up to date; True if it had to jump."""
        if age >= -_MAX_AHEAD_SECONDS and age - self._overdue <= _MAX_BEHIND_SECONDS:
            if self.shift:  # The quickest delivery is the best estimate of a foreign clock.
                self.shift += min(age, _CLOCK_DRIFT * elapsed)
                if abs(self.shift) < _MIN_LOSS_SECONDS:
                    self.shift = 0.0
            return False
        own_age = now - self._newest
        self.shift = 0.0 if abs(own_age) < _STEP_SECONDS else own_age
        self.clock_steps += 1
        return True


class _Backlog:
    """Tells a backlog that is draining or growing from a stream that has simply moved on."""

    def __init__(self) -> None:
        self._ends_at = -math.inf
        self._lowest = self._previous = math.inf
        self._n_periods = -1  # The first call only sets the starting point.

    def has_settled(self, now: float, overdue: float, age: float) -> bool:
        self._lowest = min(self._lowest, overdue)
        if now < self._ends_at:
            return False
        change, usual = self._lowest - self._previous, _RATE_ERROR * _SETTLE_SECONDS
        self._ends_at, self._previous, self._lowest = now + _SETTLE_SECONDS, self._lowest, math.inf
        self._n_periods += 1
        if age < _STEP_SECONDS:
            return change > -2 * usual
        # Growth shows only between two whole periods.
        return self._n_periods > 1 and abs(change) < usual


class _Holes:
    """Finds holes in the stamps that no burst fills.

    A bridge that stamps on arrival shows a late burst as a hole, followed by stamps that are too
    close. So a hole is a loss only if it is beyond this stream's habit and stops shrinking.
    """

    def __init__(self) -> None:
        self._jitter = 0.0
        self.forget()

    def forget(self) -> None:
        self.suspect = False
        self._missing = self._peak = self._lowest = self._shrank_at = 0.0

    def is_confirmed(self, now: float, hole: float, duration: float) -> bool:
        if 0 < hole < _MAX_DRAG * duration:
            hole = 0.0
        allowance = _RATE_ERROR * duration
        self._missing = max(0.0, self._missing + hole - allowance)
        self._peak = max(self._missing, self._peak - allowance)
        fading = 1 - min(1.0, duration / _JITTER_MEMORY_SECONDS)
        self._jitter = max(self._jitter * fading, self._peak - self._missing)
        was_suspect = self.suspect
        usual = min(max(3 * self._jitter, _MIN_LOSS_SECONDS), _MAX_LOSS_SECONDS)
        self.suspect = self._missing > usual
        if not was_suspect or self._missing < self._lowest - _MIN_LOSS_SECONDS / 2:
            self._lowest, self._shrank_at = self._missing, now
        return self.suspect and now - self._shrank_at >= _CONFIRM_SECONDS
