import gzip
import struct
from importlib.util import find_spec

import mne
import numpy as np
import pytest

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.markers import marker_key
from bci_node.recordings.read import read_recording
from tests.support import files

DATA = files.noise_uv()
CUES = [(2.0, "1"), (9.5, "2"), (18.25, "1")]


def as_raw(data, events):
    """It starts late, as a cropped recording does."""
    info = mne.create_info(list(files.LABELS), files.SFREQ, "eeg")
    raw = mne.io.RawArray(data / 1e6, info, first_samp=1234, verbose="error")
    onsets, texts = zip(*events, strict=True)
    return raw.set_annotations(mne.Annotations(onsets, 0.0, texts))


def write_fif(path, data, events):
    as_raw(data, events).save(path, verbose="error")
    return path


WRITERS = {
    ".edf": files.write_edf,
    ".EDF": files.write_edf,
    ".gdf": files.write_gdf,
    ".vhdr": files.write_brainvision,
    ".set": files.write_eeglab,
    ".fif": write_fif,
}


def cues(recording):
    return [(round(event.onset, 3), marker_key(event.text)) for event in recording.events]


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format_gives_microvolts_labels_and_cues_in_silence(tmp_path, capfd, suffix):
    recording = read_recording(WRITERS[suffix](tmp_path / f"séance 1.2{suffix}", DATA, CUES))
    assert recording.data == pytest.approx(DATA, abs=1e-3)
    assert (recording.sfreq, recording.labels, recording.notes) == (100, files.LABELS, ())
    assert cues(recording) == CUES
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("share", [0.02, 0.6])
def test_a_cut_file_is_refused_as_such(tmp_path, suffix, share):
    path = WRITERS[suffix](tmp_path / f"a{suffix}", DATA, CUES)
    signal = path.with_suffix(".eeg") if suffix == ".vhdr" else path
    content = signal.read_bytes()
    signal.write_bytes(content[: round(share * len(content))])
    with pytest.raises(InputError, match="cut short"):
        read_recording(path)


@pytest.mark.parametrize("write", [files.write_edf, files.write_gdf])
@pytest.mark.parametrize("stated", ["", "uv", "µV", "mV", "V"])
@pytest.mark.parametrize("unit", [None, 1.0])
def test_microvolts_are_found_whatever_unit_is_stated(tmp_path, write, stated, unit):
    path = write(tmp_path / f"a.{write.__name__[-3:]}", DATA, CUES, unit=stated)
    assert read_recording(path, ChannelOptions(unit=unit)).data == pytest.approx(DATA, abs=1e-3)


def test_a_stim_channel_gives_cues_and_is_not_eeg(tmp_path):
    stim = np.zeros(DATA.shape[1])
    for at, text in CUES:
        stim[round(at * 100) :][:5] = int(text)
    info = mne.create_info([*files.LABELS, "STI 014"], 100, ["eeg"] * 3 + ["stim"])
    raw = mne.io.RawArray(np.vstack([DATA / 1e6, stim]), info, verbose="error")
    raw.set_montage("spherical_1005").save(path := tmp_path / "a_raw.fif", verbose="error")
    recording = read_recording(path)
    assert (recording.labels, cues(recording)) == (files.LABELS, CUES)
    assert np.sign(recording.positions[:, 0].round(3)).tolist() == [-1, 0, 1]


def test_the_seam_of_joined_recordings_is_a_gap(tmp_path):
    joined = mne.concatenate_raws([as_raw(DATA, CUES), as_raw(DATA, CUES)], verbose="error")
    joined.save(path := tmp_path / "a_raw.fif", verbose="error")
    assert read_recording(path).gaps == (2000,)


def test_edf_annotations_in_latin_1_are_read(tmp_path):
    path = files.write_edf(tmp_path / "a.edf", DATA, [(1.0, "Füße")], encoding="latin-1")
    assert read_recording(path).events[0].text == "Füße"


def test_an_edf_with_pauses_is_refused(tmp_path):
    path = files.write_edf(tmp_path / "a.edf", DATA, [], record_starts=[*range(9), *range(14, 25)])
    with pytest.raises(InputError, match="5 s of pauses"):
        read_recording(path)


@pytest.mark.parametrize("name", ["a_raw.fif", "a_raw.fif.gz"])
def test_a_fif_that_ends_between_two_of_its_buffers_is_refused(tmp_path, name):
    path = write_fif(tmp_path / name, DATA, CUES)
    assert cues(read_recording(path)) == CUES
    unpack, pack = (gzip.decompress, gzip.compress) if name.endswith(".gz") else (bytes, bytes)
    content = unpack(path.read_bytes())
    path.write_bytes(pack(content[: content.rindex(struct.pack(">ii", 300, 4))]))
    with pytest.raises(InputError, match="It is cut short"):
        read_recording(path)


@pytest.mark.skipif(bool(find_spec("pymatreader")), reason="pymatreader reads this format")
def test_matlabs_newer_format_names_the_package_that_reads_it(tmp_path):
    (path := tmp_path / "a.set").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.raises(InputError, match="pip install pymatreader"):
        read_recording(path)


def test_epochs_are_refused_as_such(tmp_path):
    epochs = mne.make_fixed_length_epochs(as_raw(DATA, CUES), verbose="error")
    epochs.save(fif := tmp_path / "a-epo.fif", verbose="error")
    for path in (fif, files.write_eeglab(tmp_path / "a.set", DATA, CUES, n_trials=4)):
        with pytest.raises(InputError, match="holds epochs"):
            read_recording(path)


def test_brainvision_is_found_from_its_signal_file_and_a_missing_part_is_named(tmp_path):
    header = files.write_brainvision(tmp_path / "a.vhdr", DATA, CUES)
    assert cues(read_recording(tmp_path / "a.eeg")) == CUES
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(InputError, match=r"missing: a\.eeg"):
        read_recording(header)


@pytest.mark.parametrize(
    ("name", "content", "says"),
    [
        ("a.edf", b"", "empty"),
        ("a.edf", None, "Cannot read"),
        ("a.docx", b"words", "file type is unknown"),
        ("a.xdf", b"words", "not an XDF file"),
        ("a.fif", b"words" * 100, "not what its name says"),
    ],
)
def test_what_is_no_recording_is_refused_by_name(tmp_path, name, content, says):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=says) as refusal:
        read_recording(tmp_path / name)
    assert name in str(refusal.value)
