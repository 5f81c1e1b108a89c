"""Streams whose header says nothing of their columns or their unit."""

import json
import threading
import time
from contextlib import contextmanager
from itertools import count

import numpy as np
import pytest
from pylsl import local_clock

from bci_node.lsl.outlets import open_outlet
from tests.support.files import SFREQ, noise_uv
from tests.support.tables import brainflow_rows


@contextmanager
def sending(name, rows, unit=""):
    """Five times faster than real time, as the header says."""
    columns = [{"unit": unit} if unit else ""] * rows.shape[1]
    outlet = open_outlet(name, "EEG", columns, SFREQ, "double64", name, {"replay": {"speed": 5}})
    stop, zero = threading.Event(), local_clock()

    def send():
        for start in count(0, 10):
            numbers = start + np.arange(10)
            stamps = zero + numbers / SFREQ / 5
            time.sleep(max(stamps[-1] - local_clock(), 0))
            if stop.is_set():
                return
            chunk = rows[numbers % len(rows)]
            if rows.shape[1] == 24:
                chunk[:, 0], chunk[:, 22] = numbers % 256, 1.7e9 + numbers / SFREQ
            outlet.push_chunk(chunk, stamps.tolist())

    (thread := threading.Thread(target=send)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_only_the_eeg_of_brainflows_rows_is_graded(cli):
    with sending("board", brainflow_rows()):
        document = json.loads(cli("check", "--json", "--stream", "board")[1])
    assert [channel["label"] for channel in document["channels"]] == list("23456789")
    assert document["summary"] == "Every electrode is good."
    assert "--channels" in document["notes"][-1]


@pytest.mark.parametrize(("unit", "grade"), [("", "good"), ("uV", "bad")])
def test_nanovolts_are_rescaled_unless_a_unit_is_stated(cli, unit, grade):
    with sending(f"nano{unit}", 1000 * noise_uv(n_channels=4).T, unit):
        document = json.loads(cli("check", "--json", "--stream", f"nano{unit}")[1])
    assert {channel["grade"] for channel in document["channels"]} == {grade}
    assert any("multiplied by 0.001" in text for text in document["warnings"]) == (not unit)
