"""The signal gate: which channels of a block cannot be trusted, and why."""

import numpy as np

from bci_node.decoding.model import Model
from bci_node.dsp.filter_bank import Blocks, FilterBank
from bci_node.dsp.limits import RepeatMeter

_QUIET_SHARE = 0.1  # of a channel's usual RMS
_QUIET_SECONDS = 0.3
_GROSS = 8.0  # times the limit: more than the filters would forget within the window
_RAIL_UV = 1000.0  # below the range of any EEG amplifier
_MAX_NAMED = 4


class Gate:
    """Compares each block with the limits of the calibration."""

    def __init__(self, model: Model, blocks: Blocks, bank: FilterBank) -> None:
        self._model = model
        self._bank = bank
        self._watched = bank.filtered[:2]
        self._repeats = RepeatMeter(blocks, len(model.channels))
        # One row for each test, so that one comparison judges them all.
        self._measures = np.zeros((4, len(model.channels)))
        self._peaks, self._repeats.share, self._quiet = self._measures[:2], *self._measures[2:]
        self._limits = np.empty_like(self._measures)
        self._limits[2], self._limits[3] = model.repeat_limits, blocks.count(_QUIET_SECONDS)
        self._passed = np.ones(self._measures.shape, dtype=bool)
        self._all_passed = self._passed.tobytes()
        self.set_gain(1.0)

    def set_gain(self, gain: float) -> None:
        """The samples times `gain` are microvolts."""
        self._gain = gain
        self._limits[:2] = self._model.peak_limits_uv / gain
        self._floor = _QUIET_SHARE * self._model.amplitudes_uv / gain
        self._quiet[:] = 0

    def check(self) -> np.ndarray | None:
        """A mask of the faulty channels in the bank's newest block, or None if there are none."""
        np.maximum.reduce(np.abs(self._watched), axis=1, out=self._peaks)
        # NaN compares false, and so fails. Comparing bytes is much quicker than `all`.
        np.less_equal(self._measures, self._limits, out=self._passed)
        return None if self._passed.tobytes() == self._all_passed else ~self._passed.min(axis=0)

    def follow(self) -> None:
        """Measure flatness and clipping. They take several blocks to show, so this can wait."""
        self._repeats.measure(self._bank.block)
        self._quiet += 1
        self._quiet *= self._peaks[1] < self._floor

    def broken(self) -> np.ndarray:
        """The channels whose filter state is no longer finite."""
        return ~(self._peaks.max(axis=0) < 1e100)

    def overdriven(self) -> np.ndarray:
        """The channels whose filters would ring for seconds."""
        return np.logical_or(*(self._peaks > _GROSS * self._limits[:2]))

    def explain(self, faulty: np.ndarray) -> str:
        """Name the channels of a mask that `check` found, by their most telling fault."""
        stuck = ~self._passed[2]
        with np.errstate(invalid="ignore", over="ignore"):
            at_rail = np.abs(self._bank.block).max(axis=0) * self._gain > _RAIL_UV
        moving = ~(self._bank.block == self._bank.block[0]).all(axis=0)
        large = "large movement" if faulty.sum() > 2 else "electrode pop or movement"
        causes = (
            ("NaN or infinity", self.broken()),
            ("clipping", stuck & moving),
            ("flat or clipping", stuck & at_rail),
            ("flat signal", stuck | ~self._passed[3]),
            (large, faulty),
        )
        cause, mask = next((text, mask & faulty) for text, mask in causes if (mask & faulty).any())
        return f"{cause} on {self.name(mask)}"

    def name(self, mask: np.ndarray) -> str:
        """The channels of a mask, as the person at the amplifier knows them."""
        prefix = "" if self._model.labelled else "channel "
        names = [prefix + self._model.channels[index] for index in np.flatnonzero(mask)]
        more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
        return ", ".join(names[:_MAX_NAMED]) + more
