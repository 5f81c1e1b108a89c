"""What a method's own parameters may be, and the values that a search tries."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from calibration.errors import CalibrationError

TENTHS = tuple(step / 10 for step in range(10))


@dataclass(frozen=True)
class Parameter:
    """One parameter. An estimator that is given None for it searches its grid."""

    meaning: str
    grid: tuple[Any, ...] = ()  # mildest first, since the first of equal candidates wins
    low: float = 0.0
    high: float = math.inf
    whole: bool = False
    per_class: bool = False  # one value for all, or a value for each class
    choices: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        span = f"from {self.low:g} " + ("up" if self.high == math.inf else f"to {self.high:g}")
        each = ", or one for each class with commas between" if self.per_class else ""
        return f"a {'whole ' if self.whole else ''}number {span}{each}"

    def read(self, name: str, value: Any) -> Any:
        """The checked value, from text or from Python; a tuple where it is per class."""
        try:
            if self.choices:
                return self.choices[self.choices.index(value)]
            if not self.per_class:
                return self._number(value)
            parts = value.split(",") if isinstance(value, str) else np.ravel(value)
            return tuple(self._number(part) for part in parts)
        except (TypeError, ValueError):
            raise CalibrationError(f"{name} must be {self.allowed}, not {value!r}.") from None

    def _number(self, value: Any) -> float:
        number = float(value)
        if not (math.isfinite(number) and self.low <= number <= self.high):
            raise ValueError(value)
        if self.whole and not number.is_integer():
            raise ValueError(value)
        return int(number) if self.whole else number


BURSTS = Parameter(
    "what becomes of a burst that stands out among a class's trials; the paper would keep it",
    grid=("remove",),
    choices=("remove", "keep"),
)


def for_each_class(name: str, values: tuple[float, ...], n_classes: int) -> tuple[float, ...]:
    if len(values) not in (1, n_classes):
        raise CalibrationError(
            f"{name} has {len(values)} values for {n_classes} classes. "
            "Give one value, or one for each class."
        )
    return values * (n_classes // len(values))
