"""Discovery, inlets and outlets, over real LSL."""

from dataclasses import replace

import numpy as np
import pytest

from bci_node.errors import InputError
from bci_node.lsl.discovery import find_eeg, find_markers, identity, list_streams
from bci_node.lsl.inlet import Inlet, StreamLost
from bci_node.lsl.outlets import open_outlet
from bci_node.metadata.header import StreamHeader
from scripts.benchmarks.live_rig import wait_until
from tests.support.readers import connect, marker_reader

ODD_NAME = "Bob's <amp> & é"
COLUMNS = [
    {"label": "C3", "type": "EEG", "unit": "millivolts"},
    {"label": "Counter", "type": "Counter"},
    {"label": "C4", "type": "EEG", "unit": "microvolts"},
]


@pytest.fixture(scope="module")
def lab():
    outlets = {
        ODD_NAME: open_outlet(ODD_NAME, "EEG", COLUMNS, 1000, "float32", "one"),
        "second": open_outlet("second", "EEG", ["Cz"], 100, "int16", "two"),
        "cues": open_outlet("cues", "Markers", [""], 0, "string", "three"),
        "brief": open_outlet("brief", "Other", [""], 10, "float32", "four"),
    }

    def search():
        streams = {found.header.name: found for found in list_streams()}
        return streams if set(outlets) <= set(streams) else None

    yield outlets, wait_until(search)
    outlets.clear()


def test_a_name_with_an_apostrophe_is_found(lab):
    assert find_eeg(ODD_NAME, timeout=30).header.source_id == "one"


def test_several_candidates_are_listed_and_none_is_guessed(lab):
    with pytest.raises(InputError, match=r"(?s)Bob's.*second.*--stream"):
        find_eeg(timeout=30)


def test_a_wrong_name_lists_what_there_is(lab):
    with pytest.raises(InputError, match=r'(?s)named "cue".*"cues"'):
        find_markers("cue", timeout=0)


def test_eeg_comes_as_channels_by_times_in_microvolts_without_the_counter(lab):
    outlets, _ = lab
    connection = connect(ODD_NAME)
    outlets[ODD_NAME].push_chunk([[0.5, 7, 3]], 123.0)
    chunk = connection.pull(30)
    assert chunk.eeg.tolist() == [[500], [3]] and chunk.stamps.tolist() == [123.0]


def test_a_pull_takes_all_that_is_ready_and_not_just_1024_samples(lab):
    outlets, found = lab
    inlet, sent = Inlet(found[ODD_NAME]), np.arange(9000, dtype="f4").reshape(-1, 3)
    outlets[ODD_NAME].push_chunk(sent)
    first = inlet.pull_rows(30, at_least=2000)[0].copy()
    rest = inlet.pull_rows(30, 3000 - len(first))[0] if len(first) < 3000 else sent[:0]
    assert len(first) >= 2000
    np.testing.assert_array_equal(np.vstack([first, rest]), sent)


def test_markers_that_are_not_utf8_are_still_read(lab):
    outlets, _ = lab
    read = marker_reader("cues")
    outlets["cues"].push_sample([b"gauche \xe9"], 5.0)
    assert wait_until(read) == [("gauche \ufffd", 5.0)]


def test_a_flood_of_markers_is_read_without_falling_behind(lab):
    outlets, _ = lab
    read, heard = marker_reader("cues"), []
    outlets["cues"].push_chunk([["" if n % 100 else str(n)] for n in range(1000)])
    wait_until(lambda: heard.extend(read()) or len(heard) == 10)
    assert [text for text, _ in heard] == [str(n) for n in range(0, 1000, 100)]


def test_a_closed_outlet_is_reported_and_not_waited_for(lab):
    outlets, found = lab
    inlet = Inlet(found["brief"])
    del outlets["brief"]
    with pytest.raises(StreamLost, match="brief"):
        inlet.pull_rows(30)
    with pytest.raises(StreamLost):
        Inlet(found["brief"])


def test_a_marker_stream_is_refused_as_eeg(lab):
    with pytest.raises(InputError, match="not EEG"):
        connect("cues")


@pytest.mark.parametrize(
    ("kind", "before", "after", "same"),
    [
        ("EEG", "BrainAmpSeries_SR-500.000000", "BrainAmpSeries_SR-1000.000000", True),
        ("signal", "(0x1234, 0x5678)", "(0x9abc, 0xdef0)", True),
        ("EEG", "-4611686018427387904", "8070450532247928832", True),
        ("EEG", "UB-2015.05.10", "UB-2016.01.02", False),
        ("EEG", "17010768", "17010769", False),
    ],
)
def test_a_restarted_bridge_is_told_from_another_device(kind, before, after, same):
    header = StreamHeader("amp", kind, 500, 8, source_id=before)
    assert (identity(header) == identity(replace(header, source_id=after))) == same
    assert identity(header) != identity(replace(header, hostname="next-booth"))
