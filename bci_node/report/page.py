"""Putting the page together, and writing it."""

import uuid
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from bci_node import palette
from bci_node.errors import InputError
from bci_node.recordings.recording import Recording
from bci_node.report.artifacts import artifact_warnings, pattern_artifacts
from bci_node.report.charts import Axes
from bci_node.report.figures import channel_spectra, pattern_figures, trade_off_chart
from bci_node.report.history import by_day, day_axes
from bci_node.report.spectra import TrialSpectra
from bci_node.report.time_frequency import PowerMaps
from bci_node.training.fitting.result import Calibration
from bci_node.training.scoring.rhythm import rhythm_strength
from bci_node.training.wording.verdict import (
    advice,
    doubt_warnings,
    motor_vote_line,
    threshold_texts,
    tone,
    verdict,
)

_SIGNATURE = '<meta name="generator" content="bci-node">'


def write_report(
    calibration: Calibration, recordings: Sequence[Recording], path: str | Path
) -> list[str]:
    """Write the page, and return its warnings of patterns that look like eyes or muscle.

    `recordings` are those that were fitted. An earlier report is replaced, but no other file.
    """
    path, model = Path(path), calibration.model
    spectra = TrialSpectra.of(calibration, recordings)
    artifacts = pattern_artifacts(model, spectra)
    warnings = artifact_warnings(model, artifacts)
    doubts, history = doubt_warnings(model), model.provenance.get("history") or ()
    page = _template().render(
        name=path.stem,
        signature=_SIGNATURE,
        calibration=calibration,
        model=model,
        tone="doubtful" if warnings and tone(model) != "bad" else tone(model),
        verdict=verdict(model),
        advice=advice(calibration),
        warnings=[*doubts, *warnings],
        notes=[text for text in calibration.warnings if text not in doubts],
        thresholds=threshold_texts(model),
        trade_off=trade_off_chart(model),
        days=by_day(history) if len(history) > 1 else [],
        maps=PowerMaps.of(calibration, recordings),
        rhythm=rhythm_strength(model, recordings[-1]),
        vote=motor_vote_line(model),
        patterns=pattern_figures(model, spectra, artifacts),
        spectra=channel_spectra(model, spectra),
        files=[recording.path.name for recording in recordings],
    )
    write_own_file(path, page, _SIGNATURE, "report")
    return warnings


@cache
def _template() -> Template:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals.update(Axes=Axes, day_axes=day_axes, palette=palette)
    return templates.get_template("report.html")


def write_own_file(path: Path, text: str, signature: str, kind: str) -> None:
    """Replace only a file that has `signature` near its start."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if path.exists() and signature not in _opening(path):
            raise InputError(
                f"The {kind} was not written: {path} is some other file. "
                "Move it, or choose another --out."
            )
        # A file's name may hold bytes that are not text.
        temporary.write_text(text, encoding="utf-8", errors="replace")
        temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"The {kind} {path} could not be written: {error.strerror}. "
            "Close it if it is open, free some space, or change --out."
        ) from error
    finally:
        temporary.unlink(missing_ok=True)


def _opening(path: Path) -> str:
    with path.open(encoding="utf-8", errors="replace") as file:
        return file.read(500)
