"""`calibrate FILE`, `evaluate`, `inspect`, `methods` and `compare`, as a user types them."""

import json
import subprocess
import sys

import pytest

from bci_node.decoding.model_file import save_model
from calibration.methods import METHODS
from tests.support.files import eeg_stream, marker_stream, write_xdf
from tests.support.models import calibrated, simulated

CHANNELS = ("FC3", "C3", "Cz", "C4", "FC4", "Pz")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("Zoë runs")
    for seed in (1, 2):
        made = simulated(n_trials=8, channels=CHANNELS, sfreq=125.0, seed=seed, rest_seconds=0)
        cues = marker_stream([(event.onset, event.text) for event in made.events])
        write_xdf(
            folder / f"run-{seed}.xdf", eeg_stream(made.data, columns=CHANNELS, sfreq=125), cues
        )
    save_model(calibrated(n_trials=8, channels=CHANNELS).model, folder / "other.bci")
    return folder


def calibrate(cli, folder, out, *options):
    return cli("calibrate", folder / "run-1.xdf", "--classes", "right,left", "--out", out, *options)


def test_calibrate_inspect_and_evaluate(cli, folder, tmp_path):
    model = tmp_path / "ann.bci"
    status, out, _ = calibrate(cli, folder, model)
    assert status == 0
    assert "95 % interval" in out
    assert "chance level 50 %" in out
    assert model.with_suffix(".html").exists()
    assert json.loads(cli("inspect", model, "--json")[1])["classes"] == ["right", "left"]
    shown = cli("inspect", model)[1]
    assert "FC3, C3, Cz" in shown and "False rate        1 a minute" in shown
    assert not set(shown) & set('{}[]"')

    before = model.read_bytes()
    result = json.loads(cli("evaluate", model, folder / "run-*.xdf", "--json")[1])
    assert model.read_bytes() == before
    assert result["trials"] == len(result["per_trial"]) == 32
    assert result["kappa"] == pytest.approx(2 * result["accuracy"] - 1)
    order = [(trial["file"], trial["onset"]) for trial in result["per_trial"]]
    assert order == sorted(order)
    assert list(result["per_trial"][0]["probabilities"]) == ["right", "left"]
    shown = cli("evaluate", model, folder / "run-2.xdf")[1]
    assert "False commands at rest" in shown and "shared" not in shown


def test_evaluate_says_why_its_table_has_half_a_trial(cli, folder, tmp_path):
    made = simulated(n_trials=2, channels=CHANNELS, sfreq=125.0, seed=3, rest_seconds=0)
    onset = next(event.onset for event in made.events if event.text == "left")
    data = made.data.copy()
    data[:, round(125 * (onset - 0.5)) : round(125 * (onset + 3))] *= 1000
    cues = marker_stream([(event.onset, event.text) for event in made.events])
    write_xdf(tmp_path / "burst.xdf", eeg_stream(data, columns=CHANNELS, sfreq=125), cues)
    shown = cli("evaluate", folder / "other.bci", tmp_path / "burst.xdf")[1]
    assert " 0.5" in shown and "shared between the classes" in shown


@pytest.mark.parametrize(
    "options",
    [
        *(["--method", name] for name in METHODS),
        *(["--method", "csp", "--scale", scale] for scale in ("mad", "mean-abs")),
        ["--method", "trcsp", "--param", "alpha=0.01", "--pairs", "cv"],
        ["--scale", "mad", "--average", "inliers", "--ranking", "median-ratio", "--pairs", "cv"],
    ],
    ids=" ".join,
)
def test_every_method_goes_from_calibrate_through_the_live_decoder(cli, folder, tmp_path, options):
    inputs = {"--others": folder / "other.bci", "--noise": folder / "run-2.xdf"}
    needs = METHODS[options[1]].needs if options[0] == "--method" else ()
    for flag in needs:
        status, _, error = calibrate(cli, folder, tmp_path / "m.bci", *options)
        assert (status, flag in error) == (2, True)
    given = [word for flag in needs for word in (flag, inputs[flag])]
    quick = ["--update-rate", "5", "--json"]
    assert calibrate(cli, folder, tmp_path / "m.bci", *options, *given, *quick)[0] == 0
    result = json.loads(cli("evaluate", tmp_path / "m.bci", folder / "run-2.xdf", "--json")[1])
    assert result["accuracy"] >= 0.75


def test_methods_lists_the_23_and_auto(cli):
    listed = json.loads(cli("methods", "--json")[1])
    assert len(listed) == 24
    assert all(row["summary"] and row["reference"] for row in listed)
    assert {row["name"]: row["needs"] for row in listed}["icsp"] == ["--noise"]


def test_compare_says_when_differences_are_noise(cli, folder):
    command = ["compare", folder / "run-1.xdf", "--classes", "left,right"]
    result = json.loads(cli(*command, "--methods", "csp,trcsp", "--json")[1])
    assert {row["method"] for row in result["methods"]} == {"csp", "trcsp"}
    assert "within noise" in result["conclusion"]
    table = cli(*command, "--methods", "csp", "mcd")[1]
    assert "95 % interval" in table
    assert "mcd" in table
    status, _, error = cli(*command, "--methods", "csp,ccsp1")
    assert (status, "--others" in error) == (2, True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--classes", "left"], "one class only"),
        (["--band", "8"], "not a range"),
        (["--band", "8-90"], "Nyquist"),
        (["--pairs", "many"], "--pairs"),
        (["--method", "trcsp", "--param", "beta=1"], "no parameter 'beta'"),
        (["--scale", "big"], "scale must be"),
        (["--events", "a.tsv", "--events", "b.tsv"], "once for each recording"),
    ],
)
def test_bad_usage_gets_status_2_and_leaves_no_file(cli, folder, tmp_path, options, cause):
    status, out, error = calibrate(cli, folder, tmp_path / "m.bci", *options, "--json")
    assert (status, out) == (2, "")
    assert cause in error
    assert not list(tmp_path.iterdir())


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "bci_node", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "calibrate" in done.stdout
    assert "numpy" not in done.stderr
