"""The decoder: samples in, decisions out. It has no clock, and counts samples instead."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bci_node.decoding.adaptation import Adaptation
from bci_node.decoding.commands import Accumulator
from bci_node.decoding.model import Model
from bci_node.decoding.signal_path import DECODING, SignalPath
from bci_node.dsp.bandpass import check_band
from bci_node.errors import InputError
from calibration.features import window_features


class Decision(NamedTuple):
    """What the decoder makes of the window that ends at column `index` of the samples given."""

    index: int  # type: ignore[assignment]
    probabilities: list[float]
    evidence: list[float]
    command: int
    ok: bool
    state: str
    reason: str


class Decoder:
    """Decides every `hop` samples, whatever chunks they come in.

    `sfreq` need not be the calibration's. The model is never changed.
    """

    def __init__(self, model: Model, sfreq: float | None = None, adapt: bool = True) -> None:
        self._model = model
        self._adaptation = None
        if adapt:
            self._adaptation = Adaptation(model.state_means, model.stream_mean, model.update_rate)
        self._undecided = [1 / len(model.classes)] * len(model.classes)
        self.reconnect(model.sfreq if sfreq is None else sfreq)

    def reconnect(self, sfreq: float) -> None:
        """Begin a new stream or file of the same person: only the adaptation is kept."""
        model = self._model
        check_band(model.band, sfreq)
        blocks = model.blocks(sfreq)
        self.hop, self.update_rate = blocks.hop, blocks.rate
        self._path = SignalPath(model, blocks)
        self._accumulator = Accumulator(
            len(model.classes),
            threshold=model.threshold,
            evidence_seconds=model.evidence_seconds,
            dead_seconds=model.dead_seconds,
            update_rate=blocks.rate,
            silent_class=model.rest_label,
        )
        self._bias = model.bias
        self._n_filled = 0

    @property
    def dropped_channels(self) -> tuple[str, ...]:
        """The dead electrodes that the decoder is going on without."""
        return tuple(self._model.channels[index] for index in np.flatnonzero(self._path.dropped))

    def restart(self) -> None:
        """Call after samples were lost: all but the adaptation starts afresh."""
        self._n_filled = 0
        self._path.restart()

    def decode(self, samples: np.ndarray) -> list[Decision]:
        """The decisions that fall due in `samples`: (n_channels, n_times), in microvolts."""
        return list(self.decide(samples))

    def decide(self, samples: np.ndarray) -> Iterator[Decision]:
        """As `decode`, but each decision is handed over before the decoder learns from it.

        The iterator must be run to its end.
        """
        if samples.ndim != 2 or len(samples) != len(self._model.channels):
            raise InputError(
                f"The samples have shape {samples.shape}. Give one row for each of the model's "
                f"{len(self._model.channels)} channels, in its order."
            )
        rows, block, position = samples.T, self._path.block, 0
        while len(rows) - position >= (n_wanted := self.hop - self._n_filled):
            block[self._n_filled :] = rows[position : position + n_wanted]
            position += n_wanted
            self._n_filled = 0
            decision, features = self._decide_block(position - 1)
            yield decision
            self._learn(features)
        if n_left := len(rows) - position:
            block[self._n_filled : self._n_filled + n_left] = rows[position:]
            self._n_filled += n_left

    def _decide_block(self, column: int) -> tuple[Decision, np.ndarray | None]:
        path, model, accumulator = self._path, self._model, self._accumulator
        path.advance()
        if path.state != DECODING:
            accumulator.clear()
            evidence = accumulator.evidence
            return Decision(
                column, self._undecided, evidence, 0, False, path.state, path.reason
            ), None

        features = window_features(path.window, model.feature_kind, model.scale).ravel()
        scores = (model.weights @ features + self._bias).tolist()
        command = accumulator.add(_softmax(scores))
        probabilities = _softmax(scores[: len(model.classes)])
        evidence = accumulator.evidence
        return Decision(
            column, probabilities, evidence, command, True, DECODING, path.reason
        ), features

    def _learn(self, features: np.ndarray | None) -> None:
        path = self._path
        if self._adaptation is not None and features is not None:
            self._adaptation.learn(features - path.feature_shift)
        path.tidy()
        shift = path.feature_shift + (self._adaptation.correction if self._adaptation else 0.0)
        self._bias = self._model.bias - self._model.weights @ shift


def _softmax(scores: list[float]) -> list[float]:
    top = max(scores)
    odds = [math.exp(score - top) for score in scores]
    total = sum(odds)
    return [odd / total for odd in odds]
