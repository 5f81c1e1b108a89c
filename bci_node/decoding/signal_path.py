"""Raw blocks in, trustworthy windows out: the filters, the gate and what they do about faults."""

import numpy as np

from bci_node.decoding.electrodes import ElectrodeWatch, substitute
from bci_node.decoding.gate import Gate
from bci_node.decoding.level import Level
from bci_node.decoding.model import Model
from bci_node.decoding.units import size_ratio, unit_gain, unit_name
from bci_node.decoding.window import make_window
from bci_node.dsp.filter_bank import Blocks, FilterBank
from bci_node.dsp.limits import SETTLE_SECONDS, bank_filters

WARMING_UP = "warming-up"
DECODING = "decoding"
ARTIFACT = "artifact"

_RESTART_SECONDS = 1.0
_PROBE_AGAIN_SECONDS = 2.0
_NEW_REFERENCE = (
    "the reference seems to differ from the calibration's: set it as it was, or calibrate again"
)


class SignalPath:
    """Keeps the newest window of spatially filtered signal, and says whether it is clean.

    Fill `block`, call `advance`, use `window` if `state` is DECODING, then call `tidy`.
    `bias` is the model's, made good for any electrode that has been dropped.
    """

    def __init__(self, model: Model, blocks: Blocks, adapt: bool, excluded: np.ndarray) -> None:
        self._model, self._blocks, self._adapt = model, blocks, adapt
        self._excluded, self._any_excluded = excluded, bool(excluded.any())
        n_channels = len(model.channels)
        self._bank = FilterBank(bank_filters(model.bands, blocks.sfreq), blocks, n_channels)
        self._by_band = self._bank.filtered[1:]
        self._gate = Gate(model, blocks, self._bank, ~excluded)
        self._watch = ElectrodeWatch(blocks, n_channels)
        self._n_window = blocks.window(model.window_seconds, model.interval)
        self._n_settle = blocks.count(SETTLE_SECONDS)
        self.window = make_window(model, self._n_window, blocks.n_kept)
        self.block = self._bank.block

        self._now = 0
        self._gain = 1.0
        self._level = Level()
        self._has_decoded = False
        self._power = np.zeros(n_channels)
        self._restarted = np.full(n_channels, -np.inf)
        self._advice = ""
        self._new_reference = False
        self.restart()
        self._use_without(np.zeros(n_channels, dtype=bool))

    def restart(self) -> None:
        """Start the filters and the window afresh."""
        self._bank.restart()
        self._settled_at = self._now + self._n_settle
        self._clean_at = self._settled_at + self._n_window
        self._n_lost = 0
        self._power[:] = 0
        self.state, self.reason = WARMING_UP, "filling the first window"

    def advance(self) -> None:
        self._now += 1
        if self._any_excluded:
            self.block[:, self._excluded] = 0
        self._bank.filter()
        self._faulty = self._gate.check()
        if self._faulty is not None:
            self._handle(self._faulty)
        self.window.add(self._by_band, self._projection)
        if self.state != DECODING and self._now >= self._clean_at:
            self.state, self.reason, self._has_decoded = DECODING, self._remark(), True

    def tidy(self) -> None:
        """The work that can wait until the decision is out."""
        self._bank.carry()
        self.window.slide()
        size = self._gate.follow(settling=self._now <= self._settled_at)
        if size is not None and self._adapt:
            before = self._level.gain
            self._level.learn(self._gain * size)
            if self._level.gain != before:
                self.window.amplify(self._level.gain / before)
                self._rescale()
        if self._gate.reference.changed != self._new_reference:
            self._new_reference = not self._new_reference
            self._rescale()
        if self._now <= self._settled_at:
            self._probe_unit()
        elif self._faulty is None or self._faulty.mean() <= 0.5:
            self._n_lost = 0
        else:
            self._n_lost += 1
            if self._unit_in_doubt() and self._n_lost > self._blocks.count(_PROBE_AGAIN_SECONDS):
                state, reason = self.state, self.reason
                self.restart()
                self.state, self.reason = state, reason
        if self._watch.update(self._faulty):
            self._use_without(self._watch.dead)

    def _handle(self, faulty: np.ndarray) -> None:
        broken = self._gate.broken()
        # While the filters settle, sizes mean little and the unit is not yet known.
        judged = broken if self._now <= self._settled_at else faulty
        # A restart has a transient of its own, which must not set off the next one.
        rested = self._now - self._restarted > self._blocks.count(_RESTART_SECONDS)
        spoilt = broken | (judged & rested & self._gate.overdriven())
        counted = judged & ~self.dropped
        if counted.any():
            self.state, self.reason = ARTIFACT, self._gate.explain(counted) + self._advice
            if self._new_reference:
                self.reason += f". Also, {_NEW_REFERENCE}"
            settle = self._n_settle if (spoilt & counted).any() else 0
            self._clean_at = max(self._clean_at, self._now + settle + self._n_window)
        if spoilt.any():
            self._bank.restart(spoilt)
            self._restarted[spoilt] = self._now
            self._bank.filtered[:, :, spoilt] = 0

    def _unit_in_doubt(self) -> bool:
        return not self._has_decoded or self._gain != 1

    def _probe_unit(self) -> None:
        n_measured = (self._n_settle + 1) // 2
        if not self._unit_in_doubt() or self._now <= self._settled_at - n_measured:
            return
        self._power += (self._by_band[0] ** 2).mean(axis=0) / n_measured
        if self._now < self._settled_at:
            return
        used = ~self._excluded
        ratio = size_ratio(self._power[used], self._model.amplitudes_uv[used])
        gain = unit_gain(ratio)
        # Once a unit has worked, an artifact of just the right size must not pass for another.
        if not self._has_decoded or (gain == 1 and 0.2 < ratio < 5):
            self._gain = gain
            self._rescale()

    def _rescale(self) -> None:
        gain = self._gain * self._level.gain
        self._gate.set_gain(gain)
        self._projection = self._filters * gain
        if self.state == DECODING:
            self.reason = self._remark()

    def _use_without(self, dead: np.ndarray) -> None:
        model = self._model
        self._gate.reference.watch(~dead[~self._excluded])
        self.dropped = dead | self._excluded
        stand_in = substitute(model, self.dropped)
        if not (bridged := stand_in is not None):
            self.dropped = self._excluded
            stand_in = substitute(model, self.dropped)
        self.bias = (model.bias - stand_in.score_shift if stand_in else model.bias).tolist()
        filters = stand_in.filters if stand_in else model.filters
        self._filters = np.ascontiguousarray(filters.reshape(len(filters), -1, len(dead)).mT)
        self._advice = ""
        if dead.mean() > 0.5:
            self._advice = ". Check the reference and the ground, and the unit (--unit)"
        elif dead.any() and not bridged:
            names = ",".join(np.array(model.channels)[dead | self._excluded])
            self._advice = (
                f". The model cannot do without {self._gate.name(dead)}: mend the contact, or "
                f"calibrate again from the recording with --exclude {names}"
            )
        self._rescale()

    def _remark(self) -> str:
        remarks = []
        if self.dropped.any():
            remarks.append(f"going on without {self._gate.name(self.dropped)}")
        if self._new_reference:
            remarks.append(_NEW_REFERENCE)
        if self._gain != 1:
            remarks.append(f"the samples look like {unit_name(self._gain)} and are read as such")
        if not 0.6 < self._level.gain < 1 / 0.6:
            size = "weaker" if self._level.gain > 1 else "stronger"
            remarks.append(f"the signal is much {size} than in the calibration, and is rescaled")
        return "; ".join(remarks)
