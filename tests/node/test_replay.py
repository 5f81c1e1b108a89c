"""Real EEG through the node, against `evaluate`."""

import json

import numpy as np

from bci_node.decoding.model_file import load_model
from bci_node.recordings.read import read_recording

CLASSES = "grasp=OVTK_GDF_Right,relax=OVTK_GDF_Tongue"


def test_the_node_publishes_what_evaluate_reports(cli, start, data_folder, tmp_path):
    runs, model = sorted((data_folder / "grasp-rest").glob("sub-04_run-*.edf")), tmp_path / "a.bci"
    assert cli("calibrate", runs[0], "--classes", CLASSES, "--out", model)[0] == 0
    offline = json.loads(cli("evaluate", model, runs[2], "--json")[1])
    trials, recording = offline["per_trial"][:12], read_recording(runs[2])

    bench = start(load_model(model))
    amplifier = bench.wire.plug(recording.labels, recording.sfreq, signal=recording.data)
    amplifier.started_at += 2  # by when the node has connected
    updates = bench.run(2 + trials[-1]["onset"] + 2.6)

    heard = np.array([update.probabilities for update in updates])
    ends = np.array([update.stamp for update in updates]) - amplifier.started_at
    # Windows of 1 s that end within 0.5-2.5 s, and start at most one update before that.
    live = [heard[np.abs(ends - t["onset"] - 1.98) < 0.52 + 1e-6].mean(axis=0) for t in trials]
    expected = [list(trial["probabilities"].values()) for trial in trials]
    np.testing.assert_allclose(live, expected, atol=1e-4)
    assert np.ptp(live) > 0.3
