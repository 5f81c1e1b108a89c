"""A damaged file gives a sound recording or an InputError; a respelt one, the same recording."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_node.errors import InputError
from bci_node.metadata.header import parse_header
from bci_node.recordings.bids import with_channels_table
from bci_node.recordings.events_file import read_events
from bci_node.recordings.read import read_recording
from tests.support import tables
from tests.support.files import LABELS, header_xml

PIECES = [*(bytes([c]) for c in b',;\t\n\r" .-:=%#\0\xff09e'), b"nan", b"1e999", b"9" * 30, b"Hz"]
edits = st.lists(
    st.tuples(
        st.integers(0, 500) | st.integers(0, 10**5),
        st.integers(0, 12),
        st.lists(st.sampled_from(PIECES), max_size=3).map(b"".join),
    ),
    min_size=1,
    max_size=4,
)
OPENVIBE = "Time:100Hz,Epoch,C3,C4,Event Id,Event Date,Event Duration\n" + "".join(
    f"{i / 100},0,{i * 7 % 13}.5,{i * 5 % 11}.5," + ("769:1,0.1:0.2,0:1\n" if i % 9 else ",,\n")
    for i in range(60)
)
OPENBCI = "%OpenBCI\n%Number of channels = 2\n%Sample Rate = 100 Hz\n" + "".join(
    f"{i}, {i * 7 % 13}.5, {i * 5 % 11}.5, 0, 0, 0, 12:00:00.1, {17e11 + 10 * i:.0f}\n"
    for i in range(60)
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / "lab.csv").write_text("".join(tables.lab_text().splitlines(True)[:250]))
    (folder / "openvibe.csv").write_text(OPENVIBE)
    (folder / "openbci.txt").write_text(OPENBCI)
    tables.write_bci2000(folder / "a.dat")
    tables.write_grecorder(folder / "a.hdf5")
    return folder


def edited(content, changes):
    for at, n_removed, piece in changes:
        at %= len(content) + 1
        content = content[:at] + piece + content[at + n_removed :]
    return content


@pytest.mark.parametrize("name", ["lab.csv", "openvibe.csv", "openbci.txt", "a.dat", "a.hdf5"])
@settings(max_examples=2 * settings().max_examples)
@given(changes=edits, share=st.just(1.0) | st.floats(0, 1))
def test_a_damaged_file_is_refused_by_name_or_gives_a_sound_recording(folder, name, changes, share):
    content = edited((folder / name).read_bytes(), changes)
    (path := folder / f"edited-{name}").write_bytes(content[: round(share * len(content))])
    try:
        recording = read_recording(path)
    except InputError as error:
        assert path.name in str(error)
        return
    n_channels, n_times = recording.data.shape
    assert n_channels == len(set(recording.labels)) > 0
    assert 1 <= recording.sfreq <= 100_000
    assert all(0 <= round(event.onset * recording.sfreq) < n_times for event in recording.events)
    assert all(0 < column < n_times for column in recording.gaps)


@given(
    delimiter=st.sampled_from(",;\t| "),
    comma=st.booleans(),
    number=st.sampled_from(["{:.3f}", "{:.6e}", "{:+.1f}", '"{:.2f}"']),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    offset=st.sampled_from([0, 1500, -60_000]),
)
def test_any_spelling_gives_the_same_numbers(
    folder, delimiter, comma, number, ending, encoding, offset
):
    data = tables.DATA[:, :300] + offset
    cells = [[f"{at:.2f}" for at in tables.TIMES[:300]], *([*map(number.format, r)] for r in data)]
    text = tables.table_text(["time", *LABELS], *cells, delimiter=delimiter)
    text = text.replace(".", ",") if comma and delimiter != "," else text
    (path := folder / "spelt.txt").write_bytes(text.replace("\n", ending).encode(encoding))
    recording = read_recording(path)
    np.testing.assert_allclose(recording.data, data, atol=0.01)
    assert (recording.sfreq, recording.labels) == (100, LABELS)


@given(edits)
def test_a_damaged_table_of_openvibe_events_gives_events_in_order(folder, changes):
    (path := folder / "events.csv").write_bytes(edited(OPENVIBE.encode(), changes))
    with suppress(InputError):
        onsets = [event.onset for event in read_events(path, 100)]
        assert onsets == sorted(onsets)
        assert np.isfinite(onsets).all()


@given(edits)
def test_a_damaged_channels_table_never_changes_the_names(folder, changes):
    content = b"name\ttype\tunits\tstatus\nC3\tEEG\tuV\tgood\nCz\tEOG\tuV\tbad\n"
    (folder / "sub-1_channels.tsv").write_bytes(edited(content, changes))
    with suppress(InputError):
        header = with_channels_table(folder / "sub-1_eeg.edf", parse_header(header_xml()), [])
        assert tuple(column.label for column in header.columns) == LABELS
