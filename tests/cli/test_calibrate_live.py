import json
import subprocess

import numpy as np
import pytest
import pyxdf

from bci_node.lsl.discovery import find_eeg
from bci_node.recordings.read import read_recording
from bci_node.simulation.head import cap
from scripts.benchmarks.live_rig import FaultyAmplifier, running
from tests.support.console import OWN_CONSOLE, press_ctrl_c
from tests.support.guided import assert_same_model
from tests.support.node import model_file, unique_name


def test_a_headless_session_that_is_killed_leaves_its_trials(cli, tmp_path):
    fit = ("--classes", "left,right", "--method", "csp", "--interval", "0-0.5", "--window", "0.4")
    timings = {"cross": 0.1, "cue": 0.2, "imagery": 0.3, "pause": 0.1}
    live = [f"--{name}-seconds={seconds}" for name, seconds in timings.items()]
    live += [
        "--headless",
        "--stream=killed",
        "--runs=1",
        "--warm-up-trials=0",
        f"--out={tmp_path / 'a.bci'}",
    ]
    live += ["--relax-trials=0"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "errors": "replace"}
    cues = []
    with (
        FaultyAmplifier("killed", cap(8), 250),
        running("-m", "bci_node", "calibrate", *live, *fit, **pipes) as process,
    ):
        for line in process.stdout:
            cues += [name for name in ("LEFT", "RIGHT") if name in line.split()]
            if min(cues.count("LEFT"), cues.count("RIGHT")) == 7:
                break
    status, output, error = cli(
        "calibrate", tmp_path / "a.xdf", "--out", tmp_path / "b.bci", "--json", *fit
    )
    assert status == 0, error
    assert json.loads(output)["trials"] >= len(cues) - 2


def test_the_node_after_a_session_is_paused_and_ctrl_c_lets_it_end_its_recording(tmp_path):
    name = unique_name()
    code = (
        "import pathlib, sys; from bci_node.cli.live import offer_node\n"
        "options = {'name': sys.argv[2], 'stream': 'absent'}\n"
        "offer_node(pathlib.Path(sys.argv[1]), options, start=True, headless=True, as_json=False)"
    )
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "errors": "replace"}
    with running("-c", code, model_file(tmp_path), name, **pipes, **OWN_CONSOLE) as process:
        assert any("To begin" in line for line in process.stdout)
        press_ctrl_c(process)
        assert process.wait(60) == 0
    [recording] = tmp_path.glob("person-run-*.xdf")
    streams = {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(recording)[0]}
    *earlier, last = (json.loads(row[0]) for row in streams[f"{name}-status"]["time_series"])
    assert {status["state"] for status in earlier} == {"paused"} and last["state"] == "stopped"
    assert "footer" in streams[f"{name}-status"]


def test_cues_from_another_program_give_the_model_of_the_recording(cli, tmp_path, data_folder):
    source = data_folder / "physionet" / "S001R04.edf"
    fit = ("--classes", "left=T1,right=T2", "--method", "csp", "--json")
    fit += ("--markers", "other-markers")
    with running("-m", "bci_node", "replay", source, "--name=other", "--speed=20"):
        find_eeg("other", 60)
        status, output, error = cli(
            "calibrate", "--headless", "--stream=other", "--out", tmp_path / "live.bci", *fit
        )
    assert status == 0, error
    live = json.loads(output)
    assert live["trials"] == 15
    played, recorded = (
        [r.data[:, round(e.onset * r.sfreq)] for e in r.events if e.text in ("T1", "T2")]
        for r in map(read_recording, (source, *live["recordings"]))
    )
    np.testing.assert_array_equal(recorded, played)  # Each cue is on the same sample.
    cli("calibrate", *live["recordings"], "--out", tmp_path / "again.bci", *fit)
    assert_same_model(tmp_path / "live.bci", tmp_path / "again.bci")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["a.xdf"], "Cannot read a.xdf"),
        (["a.xdf", "--classes=a,b", "--rest-seconds=0"], "--rest-seconds is for a live"),
        (["--events=a.tsv"], "--events is for recordings"),
        (["--markers=unity", "--feedback"], "--feedback is for our own cues"),
        (["--markers=unity", "--no-feedback"], "--no-feedback is for our own cues"),
        (["--headless", "--screen=2"], "--screen is for our own cues, in a window"),
        (["--classes=grasp,Relax", "--relax-trials=5"], "already means doing nothing"),
        (["--pause-seconds=long"], "pause_seconds is 'long'"),
        (["--protocol=missing.toml"], "missing.toml"),
        (["--method=magic"], "no method 'magic'"),
        (["--out=no/such/folder/a.bci"], "does not exist"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_recorded(cli, tmp_path, arguments, cause):
    status, _, error = cli("calibrate", "--out", tmp_path / "a.bci", *arguments)
    assert status == 2 and cause in error
    assert not list(tmp_path.iterdir())
