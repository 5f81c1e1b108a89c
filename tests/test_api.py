import json
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import mne
import numpy as np
import pytest
import pyxdf

import bci_node
from tests.support.models import calibrated, simulated


def raw_of(recording):
    info = mne.create_info(list(recording.labels), recording.sfreq, "eeg")
    raw = mne.io.RawArray(recording.data * 1e-6, info, first_samp=1000, verbose=False)
    codes = {"left": "T1", "right": "T2"}
    texts = [codes.get(event.text, event.text) for event in recording.events]
    return raw.set_annotations(mne.Annotations([e.onset for e in recording.events], 0, texts))


@pytest.fixture(scope="module")
def raw():
    return raw_of(simulated(n_trials=8))


def test_a_raw_is_read_as_it_is_in_memory(raw):
    source = simulated(n_trials=8)
    recording = bci_node.read_recording(raw.copy().crop(2), exclude=["Oz"])
    kept = [row for row, label in enumerate(source.labels) if label != "Oz"]
    np.testing.assert_allclose(recording.data, source.data[kept, 500:], rtol=1e-5)
    assert recording.events[-1].onset == pytest.approx(source.events[-1].onset - 2, abs=1e-3)


def test_python_gives_what_the_commands_give(raw, tmp_path, cli):
    file, other = tmp_path / "one_raw.fif", tmp_path / "two_raw.fif"
    raw.save(file, verbose=False)
    raw_of(simulated(n_trials=8, seed=1)).save(other, verbose=False)
    flags = ["--classes", "right=T2,left=T1", "--method", "csp", "--pairs", 2, "--band", "8-26"]
    assert cli("calibrate", file, *flags, "--out", tmp_path / "cli.bci")[0] == 0
    expected = json.loads(cli("evaluate", tmp_path / "cli.bci", other, "--json")[1])

    classes = {"right": "T2", "left": ["T1"]}
    model = bci_node.calibrate(raw, classes, method="csp", pairs=2, band=[8, 26])
    bci_node.save_model(model, tmp_path / "python.bci")
    result = bci_node.evaluate(bci_node.load_model(tmp_path / "python.bci"), [str(other)])
    assert vars(result).keys() == expected.keys()
    assert (result.trials, result.accuracy) == (16, expected["accuracy"])
    for ours, theirs in zip(result.per_trial, expected["per_trial"], strict=True):
        assert ours["probabilities"] == pytest.approx(theirs["probabilities"], abs=0.01)


@pytest.mark.parametrize(
    ("recordings", "classes", "options", "cause"),
    [
        ([], ["a", "b"], {}, "no recording"),
        (np.zeros((2, 9)), ["a", "b"], {}, "path or an MNE Raw"),
        (None, ["left", "right"], {}, "Markers found"),
        (None, ["T1"], {}, "one class"),
        (None, ["T1", "T2"], {"bnad": (8, 30)}, "no option bnad"),
        (None, ["T1", "T2"], {"band": "8-30"}, "two numbers"),
        (None, ["T1", "T2"], {"method": "trcsp", "params": {"alhpa": 1}}, "no parameter"),
    ],
)
def test_bad_input_is_named(raw, recordings, classes, options, cause):
    with pytest.raises(bci_node.InputError, match=cause):
        bci_node.calibrate(raw if recordings is None else recordings, classes, **options)


def test_every_public_name_loads_and_tells_how_it_is_used():
    assert bci_node.__version__ == version("bci-node")
    for name in set(bci_node.__all__) - {"InputError"}:
        assert "\n    ----------\n" in getattr(bci_node, name).__doc__, name


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, bci_node; sys.exit('numpy' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", code]) == 0


def test_the_manuals_page_runs(raw, tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    names = {"raw": raw, "later": raw_of(simulated(n_trials=8, seed=1)), "input": lambda _: None}
    for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(code, names)
    assert names["result"].accuracy >= 0.75
    assert "waiting" in capsys.readouterr().out
    assert not names["node"].running


def test_a_node_that_cannot_start_or_follow_says_why(tmp_path):
    model, recording = calibrated().model, tmp_path / "node.xdf"
    with (
        pytest.raises(bci_node.InputError, match=r"0\.1 to 30"),
        bci_node.run_node(model, false_rate=99),
    ):
        pass
    with bci_node.run_node(model, name="refusing", record=recording) as node:
        with pytest.raises(bci_node.InputError, match="not a request"):
            node.tell("dance")
        with (
            pytest.raises(bci_node.InputError, match="already running"),
            bci_node.run_node(model, name="refusing"),
        ):
            pytest.fail("Its `tell` would steer the other node.")
        assert node.running
    streams = {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(recording)[0]}
    assert json.loads(streams["refusing-status"]["time_series"][-1][0])["state"] == "stopped"
