from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_node.errors import InputError
from bci_node.recordings.events_file import read_events
from bci_node.recordings.read import read_recording
from bci_node.recordings.recording import Event
from tests.support.files import eeg_stream, marker_stream, noise_uv, write_xdf

TABLE = "onset\ttrial_type\n3.5\tleft\n1234.125\tFüße\n"
EVENTS = (Event(3.5, "left"), Event(1234.125, "Füße"))


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("events") / "events.csv"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_events(path, 1000.0)

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_the_encoding_changes_nothing(read, encoding, newline):
    assert read(TABLE.replace("\n", newline).encode(encoding)) == EVENTS


@pytest.mark.parametrize(
    "text",
    [
        "onset,trial_type\n3.5,left\n1234.125,Füße",
        "ONSET;Trial Type\n3,5;left\n1.234,125;Füße\n",
        'sep=,\n"Onset (s)","label"\n"3.5","left"\n"1,234.125","Füße"\n',
        "Cues, run 1;;\n\nonset; trial_type;\n;;\n1234,125; Füße ;\n\n3,5; left;\n",
        "time_ms,marker\n3500,left\n1234125,Füße\n",
        "sample;label\n3.500;left\n1.234.125;Füße\n",
        "onset\tduration\ttrial_type\n3.5\tn/a\tleft\n7\t1\tn/a\n1234.125\t0\tFüße\n",
    ],
)
def test_the_way_of_saving_changes_nothing(read, text):
    assert read(text) == EVENTS


def test_a_bids_row_gives_both_its_name_and_its_code(read):
    events = read("onset\tduration\ttrial_type\tvalue\n2\t4\tleft\t7\n")
    assert events == (Event(2, "left", 4), Event(2, "7", 4))


def test_three_decimals_are_a_fraction_of_a_second(read):
    assert [e.onset for e in read("onset;label\n3,500;a\n12;b\n14,250;a\n")] == [3.5, 12, 14.25]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("", "empty"),
        ("3.5,left\n", "needs a header row"),
        ("onset,trial_type\n", "no events"),
        ("onset,trial_type\n1,a\n\nsoon,b\n", "Line 4: 'soon' is not a time"),
        ("onset,trial_type\n3,5,left\n", "Line 2 has more cells"),
        ("onset,onset,label\n1,2,a\n", "two columns"),
        ("onset;label\n875;a\n2,563;b\n", "'2,563' could be a fraction or thousands"),
        ("onset,label\n1,влево\n".encode("cp1251"), "line 2, has letters in an unknown encoding"),
        (b"PK\x03\x04 a spreadsheet", "not plain text"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused_with_the_cause(read, content, says):
    with pytest.raises(InputError, match=says):
        read(content)


@given(st.text('01,.;\t\n"e-a# \0', max_size=30), st.binary(max_size=4))
def test_any_table_is_read_or_refused(read, rows, tail):
    with suppress(InputError):
        events = read(b"onset;duration;label\n1;1;a\n" + rows.encode() + tail)
        assert np.isfinite([[event.onset, event.duration] for event in events]).all()


def test_a_table_replaces_the_cues_and_counts_the_time_that_a_gap_lost(tmp_path):
    xml, rows, stamps = eeg_stream(noise_uv(60))
    kept = np.r_[:1000, 1300:6000]
    path = write_xdf(tmp_path / "a.xdf", (xml, rows[kept], stamps[kept]), marker_stream([(1, "x")]))
    (table := tmp_path / "a.csv").write_text("onset,label\n5,left\n30,right\n")
    assert read_recording(path, events=table).events == (Event(5, "left"), Event(27, "right"))
    table.write_text("onset,label\n5000,left\n30000,right\n")
    with pytest.raises(InputError, match="Onsets must be seconds"):
        read_recording(path, events=table)
