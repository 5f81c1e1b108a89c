"""`calibrate --from`, `--force` and `undo`, as a user types them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from bci_node.decoding.model_file import load_model
from bci_node.metadata.cues import CUE_STREAM
from bci_node.training.lineage import update
from tests.support.files import eeg_stream, marker_stream, write_xdf
from tests.support.guided import assert_same_model
from tests.support.models import simulated

CHANNELS = ("FC3", "C3", "CP3", "Cz", "FC4", "C4", "CP4", "Pz")
OPTIONS = ("--band", "8-28", "--update-rate", "5", "--pairs", "2", "--exclude", "Pz")
CLASSES = ("--classes", "a=left,b=right")
SWAP = {"left": "right", "right": "left"}


def record(path, seed, n_trials=10, cues="cues", rename=None, dead=None):
    made = simulated(
        n_trials=n_trials, channels=CHANNELS, sfreq=125.0, seed=seed, rest_seconds=0, skill=1.0
    )
    data = made.data.copy()
    if dead:
        data[CHANNELS.index(dead)] = 0
    events = [(event.onset, (rename or {}).get(event.text, event.text)) for event in made.events]
    Path(path).parent.mkdir(exist_ok=True)
    eeg = eeg_stream(data, columns=CHANNELS, sfreq=125)
    write_xdf(Path(path), eeg, marker_stream(events, name=cues))


@pytest.fixture
def anna(cli, tmp_path, monkeypatch):
    """A folder with a first day's model, and a second day's recording."""
    (tmp_path / "anna").mkdir()
    monkeypatch.chdir(tmp_path / "anna")
    record("eeg/day1.xdf", 1, n_trials=15)
    record("day2.xdf", 2)
    assert cli("calibrate", "eeg/day1.xdf", *CLASSES, *OPTIONS, "--out", "anna.bci")[0] == 0
    return Path("anna.bci")


def add(cli, *arguments):
    status, out, error = cli("calibrate", *arguments, "--from", "anna.bci", "--json")
    assert status == 0, error
    return json.loads(out)


def test_an_update_is_the_fit_of_all_the_recordings_and_can_be_undone(cli, anna, monkeypatch):
    first, page = anna.read_bytes(), Path("anna.html").read_bytes()
    honest = json.loads(cli("evaluate", anna, "day2.xdf", "--json")[1])
    monkeypatch.chdir(shutil.copytree(Path.cwd(), Path.cwd().with_name("elsewhere")))
    shutil.rmtree("../anna")

    result = add(cli, "day2.xdf")
    assert (result["adopted"], result["trials"], result["lost"]) == (True, 50, [])
    cli("calibrate", "eeg/day1.xdf", "day2.xdf", *CLASSES, *OPTIONS, "--out", "both.bci")
    assert_same_model(anna, "both.bci")
    known = json.loads(cli("inspect", anna, "--json")[1])["provenance"]
    assert [each["path"] for each in known["recordings"]] == ["eeg/day1.xdf", "day2.xdf"]
    assert [day["trials"] for day in known["history"]] == [30, 20]
    assert known["history"][1]["accuracy"] == honest["accuracy"] == result["before"]["accuracy"]
    assert "already" in cli("calibrate", "day2.xdf", "--from", anna)[2]

    second = anna.read_bytes()
    assert cli("undo", anna)[0] == 0
    assert (anna.read_bytes(), Path("anna.html").read_bytes()) == (first, page)
    status, _, error = cli("undo", anna)
    assert (status, "nothing to undo" in error, "Check the path" in error) == (2, True, False)
    assert "Check the path" in cli("undo", "misspelt.bci")[2]
    assert cli("undo", anna, "--redo")[0] == 0
    assert anna.read_bytes() == second


def test_force_keeps_what_it_replaces(cli, anna):
    first = anna.read_bytes()
    assert cli("calibrate", "day2.xdf", *CLASSES, "--method=csp", "--out", anna, "--force")[0] == 0
    assert Path("anna.earlier/1.bci").read_bytes() == first
    status, out, _ = cli("calibrate", "--from", "anna.earlier/1.bci", "--out", "b.bci", "--json")
    assert (status, json.loads(out)["lost"]) == (0, [])


def test_a_typed_option_wins_even_if_it_is_the_default(cli, anna):
    first = anna.read_bytes()
    add(cli, "day2.xdf", "--band", "8-30", "--out", "new.bci")
    model = load_model("new.bci")
    assert (model.band, model.update_rate, anna.read_bytes()) == ((8, 30), 5, first)
    assert "--force" in cli("calibrate", "day2.xdf", "--from", anna, "--out", "new.bci")[2]


def test_a_moved_recording_is_named_and_can_be_pointed_to(cli, anna):
    Path("eeg/day1.xdf").rename("eeg/monday.xdf")
    result = add(cli, "day2.xdf", "--out", "alone.bci")
    assert [Path(path).name for path in result["lost"]] == ["day1.xdf"]
    assert "day1.xdf is no longer there" in result["warnings"][0]
    assert load_model("alone.bci").provenance["others"] == ["anna.bci"]

    record("eeg/day1.xdf", 3)
    assert "another signal" in add(cli, "day2.xdf", "--out", "other.bci")["warnings"][0]
    result = add(cli, "day2.xdf", "eeg/monday.xdf")
    assert (result["lost"], result["trials"]) == ([], 50)
    assert load_model(anna).provenance["files"] == ["monday.xdf", "day2.xdf"]


def test_swapped_cues_are_not_learnt_unasked(cli, anna):
    first = anna.read_bytes()
    record("swapped.xdf", 3, n_trials=15, rename=SWAP)
    result = add(cli, "swapped.xdf")
    assert (result["adopted"], anna.read_bytes()) == (False, first)
    assert result["before"]["accuracy"] < 0.25
    assert add(cli, "swapped.xdf", "--force")["adopted"]
    assert Path("anna.earlier/1.bci").read_bytes() == first


def test_an_electrode_is_left_out_only_while_it_is_dead(cli, anna):
    record("dead.xdf", 3, n_trials=5, dead="FC3")
    result = add(cli, "dead.xdf")
    assert result["dropped_channels"] == {"FC3": "flat in the newest recording"}
    assert result["trials"] == 40
    result = add(cli, "day2.xdf")
    assert (result["dropped_channels"], result["trials"], result["adopted"]) == ({}, 60, True)
    assert result["accuracy"] > 0.85


def test_an_update_fits_only_the_newest_recordings_and_forgets_none(cli, anna, monkeypatch):
    monkeypatch.setattr(update, "most_seconds", lambda _: 350)
    record("day3.xdf", 3)
    add(cli, "day2.xdf")
    assert add(cli, "day3.xdf")["trials"] == 40
    known = load_model(anna).provenance
    assert known["files"] == ["day2.xdf", "day3.xdf"]
    assert len(known["recordings"]) == len(known["history"]) == 3


@pytest.mark.parametrize("name", ["auto", "mad", "reduced-rank"])
def test_a_model_of_format_1_is_added_to(cli, tmp_path, name):
    released = Path(__file__).parents[1] / "released" / "1"
    for file in (f"{name}.bci", "calibration.xdf"):
        shutil.copy(released / file, tmp_path)
    old, new = released / f"{name}.bci", tmp_path / f"{name}.bci"
    status, out, error = cli("calibrate", "--from", new, "--json")
    assert status == 0, error
    before, after = load_model(old), load_model(new)
    assert json.loads(out)["trials"] == before.estimate["trials"] and after.trade_off
    for field in ("classes", "channels", "band", "interval", "method", "scale", "window_seconds"):
        np.testing.assert_equal(getattr(after, field), getattr(before, field))


def test_only_our_own_recordings_need_no_classes(cli, tmp_path):
    record(tmp_path / "ours.xdf", 1, cues=CUE_STREAM)
    record(tmp_path / "theirs.xdf", 1)
    model = tmp_path / "m.bci"
    status, _, error = cli("calibrate", tmp_path / "theirs.xdf", "--out", model)
    assert (status, "'left' (10)" in error) == (2, True)
    assert cli("calibrate", tmp_path / "ours.xdf", "--out", model, "--method", "csp")[0] == 0
    assert load_model(model).classes == ("left", "right")
