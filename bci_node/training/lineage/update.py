"""Adding recordings to a model: they are scored by it first, and then learnt with its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_node.decoding.earlier import earlier_models, home_of
from bci_node.decoding.model import Model
from bci_node.decoding.model_file import load_model
from bci_node.errors import InputError
from bci_node.metadata.channels import canonical
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Recording
from bci_node.training.data.dataset import shared_channels
from bci_node.training.fitting.fit import Progress, fit_model
from bci_node.training.fitting.result import Calibration
from bci_node.training.lineage.adoption import Credits, objection
from bci_node.training.lineage.history import Entry, entry_for, history_of
from bci_node.training.lineage.known import KnownRecording, known_recordings
from bci_node.training.lineage.options import options_document
from bci_node.training.scoring.evaluation import Evaluation, evaluate
from bci_node.training.scoring.scores import credit
from bci_node.training.settings import AUTO, FitSettings

# A fit's time grows with the seconds of signal, times the channels plus about 26.
_MOST_SECONDS, _AT_CHANNELS, _OVERHEAD_CHANNELS = 1400.0, 32, 26
_ENOUGH = 2 / 3


@dataclass(frozen=True, eq=False)
class Update:
    calibration: Calibration
    recordings: list[Recording]
    """Those that were fitted, oldest first."""
    before: Evaluation | None
    """The earlier model on the new recordings, if it could decode them."""
    objection: str
    """Why it should not replace the earlier model unasked; empty if it may."""
    lost: tuple[Path, ...]

    def document(self) -> dict[str, Any]:
        before = self.before and self.before.scores.document()
        return {
            "before": before,
            "objection": self.objection or None,
            "lost": [*map(str, self.lost)],
        }


@dataclass(eq=False)
class _Gathered:
    sources: list[KnownRecording]
    recordings: list[Recording] = field(default_factory=list)
    lost: list[KnownRecording] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def most_seconds(n_channels: int) -> float:
    """How much signal an update fits on, so that it takes no longer on the twentieth day."""
    cost = min(n_channels, _AT_CHANNELS) + _OVERHEAD_CHANNELS
    return _MOST_SECONDS * (_AT_CHANNELS + _OVERHEAD_CHANNELS) / cost


def update_model(
    model: Model,
    path: Path,
    given: Sequence[Recording],
    classes: ClassSpec,
    settings: FitSettings,
    progress: Progress = lambda *_: None,
    entries: Sequence[Entry] | None = None,
) -> Update:
    """`path` is the model's file. A recording that it knows already tells where that is now.

    `entries` is the new recordings' history, from a caller that has scored them as they were made.
    """
    known = known_recordings(model, home_of(path), given[0].reading if given else None)
    by_mark = {KnownRecording.of(recording).fingerprint: recording for recording in given}
    marks = {source.fingerprint for source in known}
    new = [
        recording for recording in given if KnownRecording.of(recording).fingerprint not in marks
    ]
    progress("Reading the earlier recordings", 0.0)
    folders = [home_of(path), *(recording.path.parent for recording in given), Path.cwd()]
    seconds = sum(recording.data.shape[1] / recording.sfreq for recording in new)
    old = _gather(known, by_mark, folders, most_seconds(len(model.channels)), seconds)
    recordings = [*old.recordings, *new]
    if not recordings:
        raise InputError(" ".join([*old.notes, "There is nothing to fit. Name its recordings."]))

    progress("Scoring the new trials", 0.0)
    before = _score(model, new, classes, old.notes)
    if entries is None:
        entries = [entry_for(model, new, before.document())] if before else []
    lender = _lender(model, path, old, recordings, classes) if settings.method == AUTO else None
    if old.lost:
        rest = "the other recordings" if old.recordings else "the new recordings"
        rest += ", and what the model holds of the lost ones" if lender else " alone"
        old.notes.append(f"Going on with {rest}. If one has moved, name it to `calibrate --from`.")
    lent = replace(settings, others=(*settings.others, lender)) if lender else settings
    try:
        fitted = fit_model(recordings, classes, lent, progress)
    except InputError as error:
        raise InputError("\n".join([*old.notes, str(error)])) from error

    provenance = fitted.model.provenance | {
        "recordings": [
            source.document() for source in (*old.sources, *map(KnownRecording.of, new))
        ],
        "options": options_document(settings),
    }
    provenance["protocol"] = provenance["protocol"] or model.provenance.get("protocol")
    if _same_classes(model, classes):
        provenance["history"] = [*history_of(model), *entries]
    calibration = replace(
        fitted,
        model=replace(fitted.model, provenance=provenance),
        warnings=(*old.notes, *fitted.warnings),
    )
    credits = _credits(before, recordings) if before else {}
    cause = objection(model, calibration, credits, len(old.recordings), bool(old.lost))
    return Update(calibration, recordings, before, cause, tuple(s.path for s in old.lost))


def _gather(
    known: Sequence[KnownRecording],
    given: dict[str, Recording],
    folders: Sequence[Path],
    most: float,
    seconds: float,
) -> _Gathered:
    """The newest of the model's recordings that bring `seconds` up to the `most`; one at least.

    A long one is taken all the same while there is too little without it.
    """
    found = _Gathered(list(known))
    for index in reversed(range(len(known))):
        source = known[index]
        if found.recordings and seconds > _ENOUGH * most and seconds + (source.seconds or 0) > most:
            found.notes.append(
                f"To keep the fit quick, it leaves out the oldest {index + 1} of the model's "
                f"{len(known)} recordings. They stay on its list."
            )
            break
        recording = given.get(source.fingerprint) or source.find(folders)
        if isinstance(recording, str):
            found.lost.append(source)
            found.notes.append(f"The model's recording {source.path} {recording}.")
            continue
        if recording.path.resolve() != source.path.resolve():
            found.notes.append(f"The model's recording {source.path} is now {recording.path}.")
        found.sources[index] = KnownRecording.of(recording)
        found.recordings.insert(0, recording)
        seconds += found.sources[index].seconds or 0
    for index, source in enumerate(known):
        if source.fingerprint in given:
            found.sources[index] = KnownRecording.of(given[source.fingerprint])
    return found


def _same_classes(model: Model, classes: ClassSpec) -> bool:
    return {name.casefold() for name in model.classes} == {n.casefold() for n in classes.names}


def _score(
    model: Model, new: Sequence[Recording], classes: ClassSpec, notes: list[str]
) -> Evaluation | None:
    if not new or not _same_classes(model, classes):
        return None
    try:
        return evaluate(model, new, classes)
    except InputError as error:
        if not any(classes.label_of(e.text) is not None for r in new for e in r.events):
            raise
        notes.append(f"The earlier model could not be tried on the new trials. {error}")
        return None


def _credits(before: Evaluation, recordings: Sequence[Recording]) -> Credits:
    runs = {recording.path: run for run, recording in enumerate(recordings)}
    return {
        (runs[trial.file], round(trial.onset, 2)): float(
            credit(trial.probabilities[None], np.array([trial.label]))[0]
        )
        for trial in before.trials
    }


def _lender(
    model: Model, path: Path, old: _Gathered, recordings: Sequence[Recording], classes: ClassSpec
) -> Path | None:
    """A model whose class covariances can stand in for lost recordings, as another person's do.

    One that learnt from a recording of this fit would flatter the cross-validation.
    """
    if not old.lost or not _same_classes(model, classes):
        return None
    lost = {source.fingerprint for source in old.lost}
    needed = set(map(canonical, shared_channels(recordings)))
    for candidate in (path, *earlier_models(path)):
        try:
            own = load_model(candidate)
        except InputError:
            continue
        marks = set(own.provenance.get("fingerprints", ()))
        fits = _same_classes(own, classes) and needed <= set(map(canonical, own.channels))
        if marks and marks <= lost and fits:
            return candidate
    return None
