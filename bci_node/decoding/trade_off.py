"""The trade-off between false commands and right ones, as calibration measured it."""

from dataclasses import dataclass

import numpy as np

from bci_node.errors import InputError

FALSE_RATES = (0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0)


def next_false_rate(rate: float | None, direction: int) -> float:
    """The neighbour above (1) or below (-1) among `FALSE_RATES`; an unknown rate counts as 1."""
    beyond = [own for own in FALSE_RATES[::direction] if direction * (own - (rate or 1.0)) > 0]
    return beyond[0] if beyond else FALSE_RATES[::direction][-1]


@dataclass(frozen=True)
class TradeOff:
    """Each field has an entry for each of `false_rates`, which are commands a minute at rest."""

    false_rates: tuple[float, ...]
    thresholds: tuple[tuple[float, ...], ...]
    """One for each class."""
    right: tuple[float, ...]
    wrong: tuple[float, ...]
    """Shares of the cues, by their first command, out of fold."""
    counted: tuple[float | None, ...]
    """The false commands a minute that the calibration's own rest gave; None without rest."""

    def thresholds_at(self, false_rate: float) -> tuple[float, ...]:
        by_class = zip(*self.thresholds, strict=True)
        return tuple(round(self._at(false_rate, own), 4) for own in by_class)

    def outcomes_at(self, false_rate: float) -> tuple[float, float]:
        """The shares of cues to expect a right and a wrong first command for."""
        return self._at(false_rate, self.right), self._at(false_rate, self.wrong)

    def _at(self, false_rate: float, values: tuple[float, ...]) -> float:
        lowest, highest = self.false_rates[0], self.false_rates[-1]
        if not lowest <= false_rate <= highest:
            raise InputError(
                f"The false rate must be from {lowest:g} to {highest:g} a minute, "
                f"not {false_rate:g}."
            )
        return float(np.interp(np.log(false_rate), np.log(self.false_rates), values))
