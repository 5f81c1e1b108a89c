import json
import math
import sys
import time
from contextlib import closing

import numpy as np
import psutil
import pytest
import pyxdf
from pylsl import local_clock

from bci_node.lsl.connection import Connection
from bci_node.lsl.markers import MarkerWatch
from bci_node.lsl.outlets import open_outlet
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.header import parse_header
from bci_node.node.recorder import Recorder
from bci_node.recordings.read import read_recording
from scripts.benchmarks.live_rig import wait_until
from tests.support.node import LABELS, model_file, run_node
from tests.support.scripted_wire import ScriptedWire


def streams_of(path, node):
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    return {stream["info"]["name"][0].removeprefix(node.name): stream for stream in streams}


def test_after_a_kill_the_file_holds_all_that_it_held_before(tmp_path):
    path = tmp_path / "séance 1.xdf"
    with run_node(model_file(tmp_path), "--record", path) as node, node.amplifier() as amplifier:
        amplifier.clock_shift = 1.7e9
        _, fired_at = node.wait_for_command()
        wait_until(lambda: len(amplifier.tasks) > 1)
        needed_until = max(fired_at, amplifier.tasks[1][1]) + 0.1
        wait_until(lambda: node.consumer.statuses[-1][1] > needed_until + 0.5)
        last_status = json.dumps(node.consumer.status).encode()
        wait_until(lambda: last_status in path.read_bytes())
        node.process.kill()
        node.process.wait()

    streams = streams_of(path, node)
    assert set(streams) == {"", "-control", "-commands", "-status", "-eeg", "-eeg-cues"}
    assert min(streams[name]["time_stamps"][-1] for name in ("", "-eeg")) > needed_until
    assert json.loads(streams["-status"]["time_series"][0][0])["state"] == "waiting"
    assert streams["-commands"]["time_series"][0] == [node.consumer.commands[0][0]]
    written = dict(zip(streams[""]["time_stamps"], streams[""]["time_series"], strict=True))
    for row, stamp, _ in node.consumer.probabilities:
        assert stamp > needed_until or written[stamp].tolist() == row

    recording = read_recording(path, ChannelOptions())
    assert recording.labels == LABELS
    cue = next(event for event in recording.events if event.text == "right")
    cued_at = streams["-eeg"]["time_stamps"][round(cue.onset * recording.sfreq)]
    assert cued_at == pytest.approx(amplifier.tasks[1][1], abs=0.3)


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of another process's files")
def test_on_a_full_disk_decoding_goes_on_and_recording_resumes_when_there_is_room(tmp_path):
    path = tmp_path / "full.xdf"
    with run_node(model_file(tmp_path), "--record", path) as node, node.amplifier():
        node.wait_for_decoding()
        process = psutil.Process(node.process.pid)
        unlimited = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (path.stat().st_size + 100, unlimited[1]))
        node.consumer.wait_for("decoding", "Not recording to")
        process.rlimit(psutil.RLIMIT_FSIZE, unlimited)
        wait_until(lambda: not node.consumer.status["warnings"])
        resumed_at = local_clock()
        node.wait_for_decoding()
        node.process.terminate()
        assert node.process.wait(30) == 0
    stamps = streams_of(path, node)["-eeg"]["time_stamps"]
    assert stamps[-1] > resumed_at and np.diff(stamps).max() > 0.1
    assert read_recording(path, ChannelOptions()).gaps


def test_last_markers_and_stamps_that_are_no_numbers_are_kept(tmp_path):
    (recorder := Recorder()).start(path := tmp_path / "cues.xdf")
    outlets = {n: open_outlet(f"cues-{n}", "Markers", [""], 0, "string", f"{n}") for n in range(5)}
    with closing(MarkerWatch(lambda heard: recorder.add(*heard))) as watch:
        assert all(outlet.wait_for_consumers(60) for outlet in outlets.values())
        start = local_clock()
        for n in range(5):
            outlets[n].push_sample(["first"], math.nan)
            wait_until(lambda n=n: recorder.flush() or path.read_bytes().count(b"first") > n)
            outlets[n].push_sample(["last"])
            time.sleep(0.1)
            del outlets[n]
        wait_until(lambda: watch.n_closed == 5)
    recorder.stop()
    streams, _ = pyxdf.load_xdf(path)
    assert [stream["time_series"] for stream in streams] == [[["first"], ["last"]]] * 5
    assert all(start < stamp < local_clock() for s in streams for stamp in s["time_stamps"])


def test_eeg_stamps_that_are_no_numbers_become_times_of_arrival():
    wire = ScriptedWire()
    wire.plug().clock_shift = math.nan
    connection = Connection(None, ChannelOptions(), lambda link: link.match, wire=wire)
    connection.open(wire.search()[0])
    stamps = connection.pull(1).local_stamps
    np.testing.assert_allclose(stamps, wire.now() - np.arange(10)[::-1] / 250, rtol=0, atol=1e-9)


def test_a_stream_that_cannot_be_written_is_named_and_costs_no_other(tmp_path):
    bad, good = (open_outlet(name, "Markers", [""], 0, "int32", name) for name in ("bad", "good"))
    (recorder := Recorder()).start(path := tmp_path / "odd.xdf")
    for value in (1, 2):
        recorder.add(parse_header(bad.get_info().as_xml()), [[1, 2]], [1.0])
        recorder.add(parse_header(good.get_info().as_xml()), [[value]], [1.0 + value])
        recorder.flush()
    recorder.stop()
    assert "'bad'" in recorder.failure
    assert pyxdf.load_xdf(path)[0][1]["time_series"].tolist() == [[1], [2]]


def test_a_format_that_pylsl_cannot_read_is_told_of(monkeypatch):
    def as_on_windows(*_, **__):
        raise NotImplementedError

    monkeypatch.setattr("pylsl.StreamInlet.pull_chunk", as_on_windows)
    outlet = open_outlet("wide", "Markers", [""], 0, "int64", "wide")
    with closing(MarkerWatch(print)) as watch:
        (failure,) = wait_until(lambda: watch.failures).values()
    del outlet
    assert '"wide" cannot be read' in failure and "int64" in failure
