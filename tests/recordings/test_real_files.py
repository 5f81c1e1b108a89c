from collections import Counter

import mne
import numpy as np
import pytest
import pyxdf

from bci_node.errors import InputError
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.read import read_recording


@pytest.mark.parametrize(
    ("name", "shape", "sfreq"),
    [
        ("duplicate_channel_labels.edf", (3, 2500), 250),
        ("minimal.xdf", (3, 9), 10),
        ("test.eeg", (26, 7900), 1000),
        ("test.vmrk", (26, 7900), 1000),
        ("test_old_layout_latin1_software_filter.vhdr", (25, 251), 250),
        ("test_uneven_samp.edf", (2, 11000), 100),
    ],
)
def test_the_formats_own_test_files_are_read(data_folder, name, shape, sfreq):
    recording = read_recording(data_folder / "formats" / name)
    assert (recording.data.shape, recording.sfreq) == (shape, sfreq)


def test_a_file_without_eeg_lists_what_it_holds(data_folder):
    with pytest.raises(InputError, match=r"no EEG stream.*'ctrl' \(control, 1 samples\)"):
        read_recording(data_folder / "formats/empty_streams.xdf")


# The first was sent by a script whose rate wanders, and our sample times are smoothed.
@pytest.mark.parametrize(
    ("name", "slack"), [("formats/clock_resets.xdf", 8), ("gusbamp/run-1.xdf", 1)]
)
def test_xdf_samples_and_marker_places_agree_with_pyxdf(data_folder, name, slack):
    streams, _ = pyxdf.load_xdf(data_folder / name, dejitter_timestamps=False)
    eeg = max(streams, key=lambda stream: len(stream["time_stamps"]))
    marks = [stream["time_stamps"] for stream in streams if stream is not eeg]
    stamps = np.sort(np.concatenate(marks))
    stamps = stamps[(stamps > eeg["time_stamps"][0]) & (stamps < eeg["time_stamps"][-1])]
    recording = read_recording(data_folder / name)
    assert np.array_equal(recording.data.T, eeg["time_series"])
    columns = [event.onset * recording.sfreq for event in recording.events]
    assert columns == pytest.approx(np.searchsorted(eeg["time_stamps"], stamps), abs=slack)


def test_markers_with_commas_can_be_classes(data_folder):
    classes = ClassSpec.parse("a=switch,3,1,2,b=switch,3,2,2")
    path = data_folder / "gusbamp/run-1.xdf"
    streams, _ = pyxdf.load_xdf(path)
    sent = Counter(row[0] for stream in streams for row in stream["time_series"])
    counts = Counter(classes.label_of(event.text) for event in read_recording(path).events)
    assert (counts[0], counts[1]) == (sent["switch,3,1,2"], sent["switch,3,2,2"]) == (15, 20)


def test_a_bdf_status_channel_gives_the_events_that_mne_finds(data_folder):
    path = data_folder / "formats/test_bdf_stim_channel.bdf"
    expected = mne.find_events(mne.io.read_raw(path, verbose="error"), verbose="error")
    events = read_recording(path).events
    assert [[round(e.onset * 500), 0, int(e.text)] for e in events] == expected.tolist()


@pytest.mark.parametrize(
    ("name", "to_uv"), [("grasp-rest/sub-04_run-1.edf", 1), ("physionet/S001R04.edf", 1e6)]
)
def test_microvolts_come_out_with_or_without_a_unit_field(data_folder, name, to_uv):
    expected = mne.io.read_raw(data_folder / name, verbose="error").get_data() * to_uv
    assert np.allclose(read_recording(data_folder / name).data, expected, atol=1e-3)


def test_late_bursts_of_a_bluetooth_amplifier_are_told_from_its_losses(data_folder):
    for path in sorted(data_folder.glob("two-days/day2/*.xdf")):
        assert read_recording(path).gaps == ()
    lossy = read_recording(data_folder / "two-days/day1/run-1.xdf")
    lost, kept = sum(lossy.gap_seconds), lossy.data.shape[1] / lossy.sfreq
    assert lost / (lost + kept) == pytest.approx(0.25, abs=0.02)
