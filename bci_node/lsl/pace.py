"""Measuring the rate at which a stream's samples really come. It reads no clock."""

import math
from collections import deque
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from bci_node.metadata.rates import FAR, rounded_rate

# A rate counts once three spans in a row agree on it. Short spans tell early, and long ones
# tell better, above all of a bursty stream.
_SPANS = (8, 4, 1)
_MARK_SECONDS = 1.0
_AGREEMENT = 0.05
# A radio link that loses samples for a while can agree with itself to 5 %, but hardly to this.
_AGREEMENT_ON_ANOTHER = 0.02


class _Mark(NamedTuple):
    arrival: float
    stamp: float
    n_samples: int


class Pace:
    """`rate` is the stated one, unless the stream has steadily shown another from its start.

    An amplifier does not change its rate in mid-stream, and stamps that fall ever further behind
    may be a backlog. Such a rate is only told, as `stray`.
    """

    def __init__(self, stated: float) -> None:
        self.stated = self.rate = stated
        self.stray: float | None = None
        self.doubtful = False
        """The rate looks wrong, but no other has been found yet."""
        self._confirmed = False
        self._marks: deque[_Mark] = deque(maxlen=3 * _SPANS[0] + 1)
        self._steps: deque[float] = deque(maxlen=50)
        self._last = _Mark(-math.inf, 0.0, 0)

    @property
    def measured(self) -> bool:
        return len(self._marks) > 3

    def advance(self, now: float, n_samples: int, newest: float) -> None:
        """Take `n_samples` that arrived at `now`, of which the last is stamped `newest`."""
        last, marks = self._last, self._marks
        stamp = newest if math.isfinite(newest) else now
        self._last = mark = _Mark(now, stamp, last.n_samples + n_samples)
        if marks and now - last.arrival > 0.5 * n_samples / self.stated:  # not the rest of a chunk
            self._steps.append((stamp - last.stamp) * self.stated / n_samples)
        if not marks or now - marks[-1].arrival >= _MARK_SECONDS:
            marks.append(mark)
            self._judge()
        self.doubtful = False
        if not self._confirmed and self.rate == self.stated:
            since = marks[max(len(marks) - 4, 0)]
            if now - since.arrival > _MARK_SECONDS / 4:
                rates = _rates(since, mark)
                self.doubtful = all(_far(rate, self.stated) for rate in rates)
                if self.doubtful and self.measured and not self.stray:
                    self.stray = rounded_rate(rates[0])

    def _agree(self, rates: tuple[float, ...]) -> bool:
        tolerance = _AGREEMENT_ON_ANOTHER if _far(min(rates), self.stated) else _AGREEMENT
        return max(rates) < (1 + tolerance) * min(rates)

    def _judge(self) -> None:
        self.stray = None
        for span in _SPANS:
            if len(marks := list(self._marks)[::-span][3::-1]) < 4:
                continue
            arriving, stamped = _rates(marks[0], marks[-1])
            by_arrival, by_stamps = zip(*(_rates(a, b) for a, b in pairwise(marks)), strict=True)
            if self._agree(by_stamps) and not _far(arriving, stamped):
                self._settle(stamped, span, may_follow=not self._has_holes())
                return
            if self._agree(by_arrival):
                is_backlog = arriving < self.stated and not _far(stamped, self.stated)
                self._settle(
                    arriving, span, may_follow=not is_backlog and not self._has_holes(arriving)
                )
                return

    def _has_holes(self, rate: float = 0.0) -> bool:
        """Whether most chunks follow each other at the stated rate, so that the rest are lost."""
        on_time = bool(self._steps) and abs(median(self._steps) - 1) < _AGREEMENT
        return on_time and rate < self.stated

    def _settle(self, rate: float, span: int, may_follow: bool) -> None:
        if not _far(rate, self.stated):
            self.rate, self._confirmed = self.stated, True
        elif self._confirmed or not may_follow:
            self.stray = rounded_rate(rate)
        elif self.rate == self.stated or abs(rate / self.rate - 1) > max(FAR / span, 0.03):
            self.rate = rounded_rate(rate)


def _rates(first: _Mark, last: _Mark) -> tuple[float, float]:
    """By the times of arrival, and by the stamps."""
    n_samples = last.n_samples - first.n_samples
    arriving, stamped = last.arrival - first.arrival, last.stamp - first.stamp
    return n_samples / arriving, n_samples / stamped if stamped > 0 else math.inf


def _far(rate: float, other: float) -> bool:
    return not abs(rate / other - 1) <= FAR
