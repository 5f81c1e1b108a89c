"""A calibration's trials as tab-separated text, for a spreadsheet."""

import csv
import io
import re
from pathlib import Path

import numpy as np

from bci_node.report.page import write_own_file
from bci_node.training.fitting.result import Calibration
from bci_node.training.scoring.scores import votes

_COLUMNS = ("trial", "file", "onset_seconds", "cued", "decoded", "correct", "left_out")

# What a spreadsheet would take for a formula, a number, a date or a truth value.
_NOT_TEXT = re.compile(
    r"[\W\d]|(true|false)\s*$|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d[\W\d]*$",
    re.IGNORECASE,
)


def write_trial_table(calibration: Calibration, path: Path) -> None:
    """A row for each cue, decoded out of fold. A damaged trial, or a tie, has no `decoded`."""
    classes, files = calibration.model.classes, calibration.model.provenance["files"]
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow([*_COLUMNS, *(_as_text(f"p_{name}") for name in classes)])
    for number, trial in enumerate(calibration.trials, 1):
        decoded, correct, shares = "", "", [""] * len(classes)
        if trial.probabilities:
            vote = votes(np.array(trial.probabilities))
            decoded = classes[int(vote.argmax())] if vote.max() == 1 else ""
            correct, shares = f"{vote[trial.label]:.4g}", [f"{p:.4f}" for p in trial.probabilities]
        names = files[trial.run], classes[trial.label], decoded, trial.dropped or ""
        file, cued, decoded, cause = map(_as_text, names)
        writer.writerow(
            [number, file, f"{trial.onset:.3f}", cued, decoded, correct, cause, *shares]
        )
    # Excel reads UTF-8 only after a byte-order mark.
    write_own_file(path, "\ufeff" + text.getvalue(), "\t".join(_COLUMNS), "table of trials")


def _as_text(name: str) -> str:
    # No tab or line break may start a cell of its own, whatever the reader makes of quotes.
    name = re.sub(r"\s", " ", name)
    return f"'{name}" if _NOT_TEXT.match(name) else name
