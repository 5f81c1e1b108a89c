"""What a decoder makes of the person's imagery: the bar, each trial's result, each run's score.

It reads no clock. `push` is called on the amplifier's thread, and all else on the front's.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bci_node.decoding.decoder import Decoder
from bci_node.decoding.model import Model
from bci_node.guided.schedule import Step
from bci_node.metadata.channels import match_channels
from bci_node.metadata.origin import Match
from bci_node.training.data.timeline import scored_windows
from bci_node.training.scoring.scores import Scores, credit

LATE_SECONDS = 0.7
"""The EEG of a moment can arrive this much later than its marker."""

_SMOOTHING_SECONDS = 0.2
_MEMORY_SECONDS = 120


@dataclass(frozen=True)
class TrialResult:
    """As `evaluate` scores a trial, by a model that has not learnt from it."""

    onset: float
    label: int
    probabilities: tuple[float, ...]
    decoded: bool
    """False if the gate was shut throughout, which counts as chance."""

    @property
    def hit(self) -> bool:
        return bool(credit(np.array([self.probabilities]), np.array([self.label]))[0] == 1)


def scores_of(results: Sequence[TrialResult]) -> Scores:
    probabilities = np.array([result.probabilities for result in results])
    return Scores.of(probabilities, np.array([result.label for result in results]))


class _Decoding:
    """One model at work on the signal."""

    def __init__(self, model: Model, sfreq: float, rows: list[int], exclude: Sequence[str]) -> None:
        self.model, self._rows = model, rows
        # With no command and no memory, the evidence is the probabilities with rest among them.
        plain = replace(model, thresholds=(math.inf,) * len(model.classes), evidence_seconds=1e-6)
        self._decoder = Decoder(plain, sfreq, exclude=exclude)
        self._rate = self._decoder.update_rate
        self._history: deque[tuple[float, bool, list[float]]] = deque(
            maxlen=round(_MEMORY_SECONDS * self._rate)
        )
        self.bars: np.ndarray | None = None
        self.heard_until = -math.inf

    def push(self, eeg: np.ndarray, stamps: np.ndarray, broken: bool) -> None:
        if broken:
            self._decoder.restart()
        weight = min(1.0, 1 / (_SMOOTHING_SECONDS * self._rate))
        for decision in self._decoder.decide(eeg[self._rows]):
            stamp = stamps.item(decision.index)
            self._history.append((stamp, decision.ok, decision.probabilities))
            self.heard_until = stamp
            chance = 1 / len(decision.probabilities)
            leads = (np.array(decision.probabilities) - chance) / (1 - chance)
            knows_rest = len(self.model.bias) > len(leads)
            new = np.append(leads, 1 - (sum(decision.evidence) if knows_rest else leads.max()))
            old = new if self.bars is None else self.bars
            self.bars = old + weight * (new - old) if decision.ok else None

    def result(self, onset: float, label: int) -> TrialResult:
        model, history = self.model, list(self._history)
        span = onset + model.interval[0], onset + model.interval[1]
        ends = np.array([stamp for stamp, _, _ in history])
        scored = history[scored_windows(ends, span, model.window_seconds, 1 / self._rate)]
        undecided = [1 / len(model.classes)] * len(model.classes)
        mean = np.mean([row for _, _, row in scored] or [undecided], axis=0)
        return TrialResult(onset, label, tuple(mean.tolist()), any(ok for _, ok, _ in scored))


class Feedback:
    """Silent until it is given a model to `use`."""

    def __init__(self, labels: Sequence[str], labelled: bool) -> None:
        self.runs: list[list[TrialResult]] = [[]]
        """The results of each run. Warm-up, relax and interrupted trials have none."""
        self.last: TrialResult | None = None
        """That of the trial that has just ended, once it is known."""
        self._labels, self._labelled = labels, labelled
        self._decoding: _Decoding | None = None
        self._n_before = 0
        self._shown: Step | None = None
        self._onset = 0.0
        self._due: deque[tuple[float, int, list[TrialResult]]] = deque()

    @property
    def model(self) -> Model | None:
        return self._decoding.model if self._decoding else None

    @property
    def results(self) -> list[TrialResult]:
        return [result for run in self.runs for result in run]

    def use(self, model: Model, sfreq: float, match: Match | None = None) -> None:
        """Decode with this model from now on. It needs a window of signal before the next cue.

        One that was not fitted on this signal comes with the `match` of its channels.
        """
        if match is None:
            found = match_channels(model.channels, model.labelled, self._labels, self._labelled)
            match = Match(found, (), ())
        rows = [row or 0 for row in match.rows]  # The decoder ignores an excluded channel's.
        self._settle(math.inf)
        if model is not self.model:
            self._n_before = len(self.results)
        self._decoding = _Decoding(model, sfreq, rows, match.excluded)

    def begin_run(self) -> None:
        if self.runs[-1] or self._due:
            self.runs.append([])

    def is_beaten_by(self, model: Model) -> bool:
        """Whether a model's cross-validated accuracy reaches what the one in use has scored."""
        own = self.results[self._n_before :]
        return not own or model.estimate["accuracy"] >= scores_of(own).accuracy

    def push(self, eeg: np.ndarray, stamps: np.ndarray, broken: bool = False) -> None:
        """`stamps` are on the cues' clock, and `broken` says that samples before them are lost."""
        if decoding := self._decoding:
            decoding.push(eeg, stamps, broken)

    def bar(self, step: Step) -> float | None:
        """How well the cued task is recognised, from 0 to 1; None where no bar is shown."""
        if self._decoding is None or step.phase != "imagery":
            return None
        bars = self._decoding.bars
        return 0.0 if bars is None else float(np.clip(bars[step.label], 0, 1))

    def drawn(self, step: Step | None, now: float) -> None:
        """Note that the screen shows `step` at `now`."""
        before, self._shown = self._shown, step
        label = before.label if before else None
        if step is not before and step and self.model and not step.warm_up:
            if step.phase == "cue":
                self._onset = now
            elif step.phase == "pause" and label is not None and label < len(self.model.classes):
                self._due.append((self._onset, label, self.runs[-1]))
        self._settle(now)
        if step is None or step.phase != "pause":
            self.last = None

    def _settle(self, now: float) -> None:
        while self._due and (decoding := self._decoding):
            onset, label, run = self._due[0]
            if max(decoding.heard_until, now - LATE_SECONDS) < onset + decoding.model.interval[1]:
                return
            self._due.popleft()
            self.last = decoding.result(onset, label)
            run.append(self.last)
