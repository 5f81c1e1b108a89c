"""The decoder: samples in, decisions out. It has no clock, and counts samples instead."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from operator import add, sub
from typing import NamedTuple

import numpy as np

from bci_node.decoding.adaptation import Adaptation
from bci_node.decoding.choice import CHOICE_SECONDS, Choice, check_seconds, first_weighed
from bci_node.decoding.commands import Accumulator
from bci_node.decoding.copying import SharesBuffers
from bci_node.decoding.electrodes import excluded_channels
from bci_node.decoding.model import Model
from bci_node.decoding.signal_path import DECODING, SignalPath
from bci_node.decoding.validation import THRESHOLD_LIMITS
from bci_node.dsp.bandpass import check_band
from bci_node.errors import InputError

PAUSED = "paused"

# How far back a choice may begin.
_REMEMBERED_SECONDS = 3.0


class Decision(NamedTuple):
    """What the decoder makes of one window.

    Attributes
    ----------
    index : int
        The column of the window's newest sample, among the samples given.
    probabilities, evidence : list of float
        One for each class, in the model's order. The probabilities sum to 1.
    command : int
        k if the k-th class fires, counting from 1, and otherwise 0.
    ok : bool
        False if the signal cannot be trusted. The probabilities are then equal, and nothing fires.
    state : str
        "warming-up", "decoding", "artifact" or "paused".
    reason : str
        Why it is not decoding, or a remark on how it is.
    """

    index: int  # type: ignore[assignment]
    probabilities: list[float]
    evidence: list[float]
    command: int
    ok: bool
    state: str
    reason: str


class Decoder(SharesBuffers):
    """Decides every `hop` samples, whatever chunks they come in.

    A copy of a decoder, by `copy.deepcopy` or `pickle`, goes on exactly as the original does.

    Parameters
    ----------
    model : Model
        From `calibrate` or `load_model`. It is never changed.
    sfreq : float, optional
        The samples' rate in Hz, where it is not the calibration's.
    adapt : bool, default=True
        Follow the signal's drift, without labels.
    exclude : list of str, optional
        Channels of the model to go on without: the others stand in for them. The samples keep a
        row for each, whose values are ignored. Raises `InputError` if the model needs them.

    Attributes
    ----------
    thresholds : tuple of float
        The evidence at which each class fires. Set it to `model.thresholds_at(false_rate)`.
    paced : bool
        While set, a command fires only in answer to `choose`.
    paused : bool
        While set, decisions have `ok` False, and nothing is gathered or adapted to. Their `state`
        is "paused" where it would have been "decoding".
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
        self._thresholds, self._paced, self._paused = model.thresholds, False, False
        self._choice: Choice | None = None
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
            self._thresholds,
            evidence_seconds=model.evidence_seconds,
            dead_seconds=model.dead_seconds,
            update_rate=blocks.rate,
            silent_class=model.rest_label,
        )
        self._n_filled = 0
        self._sfreq, self._n_since_request = sfreq, 0
        self._recent: deque[list[float] | None] = deque(maxlen=blocks.count(_REMEMBERED_SECONDS))
        self._end_choice()

    @property
    def thresholds(self) -> tuple[float, ...]:
        return self._thresholds

    @thresholds.setter
    def thresholds(self, thresholds: Sequence[float]) -> None:
        (low, high), n_classes = THRESHOLD_LIMITS, len(self._model.classes)
        if len(thresholds) != n_classes or not all(low <= own <= high for own in thresholds):
            raise InputError(
                f"Each of the {n_classes} classes needs a threshold from {low:g} to {high:g}."
            )
        self._thresholds = tuple(map(float, thresholds))
        self._accumulator.thresholds = list(self._thresholds)

    @property
    def paced(self) -> bool:
        return self._paced

    @paced.setter
    def paced(self, paced: bool) -> None:
        if paced != self._paced:
            self._accumulator.forget()
        self._paced = paced

    @property
    def paused(self) -> bool:
        return self._paused

    @paused.setter
    def paused(self, paused: bool) -> None:
        if paused:
            self._accumulator.forget()
            self._recent.clear()
            self._end_choice()
        self._paused = paused

    def choose(self, seconds: float = CHOICE_SECONDS, *, ago: float = 0.0) -> Choice:
        """Ask for one command, which comes as soon as the decoder is sure.

        A rest class can win, and then nothing fires. Nor does anything if the signal is bad at
        the deadline, or after a pause, `restart`, `reconnect` or another `choose`.

        Parameters
        ----------
        seconds : float
            The deadline, at which the best guess fires.
        ago : float
            Seconds from the cue to the end of the samples given so far, of which the last 3 s
            can still be weighed. It is negative if the cue lies in samples that are to come.

        Returns
        -------
        Choice
            Its `ended`, `winner` (a class's index, or None) and `elapsed` follow the decoding.
            Its `cancel()` withdraws the request.
        """
        model, sfreq = self._model, self._sfreq
        check_seconds(seconds)
        if not math.isfinite(ago):
            raise InputError(f"`ago` must be a number of seconds, not {ago}.")
        self._end_choice()
        start = first_weighed(model.window_seconds, model.interval[0])
        choice = Choice(len(model.classes), model.choice_bound, start, seconds, self.hop / sfreq)
        self._n_since_request = round(ago * sfreq) - self._n_filled
        if self._paused or self._n_since_request > seconds * sfreq:
            choice.cancel()
            return choice
        for age in reversed(range(min(len(self._recent), self._n_since_request // self.hop))):
            choice.weigh(self._recent[-1 - age], (self._n_since_request - age * self.hop) / sfreq)
        self._accumulator.forget()
        self._choice = choice
        return choice

    @property
    def dropped_channels(self) -> tuple[str, ...]:
        """The dead or excluded electrodes that the decoder is going on without."""
        return tuple(self._model.channels[index] for index in np.flatnonzero(self._path.dropped))

    def restart(self) -> None:
        """Call after samples were lost: all but the adaptation starts afresh."""
        self._tidy()
        self._n_filled = 0
        self._path.restart()
        self._recent.clear()
        self._end_choice()

    def decode(self, samples: np.ndarray) -> list[Decision]:
        """Take the next samples of the stream.

        Parameters
        ----------
        samples : ndarray, shape (n_channels, n_times)
            Unfiltered, in microvolts, with the rows in the order of `model.channels`.

        Returns
        -------
        decisions : list of Decision
            Those that fall due in these samples, which may be none.
        """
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
        if self._choice and self._choice.ended:  # It was cancelled.
            self._choice = None
        if path.state != DECODING or self._paused:
            accumulator.clear()
            self._recent.append(None)
            if self._choice:
                self._go_on_choosing(self._choice, None)
            state = PAUSED if path.state == DECODING else path.state
            undecided, evidence = self._undecided.copy(), accumulator.evidence
            return Decision(column, undecided, evidence, 0, False, state, path.reason), None

        features = path.window.features()
        scores = list(map(add, model.weights.dot(features.ravel()).tolist(), path.bias))
        corrected = list(map(sub, scores, self._correction))
        probabilities = _softmax(corrected[: len(model.classes)])
        self._recent.append(probabilities.copy())
        if self._choice:
            command, evidence = self._go_on_choosing(self._choice, probabilities)
        elif self._paced:
            accumulator.clear()
            command, evidence = 0, accumulator.evidence
        else:
            command, evidence = accumulator.add(_softmax(corrected)), accumulator.evidence
        decision = Decision(column, probabilities, evidence, command, True, DECODING, path.reason)
        return decision, scores

    def _go_on_choosing(
        self, choice: Choice, probabilities: list[float] | None
    ) -> tuple[int, list[float]]:
        """The command and the evidence, which meets the leader's threshold just as it wins."""
        self._n_since_request += self.hop
        choice.add(probabilities, self._n_since_request / self._sfreq)
        evidence = [0.0] * len(self._thresholds)
        evidence[choice.leader] = choice.progress * self._thresholds[choice.leader]
        if choice.ended:
            self._choice = None
            self._accumulator.forget(dead=True)
        fires = choice.winner not in (None, self._model.rest_label)
        return choice.leader + 1 if fires else 0, evidence

    def _end_choice(self) -> None:
        if self._choice:
            self._choice.cancel()


def _softmax(scores: list[float]) -> list[float]:
    top = max(scores)
    odds = [math.exp(score - top) for score in scores]
    total = sum(odds)
    return [odd / total for odd in odds]
