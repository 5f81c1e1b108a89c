"""The signal gate: which channels of a block cannot be trusted, and why."""

import numpy as np

from bci_node.decoding.coherence import Coherence
from bci_node.decoding.model import Model
from bci_node.decoding.reference import ReferenceWatch
from bci_node.decoding.units import size_ratio
from bci_node.dsp.filter_bank import Blocks, FilterBank
from bci_node.dsp.limits import RepeatMeter

SURVEY_SECONDS = 0.5  # how often the last second is looked at as a whole

_QUIET_SHARE = 0.1  # of a channel's usual RMS
_QUIET_SECONDS = 0.3
_GROSS = 8.0  # times the limit: more than the filters would forget within the window
_RAIL_UV = 1000.0  # below the range of any EEG amplifier
_MOSTLY = 0.75
_MAX_NAMED = 4
_ALIKE = "one signal on every electrode (hum, or a bridge of gel)"
_UNRELATED = "noise in place of EEG (no contact)"


class Gate:
    """Compares each block with the calibration's limits, on the channels of the mask `used`."""

    def __init__(self, model: Model, blocks: Blocks, bank: FilterBank, used: np.ndarray) -> None:
        self._model, self._used = model, used
        self._bank = bank
        self._watched = bank.filtered[:2]
        self._repeats = RepeatMeter(blocks, len(model.channels))
        usual = model.class_covariances[0].mean(axis=0)[np.ix_(used, used)]
        self._coherence = Coherence(usual)
        self.reference = ReferenceWatch(usual)
        self._second = np.zeros((blocks.count(1.0), blocks.n_kept, len(model.channels)))
        self._n_survey = blocks.count(SURVEY_SECONDS)
        self._now = self._survey_at = 0
        self._unsound_at = np.zeros(len(model.channels))
        # One row for each test, so that one comparison judges them all.
        self._measures = np.zeros((5, len(model.channels)))
        self._peaks = self._measures[:2]
        self._repeats.share, self._quiet, self._incoherent = self._measures[2:]
        self._limits = np.zeros_like(self._measures)
        self._limits[2], self._limits[3] = model.repeat_limits, blocks.count(_QUIET_SECONDS)
        self._limits[2:, ~used] = np.inf
        self._passed = np.ones(self._measures.shape, dtype=bool)
        self._all_passed = self._passed.tobytes()
        self.set_gain(1.0)

    def set_gain(self, gain: float) -> None:
        """The samples times `gain` are microvolts."""
        self._gain = gain
        self._limits[:2] = self._model.peak_limits_uv / gain
        self._floor = _QUIET_SHARE * self._model.amplitudes_uv / gain

    def check(self) -> np.ndarray | None:
        """A mask of the faulty channels in the bank's newest block, or None if there are none."""
        np.maximum.reduce(np.abs(self._watched), axis=1, out=self._peaks)
        # NaN compares false, and so fails. Comparing bytes is much quicker than `all`.
        np.less_equal(self._measures, self._limits, out=self._passed)
        return None if self._passed.tobytes() == self._all_passed else ~self._passed.min(axis=0)

    def follow(self, settling: bool) -> float | None:
        """Measure what takes several blocks to show, and so can wait until the decision is out.

        After a survey of a clean second, returns its samples' size over the calibration's.
        """
        self._now += 1
        self._repeats.measure(self._bank.block)
        self._quiet += 1
        self._quiet *= self._peaks[1] < self._floor
        self._second[self._now % len(self._second)] = self._watched[1]
        if settling:
            self._unsound_at[:], self._quiet[:] = self._now - 1, 0
            # The first survey is then ready just before the first decision.
            self._survey_at = self._now + len(self._second) - 1
        elif self._passed.tobytes() != self._all_passed:
            self._unsound_at[~self._passed[:4].all(axis=0)] = self._now
        return self._survey() if self._now >= self._survey_at else None

    def _survey(self) -> float | None:
        self._survey_at = self._now + self._n_survey
        sound = self._now - self._unsound_at >= len(self._second)
        used = self._used
        samples = np.where(sound, self._second, 0).reshape(-1, len(sound)).compress(used, axis=1)
        sound = sound[used]
        covariance = samples.T @ samples / len(samples)
        self._coherence.measure(covariance, sound)
        self.reference.measure(covariance, sound)
        self._incoherent[used] = self._coherence.unrelated | self._coherence.alike
        clean = sound & (self._incoherent[used] == 0)
        if clean.mean() < _MOSTLY:
            return None
        return size_ratio(covariance.diagonal()[clean], self._model.amplitudes_uv[used][clean])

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
            (large, ~self._passed[:2].all(axis=0)),
            (_ALIKE if self._coherence.alike else _UNRELATED, faulty),
        )
        cause, mask = next((text, mask & faulty) for text, mask in causes if (mask & faulty).any())
        return f"{cause} on {self.name(mask)}"

    def name(self, mask: np.ndarray) -> str:
        """The channels of a mask, as the person at the amplifier knows them."""
        prefix = "" if self._model.labelled else "channel "
        names = [prefix + self._model.channels[index] for index in np.flatnonzero(mask)]
        more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
        return ", ".join(names[:_MAX_NAMED]) + more
