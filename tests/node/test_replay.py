"""Real EEG through `replay`, `run` and a separate consumer, against `evaluate`."""

import json

import numpy as np
import pylsl

from scripts.benchmarks.live_rig import running, wait_until
from tests.support.node import run_node

SPEED, SFREQ = 30, 125
CLASSES = {"OVTK_GDF_Right": "grasp", "OVTK_GDF_Tongue": "relax"}


def test_a_consumer_hears_what_evaluate_reports(cli, data_folder, tmp_path):
    runs = sorted((data_folder / "grasp-rest").glob("sub-04_run-*.edf"))
    model, spec = tmp_path / "sub-04.bci", ",".join(f"{c}={m}" for m, c in CLASSES.items())
    assert cli("calibrate", *runs[:2], "--classes", spec, "--out", model)[0] == 0
    offline = json.loads(cli("evaluate", model, runs[2], "--json")[1])

    with run_node(model) as node:
        name = f"{node.name}-eeg"
        with running("-m", "bci_node", "replay", runs[2], "--name", name, "--speed", SPEED):
            (info,) = pylsl.resolve_byprop("name", f"{name}-markers", timeout=60)
            inlet, cues = pylsl.StreamInlet(info), []
            inlet.open_stream(30)

            def all_cued():
                texts, stamps = inlet.pull_chunk()
                cues.extend((t, s) for (t,), s in zip(texts, stamps, strict=True) if t in CLASSES)
                return len(cues) == offline["trials"]

            wait_until(all_cued, 120)
            wait_until(lambda: node.consumer.probabilities[-1][1] > cues[-1][1] + 3 / SPEED)
        status = node.consumer.status

    heard, stamps, _ = map(np.array, zip(*node.consumer.probabilities, strict=True))
    onsets = np.array([trial["onset"] for trial in offline["per_trial"]])
    # Seconds into the file, from the sample that bore the first cue. A window ends after its last.
    ends = (np.round((stamps - cues[0][1]) * SPEED * SFREQ) + round(onsets[0] * SFREQ) + 1) / SFREQ
    # Windows of 1 s that end within 0.5-2.5 s, and start at most one update before that.
    live = [heard[np.abs(ends - onset - 1.98) < 0.52 + 1e-6].mean(axis=0) for onset in onsets]
    expected = [list(trial["probabilities"].values()) for trial in offline["per_trial"]]
    labels = [list(CLASSES).index(text) for text, _ in cues]
    accuracy, difference = (
        np.mean(np.argmax(live, 1) == labels),
        np.abs(np.subtract(live, expected)),
    )
    print(f"{len(cues)} trials: live {accuracy:.1%}, evaluate {offline['accuracy']:.1%}")
    print(f"largest difference in a trial's probability: {difference.max():.1e}")
    assert (status["gaps"], status["stalls"]) == (0, 0)
    assert difference.max() < 1e-4
    assert accuracy == offline["accuracy"] > 0.7
