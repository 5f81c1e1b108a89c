"""A first day, a changed second day and an undo, with the real commands, window and LSL."""

import json
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from bci_node.decoding.model_file import load_model
from bci_node.gui.app import application
from bci_node.metadata.cues import FEEDBACK_STREAM
from bci_node.simulation import person
from bci_node.simulation.amplifier import SimulationSettings
from bci_node.simulation.head import places
from bci_node.simulation.live import LiveAmplifier
from tests.support.guided import assert_same_model
from tests.support.qt import button, click, follow, open_window, shown_text

PROTOCOL = """
trials = 7
runs = 1
relax_trials = 0
warm_up_trials = 0
ready_seconds = 1.3
cross_seconds = 0.1
cue_seconds = 0.4
imagery_seconds = 0.9
pause_seconds = 0.1
rest_seconds = 0
break_seconds = 600
"""
FIT = ("--interval=0.6-1.3", "--window=0.5", "--update-rate=10")
PERSON = {"name": "anna", "skill": 1.0, "sfreq": 125.0}


def change_the_cap(monkeypatch):
    """It is turned by 8 degrees, the gain is 2.5 times as high, and the first electrode is dead."""
    cos, sin, read = np.cos(np.radians(8)), np.sin(np.radians(8)), person.Person.read
    turn = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    gains = np.array([0] + [2.5] * 15)[:, None]
    monkeypatch.setattr(person, "places", lambda labels: places(labels) @ turn)
    monkeypatch.setattr(person.Person, "read", lambda self, n_times: gains * read(self, n_times))


def begin(window, anna):
    yield lambda: button(window, "Continue") and anna.following
    click(button(window, "Continue"))
    click(button(window, "Start"))


def first_day(anna):
    window = open_window()
    yield from begin(window, anna)
    yield lambda: button(window, "Open the report")
    window.close()


def second_day(anna, seen):
    window = open_window()
    yield lambda: "is silent" in shown_text(window)
    seen.append(shown_text(window))
    yield from begin(window, anna)
    yield lambda: button(window, "Next run")
    seen.append(shown_text(window))
    click(button(window, "Next run"))
    yield lambda: button(window, "Another run")
    seen.append(shown_text(window))
    assert button(window, "Start the node")
    window.close()


@pytest.mark.timeout(300)
def test_a_first_day_a_changed_second_day_and_an_undo(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model, seen = Path("anna.bci"), []
    Path("protocol.toml").write_text(PROTOCOL)
    application()
    with LiveAmplifier(SimulationSettings(**PERSON)) as anna:
        timer = follow(first_day(anna))
        live = ("--stream=anna", "--protocol=protocol.toml")
        status, _, error = cli("calibrate", "--out", model, *live, *FIT)
    assert (status, timer.isActive()) == (0, False), error
    first = model.read_bytes()
    assert cli("calibrate", "anna.xdf", "--out", "no classes.bci", *FIT)[0] == 0
    assert_same_model(model, "no classes.bci")

    change_the_cap(monkeypatch)
    with LiveAmplifier(SimulationSettings(**PERSON, seed=1)) as anna:
        timer = follow(second_day(anna, seen))
        status, output, error = cli(
            "practice", model, "--stream=anna", "--trials=6", "--runs=2", "--json"
        )
    assert (status, timer.isActive()) == (0, False), error
    result, dead = json.loads(output), anna.amplifier.labels[0]
    check, between, end = seen
    assert f"{dead} is silent" in check and "times the size" in check
    assert "today" in between and "has learnt from this run" in between
    assert f"Recognised today: {round(12 * result['accuracy'])} of 12" in end
    assert result["accuracy"] > 0.7

    updated = load_model(model)
    assert dead not in updated.channels and updated.estimate["trials"] > 22
    history = updated.provenance["history"]
    assert [run["trials"] for run in history] == [14, 6, 6]
    assert [run["accuracy"] for run in history[1:]] == [run["accuracy"] for run in result["runs"]]
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(result["recordings"][0])[0]}
    bars = streams[FEEDBACK_STREAM]["time_series"][:, 0]
    assert 0 < np.nanmax(bars) <= 1

    assert cli("undo", model)[0] == 0
    assert model.read_bytes() == first
