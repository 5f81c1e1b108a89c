"""Streaming recordings through the live decoder, and scoring what comes out."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bci_node.decoding.choice import CHOICE_SECONDS, Choice
from bci_node.decoding.decoder import Decision, Decoder
from bci_node.decoding.model import Model
from bci_node.errors import InputError
from bci_node.metadata.markers import ClassSpec
from bci_node.metadata.origin import Match
from bci_node.recordings.recording import Recording
from bci_node.training.data.dataset import fingerprint
from bci_node.training.data.filtering import segments
from bci_node.training.data.timeline import (
    Timeline,
    joined,
    missing_markers,
    read_timeline,
    scored_windows,
)
from bci_node.training.scoring.choice_scores import ChoiceScores, deadlines
from bci_node.training.scoring.command_scores import CommandScores, Course
from bci_node.training.scoring.scores import Scores, calibration_error
from bci_node.training.wording.verdict import NO_CUES, file_notes

_CHUNK_SECONDS = 4.0


@dataclass(frozen=True, eq=False)
class ScoredTrial:
    file: Path
    onset: float
    label: int
    probabilities: np.ndarray
    gated: float
    """The share of its updates with `ok` 0."""
    choice: Choice | None = None
    """If one was asked for."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    classes: tuple[str, ...]
    trials: tuple[ScoredTrial, ...]
    scores: Scores
    calibration_error: float | None
    commands: CommandScores
    adapted: bool
    warnings: tuple[str, ...]

    @property
    def gated(self) -> float:
        """The share of trial time with `ok` 0."""
        return float(np.mean([trial.gated for trial in self.trials]))

    @property
    def paced(self) -> ChoiceScores | None:
        if not (choices := [trial.choice for trial in self.trials if trial.choice]):
            return None
        return ChoiceScores.of(
            np.array([-1 if choice.winner is None else choice.winner for choice in choices]),
            np.array([choice.elapsed for choice in choices]),
            np.array([trial.label for trial in self.trials]),
        )

    def document(self) -> dict[str, Any]:
        return self.scores.document() | {
            "classes": list(self.classes),
            "calibration_error": self.calibration_error,
            "gated": self.gated,
            "adapted": self.adapted,
            "commands": asdict(self.commands),
            "paced": self.paced and asdict(self.paced),
            "warnings": list(self.warnings),
            "per_trial": [
                {
                    "file": str(trial.file),
                    "onset": trial.onset,
                    "label": self.classes[trial.label],
                    "probabilities": dict(
                        zip(self.classes, trial.probabilities.tolist(), strict=True)
                    ),
                    "gated": trial.gated,
                }
                | self._answer(trial.choice)
                for trial in self.trials
            ],
        }

    def _answer(self, choice: Choice | None) -> dict[str, Any]:
        if choice is None:
            return {}
        if choice.winner is None:
            return {"choice": None, "choice_seconds": None}
        return {"choice": self.classes[choice.winner], "choice_seconds": round(choice.elapsed, 3)}


@dataclass(frozen=True, eq=False)
class _Playback:
    """What the decoder sent over one recording."""

    ends: np.ndarray  # seconds
    probabilities: np.ndarray
    commands: np.ndarray
    ok: np.ndarray
    remarks: list[str]
    choices: list[Choice]


@threadpool_limits.wrap(limits=1)
def evaluate(
    model: Model,
    recordings: Sequence[Recording],
    classes: ClassSpec | None = None,
    adapt: bool = True,
    progress: Callable[[float], None] = lambda _: None,
    *,
    false_rate: float | None = None,
    paced: bool = False,
) -> Evaluation:
    """Labels are used only to score. Adaptation carries on from one recording to the next.

    `paced` asks for a choice at every cue.
    """
    classes = _in_model_order(model, classes)
    timelines = [read_timeline(recording, classes, model.interval) for recording in recordings]
    if not any(timeline.trials for timeline in timelines):
        raise missing_markers(recordings, classes, range(len(classes.names)))
    matches = [_match(model, recording) for recording in recordings]

    excluded = dict.fromkeys(label for match in matches for label in match.excluded)
    decoder = Decoder(model, recordings[0].sfreq, adapt, exclude=excluded)
    decoder.paced = paced
    if false_rate is not None:
        decoder.thresholds = model.thresholds_at(false_rate)
    outputs, trials, notes, heard, heard_labels = [], [], [], [], []
    for recording, match, timeline in zip(recordings, matches, timelines, strict=True):
        rows = [row or 0 for row in match.rows]  # The decoder ignores an excluded channel's.
        cues = [trial.onset for trial in timeline.trials if paced]
        outputs.append(sent := _play(decoder, recording, rows, len(model.classes), cues))
        blocks = model.blocks(recording.sfreq)
        window = blocks.window(model.window_seconds, model.interval) / blocks.rate
        for trial, choice in zip_longest(timeline.trials, sent.choices):
            span = trial.onset + model.interval[0], trial.onset + model.interval[1]
            inside = scored_windows(sent.ends, span, window, 1 / blocks.rate)
            probabilities, ok = sent.probabilities[inside], sent.ok[inside]
            heard.append(probabilities[ok])
            heard_labels += [trial.label] * int(ok.sum())
            if not len(ok):
                probabilities = np.full((1, len(model.classes)), 1 / len(model.classes))
            gated = 1 - float(ok.mean()) if len(ok) else 1.0
            mean = probabilities.mean(axis=0)
            trials.append(
                ScoredTrial(recording.path, trial.onset, trial.label, mean, gated, choice)
            )
        cautions = [*match.warnings, *_cautions(model, recording, timeline)]
        notes.append((recording.path, (*recording.notes, *cautions, *sent.remarks)))
        progress(len(outputs) / len(recordings))

    labels = np.array([trial.label for trial in trials])
    warnings = file_notes(notes)
    if paced and false_rate is not None:
        warnings.append("The false rate has no effect on paced choices.")
    if absent := [name for k, name in enumerate(model.classes) if k not in labels]:
        warnings.append(f"There is no trial of {', '.join(absent)}.")
    return Evaluation(
        model.classes,
        tuple(trials),
        Scores.of(np.array([trial.probabilities for trial in trials]), labels),
        calibration_error(np.concatenate(heard), np.array(heard_labels, dtype=int)),
        _score_commands(model, recordings, timelines, outputs),
        adapt,
        tuple(warnings),
    )


def _match(model: Model, recording: Recording) -> Match:
    try:
        return model.wanted.match(recording)
    except InputError as error:
        raise InputError(f"{recording.path}: {error}") from error


def _cautions(model: Model, recording: Recording, timeline: Timeline) -> list[str]:
    if not timeline.trials:
        return [NO_CUES]
    cautions = list(timeline.notes)
    if n_bad := sum(trial.marked_bad for trial in timeline.trials):
        cautions.append(
            f"Trials that it marks as bad are scored too, as they would be live: {n_bad}."
        )
    if fingerprint(recording) in str(model.provenance.get("fingerprints")):
        cautions.append("The model was calibrated on this recording, so its score is too good.")
    return cautions


def _in_model_order(model: Model, classes: ClassSpec | None) -> ClassSpec:
    if classes is None:
        return ClassSpec(model.classes, model.markers)
    markers = {n.casefold(): m for n, m in zip(classes.names, classes.markers, strict=True)}
    if unknown := set(markers) - {name.casefold() for name in model.classes}:
        raise InputError(
            f"--classes names {', '.join(sorted(unknown))}, but the model's classes are "
            f"{', '.join(model.classes)}. Map those to the markers, as in {model.classes[0]}=T1."
        )
    return ClassSpec(model.classes, tuple(markers.get(n.casefold(), ()) for n in model.classes))


def _play(
    decoder: Decoder, recording: Recording, rows: list[int], n_classes: int, cues: list[float]
) -> _Playback:
    """A choice is asked for at each of `cues`, which are in seconds and in order."""
    choices: list[Choice] = []
    waiting = deque(round(cue * recording.sfreq) for cue in cues)
    due = deadlines(np.array(waiting) / recording.sfreq, recording.data.shape[1] / recording.sfreq)
    decisions: list[Decision] = []
    ends: list[int] = []
    n_chunk = round(_CHUNK_SECONDS * recording.sfreq)
    decoder.reconnect(recording.sfreq)
    for start, stop in segments(recording):
        decoder.restart()
        edges = {*range(start, stop, n_chunk), *(at for at in waiting if start < at < stop), stop}
        for first, last in pairwise(sorted(edges)):
            while waiting and waiting[0] <= first:
                waiting.popleft()
                choices.append(decoder.choose(due.item(len(choices))))
            new = decoder.decode(recording.data[rows, first:last])
            decisions += new
            ends += [first + decision.index + 1 for decision in new]
    choices += [decoder.choose() for _ in waiting]  # No signal follows these cues.
    return _Playback(
        np.array(ends) / recording.sfreq,
        np.array([decision.probabilities for decision in decisions]).reshape(-1, n_classes),
        np.array([decision.command for decision in decisions], dtype=int),
        np.array([decision.ok for decision in decisions], dtype=bool),
        _remarks(decisions),
        choices,
    )


def _remarks(decisions: list[Decision]) -> list[str]:
    """What the node would have said while decoding, and why it did not if that was often."""
    remarks = list(dict.fromkeys(d.reason for d in decisions if d.ok and d.reason))
    gated = [d.reason for d in decisions if not d.ok]
    if len(gated) > 0.25 * len(decisions):
        commonest = max(dict.fromkeys(gated), key=gated.count)
        remarks.append(f"{len(gated) / len(decisions):.0%} was gated, mostly for: {commonest}")
    return [f"{remark}." for remark in remarks]


def _score_commands(
    model: Model,
    recordings: Sequence[Recording],
    timelines: Sequence[Timeline],
    outputs: Sequence[_Playback],
) -> CommandScores:
    shifts = np.cumsum([0.0, *(r.data.shape[1] / r.sfreq for r in recordings[:-1])])
    timeline = joined(timelines, shifts.tolist())
    if any(sent.choices for sent in outputs):  # An answer counts even if its trial is over.
        late = (
            replace(t, end=max(t.end, t.onset + CHOICE_SECONDS + 0.01)) for t in timeline.trials
        )
        timeline = replace(timeline, trials=tuple(late))
    course = Course.of(
        np.concatenate([sent.ends + shift for sent, shift in zip(outputs, shifts, strict=True)]),
        timeline,
        n_classes=len(model.classes),
        rest_label=model.rest_label,
        reaction_seconds=model.interval[0],
        window_seconds=model.window_seconds,
        update_rate=model.blocks(recordings[0].sfreq).rate,
    )
    return course.score(np.concatenate([sent.commands for sent in outputs]))
