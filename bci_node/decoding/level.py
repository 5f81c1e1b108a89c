"""Following the overall size of the signal, which another day or amplifier may change."""

import math
import statistics
from collections import deque

from bci_node.decoding.gate import SURVEY_SECONDS

_MEMORY_SECONDS = 30.0
# The logarithm of the size varies this much between ordinary sessions, and between seconds.
_USUAL, _BY_SECOND = 0.2, 0.4
_MOST = math.log(10)


class Level:
    """`gain` undoes a change of size, but is exactly 1 while the change is an ordinary one.

    Weak signal looks like imagery, which also lowers the power, so it would fire commands.
    """

    def __init__(self) -> None:
        self._logs: deque[float] = deque(maxlen=round(_MEMORY_SECONDS / SURVEY_SECONDS))
        self.gain = 1.0

    def learn(self, ratio: float) -> None:
        """Take the size of a clean second, over the calibration's."""
        self._logs.append(min(max(math.log(max(ratio, 1e-9)), -_MOST), _MOST))
        change = statistics.median(self._logs)
        ordinary = _USUAL + _BY_SECOND / math.sqrt(len(self._logs))
        self.gain = math.exp(ordinary**2 / change - change) if abs(change) > ordinary else 1.0
