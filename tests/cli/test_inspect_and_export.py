import json

import mne
import numpy as np
import pytest

from bci_node.metadata.markers import marker_key
from bci_node.recordings.read import read_recording
from bci_node.recordings.recording import Event
from bci_node.recordings.summary import classes_to_try
from tests.support.files import header_xml, marker_stream, noise_uv, write_xdf

DATA = noise_uv(60, 5)
DATA[3] = 0
NAMES = ["left", "right", "right", "left", "left", "right"]
MARKERS = [(2.0 + 4 * i, name) for i, name in enumerate(NAMES)] + [(27, "7"), (28, "é,1")]


@pytest.fixture
def path(tmp_path):
    """It states twice its rate, and loses a second after 30 s."""
    stamps = 1000 + np.arange(6000) / 100 + (np.arange(6000) >= 3000)
    header = header_xml(columns=["C3", "Cz", "C4", "Pz", "EOG"], sfreq=200)
    return write_xdf(tmp_path / "a.xdf", (header, DATA.T, stamps), marker_stream(MARKERS))


def test_inspect_shows_what_will_be_used_of_a_recording(cli, path):
    found = json.loads(cli("inspect", path, "--exclude", "Cz", "--json")[1])
    assert found["channels"] == ["C3", "C4"]
    assert (found["left_out"]["Cz"], found["left_out"]["Pz"]) == ("--exclude", "flat")
    assert "not EEG" in found["left_out"]["EOG"]
    assert (found["unit"], found["stated_sfreq"], found["sfreq"]) == ("uV", 200, 100)
    assert found["measured_sfreq"] == pytest.approx(100)
    assert found["gaps"] == [{"onset": 30, "seconds": pytest.approx(1)}]
    assert found["markers"] == {"left": 3, "right": 3, "7": 1, "é,1": 1}
    status, text, _ = cli("inspect", path)
    assert status == 0
    assert "1.00 s at 30.0 s" in text
    assert text.endswith("--classes left,right\n")


def test_the_classes_to_try_are_not_the_markers_of_every_trial():
    events = []
    for i, name in enumerate(NAMES):
        cue = "S 11" if name == "left" else "S 12"
        events += [Event(8 * i + at, text) for at, text in ((0, "1"), (2, cue), (6, "2"))]
    assert classes_to_try(events) == "a=11,b=12"


@pytest.mark.parametrize("name", ["b.fif", "b.vhdr"])
def test_mne_reads_back_the_same_samples_and_cue_times(cli, path, name):
    out = path.with_name(name)
    assert cli("export", path, "--out", out)[0] == 0
    raw = mne.io.read_raw(out, verbose="error")
    assert (raw.ch_names, raw.info["sfreq"]) == (["C3", "Cz", "C4", "Pz"], 100)
    np.testing.assert_allclose(raw.get_data() * 1e6, DATA[:4], atol=1e-4)
    found = [(round(a["onset"], 3), marker_key(a["description"])) for a in raw.annotations]
    assert found == [*MARKERS, (30, "bad boundary")]
    assert read_recording(out).gaps == (3000,)


def test_export_replaces_nothing_unasked_and_never_its_source(cli, path):
    out = path.with_name("b.vhdr")
    out.with_suffix(".eeg").write_text("mine")
    assert "b.eeg already exists" in cli("export", path, "--out", out)[2]
    assert cli("export", path, "--out", out, "--force")[0] == 0
    assert "recording itself" in cli("export", out.with_suffix(".eeg"), "--out", out, "--force")[2]
    assert "must end in .fif" in cli("export", path, "--out", path.with_name("b.edf"))[2]
    assert len(list(path.parent.iterdir())) == 4
