"""BCI2000, g.Recorder, BIDS, renamed files, and formats that are only named."""

import h5py
import mne
import numpy as np
import pytest
from scipy.io import savemat

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.markers import marker_key
from bci_node.recordings.events_file import read_events
from bci_node.recordings.read import expand, read_recording
from bci_node.recordings.recording import Event
from tests.support import files
from tests.support.tables import CUES, DATA, write_bci2000, write_grecorder


def cues(recording, but=("0",)):
    found = [(round(event.onset, 3), marker_key(event.text)) for event in recording.events]
    return [cue for cue in found if cue[1] not in but]


@pytest.mark.parametrize("state", ["TargetCode", "StimulusCode"])
@pytest.mark.parametrize("gain", ["0.1", "0.1muV", "1e-4mV"])
def test_bci2000_is_scaled_and_its_states_are_cues(tmp_path, state, gain):
    recording = read_recording(write_bci2000(tmp_path / "a.dat", state, gain))
    np.testing.assert_allclose(recording.data, DATA, atol=1e-4)
    assert (recording.labels, recording.sfreq, cues(recording)) == (files.LABELS, 100, CUES)


def test_another_bci2000_state_can_be_named(tmp_path):
    path = write_bci2000(tmp_path / "a.dat", "Hand")
    assert cues(read_recording(path, markers="hand")) == CUES
    with pytest.raises(InputError, match="Running, Hand"):
        read_recording(path, markers="foot")


def test_grecorder_gives_each_cue_by_number_and_by_name_and_says_it_is_untried(tmp_path):
    recording = read_recording(write_grecorder(tmp_path / "a.hdf5"))
    np.testing.assert_allclose(recording.data, DATA, atol=1e-4)
    assert (recording.labels, recording.sfreq) == (files.LABELS, 100)
    assert cues(recording, but=("left", "right")) == CUES
    assert cues(recording, but=("1", "2")) == [(2.0, "left"), (9.5, "right"), (15.25, "left")]
    assert "not been tried on a real file" in recording.notes[0]


def test_a_sound_file_of_another_format_is_named_and_never_called_damaged(tmp_path):
    savemat(tmp_path / "a.mat", {"y": DATA})
    h5py.File(tmp_path / "a.h5", "w").close()
    named = {"mat": "MATLAB", "h5": "not g.Recorder's", "ov": "OpenViBE", "xlsx": "spreadsheet"}
    named |= {"cdt": "Curry", "nedf": "Neuroelectrics", "cnt": "Neuroscan"}
    for suffix, name in named.items():
        if not (path := tmp_path / f"a.{suffix}").exists():
            path.write_bytes(bytes(range(256)) * 50)
        with pytest.raises(InputError, match=name) as refusal:
            read_recording(path)
        assert "damaged" not in str(refusal.value).replace(str(path), "")


def test_renamed_brainvision_files_are_found_with_a_warning(tmp_path):
    files.write_brainvision(tmp_path / "Untitled.vhdr", DATA, CUES)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_stem("run"))
    recording = read_recording(tmp_path / "run.vhdr")
    assert cues(recording) == CUES
    assert "names Untitled.eeg, which is missing" in recording.notes[0]
    files.write_brainvision(tmp_path / "Untitled.vhdr", -DATA, CUES)
    assert "which was read, and not run.eeg" in read_recording(tmp_path / "run.vhdr").notes[0]


def test_bids_tables_beside_and_above_a_recording_are_used(tmp_path):
    (folder := tmp_path / "sub-01/ses-1/eeg").mkdir(parents=True)
    for run in (10, 2):
        stem = f"sub-01_ses-1_task-mi_run-{run}"
        files.write_edf(folder / f"{stem}_eeg.edf", DATA, [(1.0, "left"), (7.0, "T0")])
        (folder / f"{stem}_events.tsv").write_text(f"onset\ttrial_type\n{run}\tleft\n")
    (tmp_path / "task-mi_channels.tsv").write_text(
        "name\ttype\tstatus\nC3\tEEG\tgood\nCz\tEMG\tgood\nC4\tEEG\tbad\n"
    )
    first, second = map(read_recording, expand([tmp_path / "sub-01"]))
    assert (first.labels, first.bad_channels) == (("C3", "C4"), ("C4",))
    assert (cues(first), cues(second)) == ([(2, "left"), (7, "t0")], [(7, "t0"), (10, "left")])
    (tmp_path / "sub-02/eeg").mkdir(parents=True)
    (tmp_path / "sub-02/eeg/sub-02_task-mi_eeg.edf").touch()
    with pytest.raises(InputError, match="sub-01, sub-02"):
        expand([tmp_path])


def test_bad_marks_are_kept_apart_unless_they_are_to_be_ignored(tmp_path):
    raw = mne.io.RawArray(
        DATA / 1e6, mne.create_info(["C3", "Cz", "C4"], 100, "eeg"), verbose=False
    )
    raw.info["bads"] = ["Cz"]
    raw.set_annotations(mne.Annotations([1, 5, 9], [2, 0, 0], ["BAD_moved", "1023", "badge"]))
    raw.save(path := tmp_path / "a_raw.fif", verbose="error")
    marked, kept = read_recording(path), read_recording(path, ChannelOptions(keep_bad=True))
    assert (marked.bad_channels, [e.text for e in marked.bad]) == (("Cz",), ["BAD_moved", "1023"])
    assert (kept.bad_channels, kept.bad, kept.notes) == ((), (), ())


def test_the_rate_option_moves_the_cues_with_their_samples(tmp_path):
    recording = read_recording(
        files.write_edf(tmp_path / "a.edf", DATA, CUES), ChannelOptions(rate=200)
    )
    assert cues(recording) == [(at / 2, text) for at, text in CUES]


def test_the_event_tables_of_emotiv_and_openvibe(tmp_path):
    table = tmp_path / "events.csv"
    table.write_text("latency,duration,type,marker_value,key,timestamp\n3.5,0,cue,2,-1,17e8\n")
    assert read_events(table, 100) == (Event(3.5, "cue"), Event(3.5, "2"))
    table.write_text("Event Id,Event Date,Event Duration\n768:769,3.0:3.5,0:4\n,,\n770,8.0,0\n")
    assert read_events(table, 100) == (Event(3, "768"), Event(3.5, "769", 4), Event(8, "770"))
    table.write_text("latency,type\n350,left\n")
    with pytest.raises(InputError, match="seconds or in samples"):
        read_events(table, 100)
