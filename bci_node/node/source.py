"""One connection to an amplifier, ready for the model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylsl import local_clock

from bci_node.lsl.inlet import EegInlet
from bci_node.lsl.timeline import Timeline


class Source:
    """An open inlet, its timing, and which of its channels are the model's."""

    def __init__(self, inlet: EegInlet, picks: Sequence[int]) -> None:
        self.inlet = inlet
        self.header = inlet.header
        self.timeline = Timeline(inlet.rate, inlet.opened_at)
        self.clock_offset = inlet.clock_offset()
        self.n_received = 0

        columns = [inlet.layout.columns[pick] for pick in picks]
        in_order = columns == list(range(columns[0], columns[-1] + 1))
        # A slice copies nothing, and most streams need no more than that.
        self._columns = slice(columns[0], columns[-1] + 1) if in_order else np.array(columns)
        to_uv = inlet.layout.to_uv[list(picks)]
        self._to_uv = None if (to_uv == 1).all() else to_uv

    @property
    def to_local(self) -> float:
        """What to add to a stamp to be on this computer's clock."""
        return self.clock_offset + self.timeline.shift

    def pull(self, timeout: float, at_least: int) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """As `Inlet.pull_rows`; afterwards `timeline` says what to make of the samples."""
        rows, stamps = self.inlet.pull_rows(timeout, at_least)
        self.n_received += len(stamps)
        if len(stamps):
            self.timeline.advance(local_clock(), len(stamps), stamps.item(-1) + self.clock_offset)
        else:
            self.timeline.advance(local_clock())
        return rows, stamps

    def microvolts(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Pulled rows as the decoder takes them: (the model's channels, n_times)."""
        samples = rows[:, self._columns]
        if self._to_uv is not None:
            with np.errstate(all="ignore"):  # The decoder gates what overflows.
                samples = samples * self._to_uv
        return samples.T

    def describe(self) -> dict[str, Any]:
        header = self.header
        return {
            "name": header.name,
            "source_id": header.source_id,
            "uid": header.uid,
            "sfreq": header.sfreq,
        }
