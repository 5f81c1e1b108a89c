import json

import pytest

from bci_node.lsl.outlets import open_outlet


@pytest.fixture
def lab():
    outlets = [
        open_outlet("[red]amp", "EEG", ["C3", "C\x1b[2J4", "ACC_X"], 500, "float32", "LiveAmpSN-1"),
        open_outlet("cues", "Markers", [""], 0, "string", "b"),
        open_outlet("huge", "EEG", [""] * 2000, 10, "float32", "c"),
    ]
    yield outlets
    outlets.clear()


def test_json_says_what_the_node_makes_of_each_stream(cli, lab):
    status, out, _ = cli("streams", "--json")
    amp, cues, huge = json.loads(out)
    assert status == 0
    assert (amp["role"], amp["sfreq"], amp["columns"]) == ("eeg", 500, 3)
    assert amp["eeg"]["bridge"] == "LiveAmp" and len(amp["eeg"]["channels"]) == 2
    assert (cues["role"], cues["eeg"]) == ("markers", None)
    assert huge["eeg"] is None and "limit" in huge["notes"][0]


def test_the_listing_keeps_names_as_plain_text(cli, lab):
    _, out, _ = cli("streams")
    assert "[red]amp" in out and "left out: ACC_X" in out and "\x1b" not in out


def test_finding_nothing_is_no_error_and_mentions_the_network(cli):
    status, out, _ = cli("streams")
    assert status == 0 and "No streams" in out and "--network" in out
