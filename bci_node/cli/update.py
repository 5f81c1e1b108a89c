"""`bci-node calibrate --from`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bci_node.cli.files import read_recordings
from bci_node.cli.output import note, print_json, say
from bci_node.cli.progress import show_progress
from bci_node.decoding.earlier import home_of
from bci_node.decoding.model_file import check_destination, load_model
from bci_node.errors import InputError
from bci_node.guided.screens import command_line
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.read import expand
from bci_node.recordings.recording import Reading, Recording
from bci_node.report.saving import Saved, save_calibration
from bci_node.training.lineage.known import KnownRecording, known_recordings, reading_for
from bci_node.training.lineage.options import classes_for, settings_of
from bci_node.training.lineage.update import Update, update_model
from bci_node.training.settings import check_values
from bci_node.training.wording.verdict import accuracy_line, advice, summary_lines, verdict


def calibrate_from(
    origin: Path,
    files: list[Path],
    out: Path | None,
    classes: str | None,
    options: Mapping[str, Any],
    reading: Reading,
    events: list[Path] | None,
    force: bool,
    as_json: bool,
) -> None:
    """`options` are the fit's settings that were typed, and `reading` likewise."""
    model, home = load_model(origin), home_of(origin)
    settings, known = settings_of(model, home, **options), known_recordings(model, home)
    target = out or origin
    in_place = target.resolve() == origin.resolve()
    if out and in_place and not force:
        raise InputError(f"{out} already exists. To update it, leave out --out.")
    check_destination(target, force or in_place)
    with show_progress() as progress:
        given = _read(expand(files), reading, events, known, progress)
        spec = classes_for(model, given, None if classes is None else ClassSpec.parse(classes))
        check_values(settings, spec)
        places = {(each.fingerprint, each.path.resolve()) for each in known}
        is_known = [(KnownRecording.of(r).fingerprint, r.path.resolve()) in places for r in given]
        is_format_1 = model.trade_off is None  # A new fit gives it what that format lacks.
        if in_place and all(is_known) and not (options or classes or is_format_1):
            cause = f"has learnt {given[0].path} already" if given else "is given nothing to learn"
            raise InputError(
                f"{origin} {cause}. Name a new recording or an option to change; or, to record "
                f"more trials: {command_line(['practice', str(origin)])}"
            )
        update = update_model(model, origin, given, spec, settings, progress)
        adopted = force or not (in_place and update.objection)
        saved = Saved(update.calibration, target, None, update.calibration.warnings)
        if adopted:
            progress("Writing the model and the report", 1.0)
            saved = save_calibration(
                update.calibration, update.recordings, target, force or in_place
            )
    _tell(update, saved, origin, in_place, adopted, as_json)


def _read(
    files: list[Path],
    typed: Reading,
    events: list[Path] | None,
    known: list[KnownRecording],
    progress: Callable[[str, float], None],
) -> list[Recording]:
    """As the model's recordings of that kind were read, except where an option says otherwise."""
    usual = reading_for(files[0], known) if files else Reading()
    options = typed.options.over(usual.options)
    stream, markers = typed.stream or usual.stream, typed.markers or usual.markers
    try:
        return read_recordings(files, options, stream, markers, events, progress)
    except InputError:
        if Reading(options, stream, markers) == typed:
            raise
    return read_recordings(files, typed.options, typed.stream, typed.markers, events, progress)


def _tell(
    update: Update, saved: Saved, origin: Path, in_place: bool, adopted: bool, as_json: bool
) -> None:
    before = update.before and update.before.document()
    doubt = [f"The update does worse than {origin}: {update.objection}."] * bool(update.objection)
    saved = replace(saved, warnings=(*saved.warnings, *doubt))
    for warning in saved.warnings:
        note(f"Warning: {warning}")
    if as_json:
        print_json(saved.document() | update.document() | {"adopted": adopted})
        return
    if before:
        say(f"Before it learnt the new trials, the model scored {accuracy_line(before)} on them.")
    if not adopted:
        say(f"{origin} is unchanged. To take the update all the same, add --force.")
        return
    say("\n".join(summary_lines(saved.calibration)))
    say(f"Saved {saved.model_path}" + (f" and {saved.report_path}" if saved.report_path else ""))
    if in_place:
        say(f"To go back: {command_line(['undo', str(origin)])}")
    say("\n".join(["", verdict(saved.calibration.model), *advice(saved.calibration)]))
