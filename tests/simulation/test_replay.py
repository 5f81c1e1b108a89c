import threading
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bci_node.lsl.inlet import StreamLost
from bci_node.lsl.link import Samples
from bci_node.metadata.header import parse_header
from bci_node.recordings.recording import Event, Recording
from bci_node.simulation.replay import Replay
from bci_node.simulation.session import simulate_session
from scripts.benchmarks.live_rig import running, wait_until
from tests.support.files import LABELS, noise_uv, write_edf
from tests.support.readers import connect, marker_reader
from tests.support.wire import headers

DATA = noise_uv(10)


def listen(name, n_times):
    """The layout, then the first samples with their stamps, and the markers so far."""
    markers, connection = marker_reader(f"{name}-markers"), connect(name)
    link, data, stamps, marks = connection.link, [], [], []

    def pull():
        if isinstance(samples := connection.pull(0.1), Samples):
            data.append(samples.eeg.copy())
            stamps.extend(samples.stamps)
        marks.extend(markers())
        return len(stamps) >= n_times

    wait_until(pull)
    with suppress(StreamLost):
        pull()
    return link, np.hstack(data), np.array(stamps), marks


def test_a_consumer_hears_the_whole_file_with_markers_on_their_samples(tmp_path):
    path = write_edf(tmp_path / "a b.edf", DATA, [(0.0, "first"), (5.5, "é,2")])
    with running("-m", "bci_node", "replay", path, "--name", "tape", "--speed", 10) as process:
        link, data, stamps, markers = listen("tape", 1000)
        assert process.wait(60) == 0
    assert (link.layout.labels, link.header.sfreq, link.speed) == (LABELS, 100, 10)
    assert data == pytest.approx(DATA, abs=1e-3)
    assert np.diff(stamps) == pytest.approx(0.001, abs=1e-6)
    assert markers == [("first", stamps[0]), ("é,2", stamps[550])]


def test_a_gap_and_the_seam_of_a_loop_are_pauses_and_no_labels_are_made_up():
    events = (Event(6.0, "cue"),)
    recording = Recording(
        Path(), DATA, 100, ("1", "2", "3"), False, events, (400,), None, (), (2.0,)
    )
    stop = threading.Event()
    with closing(Replay(recording, "loop", 20)) as replay:
        thread = threading.Thread(
            target=lambda: replay.wait_for_consumer(stop.is_set) and replay.play(True, stop.is_set)
        )
        thread.start()
        try:
            link, data, stamps, markers = listen("loop", 2000)
        finally:
            stop.set()
            thread.join()
    assert not link.layout.labelled
    assert data[:, :2000] == pytest.approx(np.tile(DATA, 2))
    steps = np.diff(stamps[:2000]) * 20
    assert {i + 1: round(steps[i], 1) for i in np.flatnonzero(steps > 0.02)} == {
        400: 2.0,
        1000: 0.5,
        1400: 2.0,
    }
    assert [stamp for _, stamp in markers[:2]] == [stamps[600], stamps[1600]]


def test_only_a_simulated_recording_is_replayed_as_simulated():
    simulated = simulate_session(n_trials=1, channels=2, rest_seconds=0)
    for recording in (simulated, replace(simulated, notes=())):
        with closing(Replay(recording, "again")) as replay:
            header = parse_header(headers([replay.eeg])[replay.eeg])
        assert header.simulated == (recording is simulated)


def test_a_speed_of_zero_is_refused(cli, tmp_path):
    status, _, error = cli("replay", write_edf(tmp_path / "a.edf", DATA, []), "--speed", 0)
    assert status == 2
    assert "--speed must be" in error
