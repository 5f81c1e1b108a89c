import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_node.errors import InputError
from bci_node.recordings.read import read_recording
from bci_node.recordings.xdf_writer import XdfWriter
from tests.support.files import (
    LABELS,
    eeg_stream,
    header_xml,
    marker_stream,
    marker_xml,
    noise_uv,
    write_xdf,
)

DATA = noise_uv(60)
CUES = [(2.0, "left"), (30.5, "right"), (50.0, "left")]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "séance n° 1.xdf"


def cues(recording):
    return [(round(event.onset, 2), event.text) for event in recording.events]


def test_markers_from_another_computer_land_on_their_samples(path):
    markers = (*marker_stream(CUES, start=40.0), 960.0)
    recording = read_recording(write_xdf(path, markers, eeg_stream(DATA)))
    assert recording.data == pytest.approx(DATA)
    assert (recording.labels, cues(recording), recording.notes) == (LABELS, CUES, ())


def test_several_eeg_streams_are_listed_and_one_can_be_named(path):
    write_xdf(path, eeg_stream(DATA, name="anna"), eeg_stream(-DATA, name="bob"))
    with pytest.raises(InputError, match=r"'anna'.*'bob'.*--stream"):
        read_recording(path)
    assert read_recording(path, stream="bob").data == pytest.approx(-DATA)


def test_two_amplifiers_of_one_name_are_told_apart_by_source_id(path):
    write_xdf(path, eeg_stream(DATA, source_id="A"), eeg_stream(-DATA, source_id="B"))
    with pytest.raises(InputError, match="source id"):
        read_recording(path)
    assert read_recording(path, stream="B").data == pytest.approx(-DATA)


def test_marker_streams_are_merged_with_each_cue_once_or_one_is_named(path):
    other = marker_stream([(2.03, "left"), (9.0, "beep")], name="box")
    write_xdf(path, eeg_stream(DATA), marker_stream(CUES), other)
    assert cues(read_recording(path)) == sorted([*CUES, (9.0, "beep")])
    assert cues(read_recording(path, markers="box")) == [(2.03, "left"), (9.0, "beep")]
    with pytest.raises(InputError, match=r"no stream called 'typo'.*'box'"):
        read_recording(path, markers="typo")


def test_the_eeg_streams_own_name_chooses_its_trigger_column(path):
    trigger = np.zeros(DATA.shape[1])
    trigger[700:720] = 4
    eeg = eeg_stream(np.vstack([DATA, trigger]), columns=[*LABELS, "Trigger"])
    write_xdf(path, eeg, marker_stream(CUES))
    assert cues(read_recording(path, markers="amp")) == [(7.0, "4")]


def test_a_gap_is_reported_and_later_cues_stay_on_their_samples(path):
    xml, rows, stamps = eeg_stream(DATA)
    kept = np.r_[:1000, 1300:6000]
    recording = read_recording(
        write_xdf(path, (xml, rows[kept], stamps[kept]), marker_stream(CUES))
    )
    assert (recording.gaps, recording.gap_seconds) == ((1000,), pytest.approx((3.0,)))
    assert cues(recording) == [(2.0, "left"), (27.5, "right"), (47.0, "left")]


def test_a_bridge_that_came_back_in_another_order_and_unit_is_one_recording(path):
    volts = [{"label": label, "unit": "V"} for label in LABELS[::-1]]
    later = eeg_stream(DATA[::-1, 2500:] / 1e6, start=1025.0, columns=volts)
    recording = read_recording(
        write_xdf(path, eeg_stream(DATA[:, :2000]), later, marker_stream(CUES))
    )
    assert recording.data[[recording.labels.index(label) for label in LABELS]] == pytest.approx(
        np.delete(DATA, slice(2000, 2500), axis=1)
    )
    assert (recording.gaps, cues(recording)[1]) == ((2000,), (25.5, "right"))


def test_a_clock_reset_that_the_recorder_measured_leaves_no_trace(path):
    with XdfWriter(path) as writer:
        eeg, markers = writer.add_stream(header_xml()), writer.add_stream(marker_xml())
        writer.write(markers, *marker_stream(CUES)[1:])
        for second in range(60):
            offset = 0.0 if second < 22 else 1020.0
            if second % 5 == 0:
                writer.clock_offset(eeg, 1000.0 + second, offset)
            samples = np.arange(100) + 100 * second
            writer.write(eeg, DATA[:, samples].T, 1000 + samples / 100 - offset)
    recording = read_recording(path)
    assert (cues(recording), recording.gaps) == (CUES, ())


def test_a_bridge_on_unix_time_is_refused_unless_the_cues_come_from_a_table(path, tmp_path):
    write_xdf(path, eeg_stream(DATA, start=1.7e9), marker_stream(CUES))
    with pytest.raises(InputError, match="does not use the LSL clock"):
        read_recording(path)
    (table := tmp_path / "events.csv").write_text("onset,trial_type\n2,left\n")
    assert cues(read_recording(path, events=table)) == [(2.0, "left")]


def test_volts_without_a_unit_become_microvolts(path):
    recording = read_recording(write_xdf(path, eeg_stream(DATA / 1e6, columns=3)))
    assert recording.data == pytest.approx(DATA, abs=1e-4)
    assert "No unit is stated" in str(recording.notes)


def test_a_packed_file_is_read(path):
    packed = path.with_suffix(".xdfz")
    packed.write_bytes(gzip.compress(write_xdf(path, eeg_stream(DATA)).read_bytes()))
    assert read_recording(packed).data == pytest.approx(DATA)


def test_damage_in_the_middle_costs_only_the_part_up_to_the_next_boundary(path):
    content = bytearray(write_xdf(path, eeg_stream(DATA)).read_bytes())
    content[30_000:35_000] = bytes(5000)
    path.write_bytes(content)
    recording = read_recording(path)
    assert recording.data[:, -2000:] == pytest.approx(DATA[:, -2000:])
    assert recording.gaps
    assert "Damaged" in str(recording.notes)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    path = tmp_path_factory.mktemp("xdf") / "small.xdf"
    return path, write_xdf(path, marker_stream(CUES[:1]), eeg_stream(DATA[:, :500])).read_bytes()


@given(n_bytes=st.integers(0, 11_500))
def test_a_file_cut_anywhere_gives_what_came_before_the_cut(small, n_bytes):
    path, content = small
    path.write_bytes(content[:n_bytes])
    try:
        data = read_recording(path).data
    except InputError:
        assert n_bytes < 900
    else:
        assert data == pytest.approx(DATA[:, : data.shape[1]])
        assert data.shape[1] >= min((n_bytes - 1000) // 21, 500)


@settings(max_examples=5 * settings().max_examples)
@given(st.lists(st.tuples(st.integers(0, 1000) | st.integers(0, 11_000), st.binary(max_size=8))))
def test_a_file_with_any_bytes_changed_is_read_or_refused(small, changes):
    path, content = small
    damaged = bytearray(content)
    for at, data in changes:
        damaged[at : at + len(data)] = data
    path.write_bytes(damaged)
    with suppress(InputError):
        recording = read_recording(path)
        assert all(
            0 <= e.onset * recording.sfreq < recording.data.shape[1] for e in recording.events
        )
        assert all(0 < gap < recording.data.shape[1] for gap in recording.gaps)
