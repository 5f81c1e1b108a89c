"""From recordings to a model, with an honest estimate of how it will do."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np
from scipy.special import softmax
from threadpoolctl import threadpool_limits

from bci_node.decoding.choice import first_weighed
from bci_node.decoding.grade import beats_chance, judge
from bci_node.decoding.model import Model
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.positions import electrode_positions
from bci_node.recordings.recording import Recording
from bci_node.training.data.dataset import Dataset, build_dataset, fingerprint, rows_of
from bci_node.training.data.selection import Selection, check_recordings, cued_in_blocks, select
from bci_node.training.data.timeline import Timeline
from bci_node.training.fitting.choice_bound import fit_bound
from bci_node.training.fitting.cross_validation import N_FOLDS, cross_validate
from bci_node.training.fitting.doubts import find_doubts
from bci_node.training.fitting.learner import Learner
from bci_node.training.fitting.members import Inputs, bands_of, make_committee
from bci_node.training.fitting.result import Calibration, CuedTrial
from bci_node.training.fitting.threshold import DEAD_SECONDS, EVIDENCE_SECONDS, HeldOutRun
from bci_node.training.lineage.history import entry_for
from bci_node.training.lineage.known import KnownRecording
from bci_node.training.lineage.options import options_document
from bci_node.training.scoring.command_scores import CommandScores, Course
from bci_node.training.scoring.scores import Scores
from bci_node.training.settings import AUTO, FitSettings, check_values
from bci_node.training.wording.verdict import NO_CUES, doubt_warnings, file_notes

# Hears the stage and the share of it that is done. It may raise, to cancel.
Progress = Callable[[str, float], None]

_DEFAULTS = FitSettings()


def check_settings(
    settings: FitSettings,
    classes: ClassSpec,
    sfreq: float | None = None,
    labels: Sequence[str] | None = None,
) -> None:
    """Refuse now what a fit would refuse later, as far as it is known without the trials."""
    check_values(settings, classes, sfreq)
    if labels is not None:
        positions = electrode_positions(labels, None, settings.montage)
        labelled = not all(label.isdecimal() for label in labels)
        inputs = Inputs.load(settings, classes.names, labels, labelled, positions)
        make_committee(settings, classes.names, inputs)


# The matrices are small: more BLAS threads only get in each other's way.
@threadpool_limits.wrap(limits=1)
def fit_model(
    recordings: Sequence[Recording],
    classes: ClassSpec,
    settings: FitSettings = _DEFAULTS,
    progress: Progress | None = None,
) -> Calibration:
    def stage(name: str) -> Callable[[float], None]:
        report = (lambda done: progress(name, done)) if progress else (lambda _: None)
        report(0.0)
        return report

    check_values(settings, classes, min(recording.sfreq for recording in recordings))
    check_recordings(recordings, classes)
    first = recordings[0]
    unscreened = build_dataset(
        recordings,
        classes,
        bands=bands_of(settings),
        interval=settings.interval,
        window_seconds=settings.window_seconds,
        update_rate=settings.update_rate,
        progress=stage("Filtering"),
    )
    selection = select(unscreened, classes, robust=settings.method == AUTO)
    del unscreened
    data, learnable = selection.data, selection.learnable
    rest_label = settings.rest_label(classes)
    course = _course(data, len(classes.names), rest_label)
    positions = _positions(first, data, settings)
    inputs = Inputs.load(settings, classes.names, data.channels, first.labelled, positions)
    committee = make_committee(settings, classes.names, inputs)
    rest_alpha = settings.recipe.rest_alpha
    learner = Learner(selection, course, committee, rest_alpha, stage("Measuring the trials"))

    held_out = cross_validate(learner, stage(f"Cross-validating in {N_FOLDS} folds"))
    by_trial = held_out.by_trial()
    scores = Scores.of(by_trial, data.labels[selection.whole])
    evidence = softmax(held_out.scores, axis=1)
    run = HeldOutRun(course, evidence, data.clean_windows, beats_chance(scores.document()))
    thresholds = run.thresholds(settings.false_rate)
    commands = course.score(run.commands(np.array([thresholds]))[0])
    start = first_weighed(data.n_window / data.blocks.rate, settings.interval[0])
    bound, paced = fit_bound(
        course, selection.whole, held_out.probabilities, data.clean_windows, start
    )

    fitted = learner.fit(learnable, stage("Fitting the model"))
    spatial, (weights, bias), confidence = fitted.spatial, fitted.linear, held_out.confidence
    estimate = scores.document() | {
        "calibration_error": held_out.calibration_error(),
        "commands": asdict(commands),
        "paced": asdict(paced),
        "doubts": find_doubts(held_out, scores, fitted, learnable, positions),
    }
    estimate["grade"], estimate["use"] = judge(estimate, cued_in_blocks(data.labels))
    model = Model(
        classes=classes.names,
        markers=classes.markers,
        rest_class=None if rest_label is None else classes.names[rest_label],
        channels=data.channels,
        labelled=first.labelled,
        sfreq=float(first.sfreq),
        band=(float(settings.band[0]), float(settings.band[1])),
        interval=(float(settings.interval[0]), float(settings.interval[1])),
        window_seconds=data.n_window / data.blocks.rate,
        update_rate=data.blocks.rate,
        method=settings.method,
        feature_kind=spatial.kind,
        scale=spatial.scale,
        thresholds=thresholds,
        trade_off=run.trade_off(),
        choice_bound=bound,
        evidence_seconds=EVIDENCE_SECONDS,
        dead_seconds=DEAD_SECONDS,
        pattern_names=_pattern_names(classes, fitted.pattern_classes),
        estimate=estimate,
        provenance=_provenance(recordings, settings, selection, fitted.chosen),
        bands=np.array(bands_of(settings), dtype=float),
        filters=spatial.filters[:, None],
        weights=weights.reshape(len(bias), -1) * confidence.gains[:, None],
        bias=confidence.scale(bias),
        score_means=held_out.score_means,
        score_covariance=held_out.score_covariance,
        amplitudes_uv=data.amplitudes,
        peak_limits_uv=data.peak_limits,
        repeat_limits=data.repeat_limits,
        class_covariances=fitted.class_covariances,
        class_trials=np.bincount(data.labels[learnable]).astype(float),
        patterns=fitted.patterns,
        positions=positions,
    )
    history = [entry_for(model, recordings, model.estimate)]
    return Calibration(
        replace(model, provenance=model.provenance | {"history": history}),
        _cued_trials(selection, by_trial),
        selection.dropped_channels | _unshared(first, selection),
        scores.confusion,
        *held_out.by_time(),
        commands,
        (*doubt_warnings(model), *_warnings(recordings, data, commands, settings)),
    )


def _course(data: Dataset, n_classes: int, rest_label: int | None) -> Course:
    return Course.of(
        data.window_ends,
        Timeline(data.trials, data.rest, cued_rest=data.cued_rest),
        n_classes=n_classes,
        rest_label=rest_label,
        reaction_seconds=data.interval[0],
        window_seconds=data.n_window / data.blocks.rate,
        update_rate=data.blocks.rate,
    )


def _positions(first: Recording, data: Dataset, settings: FitSettings) -> np.ndarray:
    positions = electrode_positions(first.labels, first.positions, settings.montage)
    return positions[rows_of(first, data.channels, first.labelled)]


def _unshared(first: Recording, selection: Selection) -> dict[str, str]:
    known = {*selection.data.channels, *selection.dropped_channels}
    return {label: "not in every file" for label in first.labels if label not in known}


def _pattern_names(classes: ClassSpec, pattern_classes: np.ndarray) -> tuple[str, ...]:
    return tuple(
        f"{classes.names[k]} {np.sum(pattern_classes[: index + 1] == k)}"
        for index, k in enumerate(pattern_classes)
    )


def _cued_trials(selection: Selection, by_trial: np.ndarray) -> tuple[CuedTrial, ...]:
    data = selection.data
    probabilities = dict(zip(selection.whole.tolist(), map(tuple, by_trial.tolist()), strict=True))
    return tuple(
        CuedTrial(
            int(run),
            float(trial.onset - data.starts[run] / data.blocks.rate),
            trial.label,
            probabilities.get(index),
            selection.dropped_trials.get(index),
        )
        for index, (trial, run) in enumerate(zip(data.trials, data.runs, strict=True))
    )


def _provenance(
    recordings: Sequence[Recording], settings: FitSettings, selection: Selection, chosen: Any
) -> dict[str, Any]:
    return {
        "bci_node": version("bci-node"),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "files": [recording.path.name for recording in recordings],
        "fingerprints": [fingerprint(recording) for recording in recordings],
        "recordings": [KnownRecording.of(recording).document() for recording in recordings],
        "options": options_document(settings),
        "protocol": next((each.protocol for each in reversed(recordings) if each.protocol), None),
        "origin": recordings[0].origin and recordings[0].origin.document(),
        "cued_in_blocks": cued_in_blocks(selection.data.labels),
        "parameters": chosen,
        "average": settings.average,
        "ranking": settings.ranking,
        "false_rate": settings.false_rate,
        "others": [path.name for path in settings.others],
        "noise": settings.noise and settings.noise.name,
        "dropped_channels": selection.dropped_channels,
        "dropped_trials": len(selection.dropped_trials),
    }


def _warnings(
    recordings: Sequence[Recording], data: Dataset, commands: CommandScores, settings: FitSettings
) -> tuple[str, ...]:
    notes = [(recording.path, list(recording.notes)) for recording in recordings]
    for run, (_, texts) in enumerate(notes):
        texts += data.notes[run]
        if run not in data.runs:
            texts.append(NO_CUES)
        if data.gains[run] != 1:
            texts.append(f"Its signal was multiplied by {data.gains[run]:.2g} to match the others.")
    warnings = file_notes(notes)
    if commands.false_per_minute is None:
        warnings.append(
            "The recording holds no rest, or too little, so the threshold was set on wrong "
            "commands during trials, and commands may fire freely at rest. Record pauses between "
            "the trials, or name a class of rest with --rest."
        )
    elif commands.false_per_minute > 2 * settings.false_rate + 60 / commands.rest_seconds:
        warnings.append(
            f"Even the highest threshold gives {commands.false_per_minute:.1f} false commands a "
            "minute. If a class means doing nothing, name it with --rest."
        )
    return tuple(warnings)
