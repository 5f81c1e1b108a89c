"""The geometry of the report's charts. The template turns it into SVG, and escapes every name."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

Span = tuple[float, float]


@dataclass(frozen=True)
class Axes:
    """Maps data to the pixels of a chart, inside margins that leave room for the ticks."""

    width: int
    height: int
    x_span: Span
    y_span: Span
    left: int = 46
    below: int = 38
    above: int = 10
    marks: tuple[tuple[float, str], ...] = ()
    """Labelled places on the x axis, in place of round values."""

    @property
    def right(self) -> int:
        return self.width - 12

    @property
    def bottom(self) -> int:
        return self.height - self.below

    def x(self, value: float) -> float:
        return _place(value, self.x_span, (self.left, self.right))

    def y(self, value: float) -> float:
        return _place(value, self.y_span, (self.bottom, self.above))

    def points(self, xs: Iterable[float], ys: Iterable[float]) -> str:
        pairs = zip(xs, ys, strict=True)
        return " ".join(f"{self.x(x)},{self.y(y)}" for x, y in pairs if math.isfinite(y))

    @property
    def x_marks(self) -> list[tuple[float, str]]:
        values = ticks(self.x_span, (self.right - self.left) // 30)
        return list(self.marks) or [(value, f"{value:g}") for value in values]

    @property
    def y_ticks(self) -> list[float]:
        return ticks(self.y_span, (self.bottom - self.above) // 28)


def _place(value: float, span: Span, pixels: Span) -> float:
    """A value beyond the span stays at its edge."""
    return round(float(np.interp(value, span, pixels)), 1)


def ticks(span: Span, most: int) -> list[float]:
    """Round values within `span`, with at most `most` steps between its ends."""
    low, high = span
    least = (high - low) / max(most, 1) or 1.0
    decade = 10 ** math.floor(math.log10(least))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [round(count * step, 9) for count in counts]


def decibel_span(levels: np.ndarray, depth: float = 50.0) -> Span:
    """Holds `levels`, but no more than `depth` below their top: a notch would flatten the rest."""
    high = 5 * math.ceil(levels.max() / 5 + 0.1)
    return max(5 * math.floor(levels.min() / 5 - 0.1), high - depth), high
