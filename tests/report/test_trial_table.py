import csv
from dataclasses import replace

import pytest

from bci_node.errors import InputError
from bci_node.report.trial_table import write_trial_table
from tests.support.models import calibrated


def table(path, calibration):
    write_trial_table(calibration, path)
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_the_rows_add_up_to_the_accuracy_and_a_damaged_trial_stays(tmp_path):
    base = calibrated()
    damaged = replace(base.trials[0], onset=1.5, probabilities=None, dropped="samples lost")
    first, *rows = table(tmp_path / "a.tsv", replace(base, trials=(damaged, *base.trials)))
    assert (first["onset_seconds"], first["decoded"], first["left_out"]) == (
        "1.500",
        "",
        "samples lost",
    )
    correct = [row["cued"] == row["decoded"] for row in rows]
    assert correct == [row["correct"] == "1" for row in rows]
    assert correct == [float(row[f"p_{row['cued']}"]) > 0.5 for row in rows]
    assert sum(correct) / len(rows) == pytest.approx(base.model.estimate["accuracy"])


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((name, f"'{name}") for name in ("=1+1", "-x", "@a", '"=a', "007", "1-2", "Mar1", "TRUE")),
        *((name, name) for name in ("zoë", "左", "march on", 'a "b"', "T1")),
        ("a\t=b\n", "a =b "),
    ],
)
def test_names_stay_text(tmp_path, name, cell):
    base = calibrated()
    made = base.model.provenance | {"files": [name]}
    model = replace(base.model, classes=(name, "b"), provenance=made)
    rows = table(tmp_path / "a.tsv", replace(base, model=model))
    assert {row["cued"] for row in rows} == {cell, "b"} and rows[0]["file"] == cell


def test_it_replaces_its_own_kind_alone(tmp_path):
    path = tmp_path / "a.tsv"
    assert table(path, calibrated()) == table(path, calibrated())
    path.write_text("onset\tduration")
    with pytest.raises(InputError, match="some other file"):
        write_trial_table(calibrated(), path)
    assert path.read_text() == "onset\tduration"
