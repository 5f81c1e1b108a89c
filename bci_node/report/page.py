"""Putting the page together, and writing it."""

import uuid
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from bci_node import palette
from bci_node.decoding.grade import grade
from bci_node.errors import InputError
from bci_node.recordings.recording import Recording
from bci_node.report.artifacts import artifact_warnings, pattern_artifacts
from bci_node.report.charts import Axes
from bci_node.report.figures import channel_spectra, pattern_figures
from bci_node.report.spectra import TrialSpectra
from bci_node.training.fitting.result import Calibration
from bci_node.training.wording.verdict import advice, verdict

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
    page = _template().render(
        name=path.stem,
        signature=_SIGNATURE,
        calibration=calibration,
        model=model,
        grade=grade(model),
        verdict=verdict(model),
        advice=advice(calibration),
        warnings=warnings,
        patterns=pattern_figures(model, spectra, artifacts),
        spectra=channel_spectra(model, spectra),
        files=[recording.path.name for recording in recordings],
    )
    _write(path, page)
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
    templates.globals.update(Axes=Axes, palette=palette)
    return templates.get_template("report.html")


def _write(path: Path, page: str) -> None:
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if path.exists() and not _is_report(path):
            raise InputError(
                f"The report was not written: {path} is some other file. "
                "Move it, or choose another --out."
            )
        # A file's name may hold bytes that are not text.
        temporary.write_text(page, encoding="utf-8", errors="replace")
        temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"The report {path} could not be written: {error.strerror}. "
            "Free some space, or change --out."
        ) from error
    finally:
        temporary.unlink(missing_ok=True)


def _is_report(path: Path) -> bool:
    with path.open(encoding="utf-8", errors="replace") as file:
        return _SIGNATURE in file.read(500)
