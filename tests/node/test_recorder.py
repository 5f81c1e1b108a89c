import json
import sys
import time

import numpy as np
import psutil
import pytest
import pyxdf
from pylsl import local_clock

from bci_node.metadata.channels import ChannelOptions
from bci_node.recordings.read import read_recording
from scripts.benchmarks.live_rig import wait_until
from tests.support.node import LABELS, model_file, run_node


def streams_of(path, node):
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    return {stream["info"]["name"][0].removeprefix(node.name): stream for stream in streams}


def test_after_a_kill_the_file_holds_all_that_was_sent_but_the_last_second(tmp_path):
    path = tmp_path / "séance 1.xdf"
    with run_node(model_file(tmp_path), "--record", path) as node, node.amplifier() as amplifier:
        amplifier.clock_shift = 1.7e9
        _, fired_at = node.wait_for_command()
        wait_until(lambda: len(amplifier.tasks) > 1)
        needed_until = max(fired_at, amplifier.tasks[1][1]) + 0.1
        time.sleep(needed_until + 1 - local_clock())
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
    assert recording.labels == LABELS and not recording.gaps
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
