"""The decoder: samples in, decisions out. It has no clock, and counts samples instead."""

import math
from collections.abc import Iterable, Iterator
from operator import add, sub
from typing import NamedTuple

import numpy as np

from bci_node.decoding.adaptation import Adaptation
from bci_node.decoding.commands import Accumulator
from bci_node.decoding.copying import SharesBuffers
from bci_node.decoding.electrodes import excluded_channels
from bci_node.decoding.model import Model
from bci_node.decoding.signal_path import DECODING, SignalPath
from bci_node.dsp.bandpass import check_band
from bci_node.errors import InputError


class Decision(NamedTuple):
    """What the decoder makes of the window that ends at column `index` of the samples given."""

    index: int  # type: ignore[assignment]
    probabilities: list[float]
    evidence: list[float]
    command: int
    ok: bool
    state: str
    reason: str


class Decoder(SharesBuffers):
    """Decides every `hop` samples, whatever chunks they come in.

    `sfreq` need not be the calibration's. The model is never changed. A copy of a decoder, by
    `copy.deepcopy` or `pickle`, goes on exactly as the original does.

    `exclude` names channels of the model to go on without: the others stand in for them. The
    samples keep a row for each, whose values are ignored. Raises `InputError` if the model cannot
    do without them.
    """

    def __init__(
        self,
        model: Model,
        sfreq: float | None = None,
        adapt: bool = True,
        *,
        exclude: Iterable[str] = (),
    ) -> None:
        self._model = model
        self._excluded = excluded_channels(model, exclude)
        self._tidied = True
        self._scores: list[float] | None = None
        self._adaptation = None
        if adapt:
            self._adaptation = Adaptation(
                model.score_means, model.score_covariance, len(model.classes), model.update_rate
            )
        self._correction = [0.0] * len(model.bias)
        self._undecided = [1 / len(model.classes)] * len(model.classes)
        self.reconnect(model.sfreq if sfreq is None else sfreq)

    def reconnect(self, sfreq: float) -> None:
        """Begin a new stream or file of the same person: only the adaptation is kept."""
        model = self._model
        check_band(model.band, sfreq)
        self._tidy()
        blocks = model.blocks(sfreq)
        self.hop, self.update_rate = blocks.hop, blocks.rate
        self._path = SignalPath(model, blocks, self._adaptation is not None, self._excluded)
        self._accumulator = Accumulator(
            model.thresholds,
            evidence_seconds=model.evidence_seconds,
            dead_seconds=model.dead_seconds,
            update_rate=blocks.rate,
            silent_class=model.rest_label,
        )
        self._n_filled = 0

    @property
    def dropped_channels(self) -> tuple[str, ...]:
        """The dead or excluded electrodes that the decoder is going on without."""
        return tuple(self._model.channels[index] for index in np.flatnonzero(self._path.dropped))

    def restart(self) -> None:
        """Call after samples were lost: all but the adaptation starts afresh."""
        self._tidy()
        self._n_filled = 0
        self._path.restart()

    def decode(self, samples: np.ndarray) -> list[Decision]:
        """The decisions that fall due in `samples`: (n_channels, n_times), in microvolts."""
        return list(self.decide(samples))

    def decide(self, samples: np.ndarray) -> Iterator[Decision]:
        """As `decode`, but each decision is handed over before the decoder learns from it.

        If the iterator is not run to its end, the samples after its last decision are not taken.
        """
        if samples.ndim != 2 or len(samples) != len(self._model.channels):
            raise InputError(
                f"The samples have shape {samples.shape}. Give one row for each of the model's "
                f"{len(self._model.channels)} channels, in its order."
            )
        self._tidy()
        rows, block, position = samples.T, self._path.block, 0
        while len(rows) - position >= (n_wanted := self.hop - self._n_filled):
            block[self._n_filled :] = rows[position : position + n_wanted]
            position += n_wanted
            self._n_filled = 0
            decision, self._scores = self._decide_block(position - 1)
            self._tidied = False
            yield decision
            self._tidy()
        if n_left := len(rows) - position:
            block[self._n_filled : self._n_filled + n_left] = rows[position:]
            self._n_filled += n_left

    def _tidy(self) -> None:
        """The work that waits until a decision is out. A copy made meanwhile still owes it."""
        if self._tidied:
            return
        self._tidied = True
        self._path.tidy()
        if self._scores is not None and self._adaptation and self._adaptation.is_due():
            self._adaptation.learn(np.array(self._scores))
            self._correction = self._adaptation.correction.tolist()

    def _decide_block(self, column: int) -> tuple[Decision, list[float] | None]:
        """Plain floats from the scores on: between blocks the caches go cold, and numpy is slow."""
        path, model, accumulator = self._path, self._model, self._accumulator
        path.advance()
        if path.state != DECODING:
            accumulator.clear()
            undecided, evidence = self._undecided.copy(), accumulator.evidence
            return Decision(column, undecided, evidence, 0, False, path.state, path.reason), None

        features = path.window.features()
        scores = list(map(add, model.weights.dot(features.ravel()).tolist(), path.bias))
        corrected = list(map(sub, scores, self._correction))
        command = accumulator.add(_softmax(corrected))
        probabilities, evidence = _softmax(corrected[: len(model.classes)]), accumulator.evidence
        decision = Decision(column, probabilities, evidence, command, True, DECODING, path.reason)
        return decision, scores


def _softmax(scores: list[float]) -> list[float]:
    top = max(scores)
    odds = [math.exp(score - top) for score in scores]
    total = sum(odds)
    return [odd / total for odd in odds]
