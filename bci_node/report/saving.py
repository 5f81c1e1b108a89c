"""Saving a calibration: the model, and its report and table of trials beside it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bci_node.decoding.earlier import companion
from bci_node.decoding.grade import beats_chance
from bci_node.decoding.model_file import write_model
from bci_node.errors import InputError
from bci_node.recordings.recording import Recording
from bci_node.report.page import write_report
from bci_node.report.trial_table import write_trial_table
from bci_node.training.fitting.result import Calibration
from bci_node.training.wording.verdict import advice, verdict


@dataclass(frozen=True)
class Saved:
    calibration: Calibration
    model_path: Path
    report_path: Path | None
    warnings: tuple[str, ...]
    table_path: Path | None = None

    def document(self) -> dict[str, Any]:
        """What `calibrate --json` prints."""
        model = self.calibration.model
        return model.estimate | {
            "better_than_chance": beats_chance(model.estimate),
            "verdict": verdict(model),
            "advice": advice(self.calibration),
            "model": str(self.model_path),
            "report": self.report_path and str(self.report_path),
            "trial_table": self.table_path and str(self.table_path),
            "method": model.method,
            "parameters": model.provenance["parameters"],
            "classes": list(model.classes),
            "channels": list(model.channels),
            "threshold": model.threshold,
            "thresholds": dict(zip(model.classes, model.thresholds, strict=True)),
            "dropped_channels": self.calibration.dropped_channels,
            "dropped_trials": [
                {
                    "file": model.provenance["files"][trial.run],
                    "onset": trial.onset,
                    "label": model.classes[trial.label],
                    "reason": trial.dropped,
                }
                for trial in self.calibration.trials
                if trial.dropped
            ],
            "warnings": list(self.warnings),
        }


def report_path(model_path: Path) -> Path:
    return companion(model_path, ".html")


def table_path(model_path: Path) -> Path:
    return companion(model_path, ".trials.tsv")


def save_calibration(
    calibration: Calibration,
    recordings: Sequence[Recording],
    model_path: Path,
    force: bool,
    keep_earlier: bool = True,
) -> Saved:
    """The model comes first, and a report that cannot be written is only a warning."""
    write_model(calibration.model, model_path, force, keep_earlier)
    page: Path | None = None
    table: Path | None = None
    warnings = list(calibration.warnings)
    try:
        write_trial_table(calibration, table_path(model_path))
        table = table_path(model_path)
    except InputError as error:
        warnings.append(str(error))
    try:
        warnings += write_report(calibration, recordings, report_path(model_path))
        page = report_path(model_path)
    except InputError as error:
        warnings.append(str(error))
    return Saved(calibration, model_path, page, tuple(warnings), table)
