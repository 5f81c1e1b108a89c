"""XDF files whose headers or stamps say one thing, and whose sender meant another."""

import numpy as np
import pytest

from bci_node.metadata.channels import ChannelOptions
from bci_node.recordings.read import read_recording
from tests.support.files import header_xml, marker_stream, noise_uv, write_xdf
from tests.support.tables import CUES, brainflow_rows, codes

DATA = noise_uv(120)
TRUE = 1000 + np.arange(DATA.shape[1]) / 100
EVERY_FIVE = [(float(at), "1") for at in range(3, 118, 5)]


def read(tmp_path, *streams, **options):
    return read_recording(write_xdf(tmp_path / "a.xdf", *streams), ChannelOptions(**options))


def cues(recording):
    return [(round(event.onset, 2), event.text) for event in recording.events]


@pytest.mark.parametrize(
    "knots", [(30, 60, 85), (10, 85, 100), (5, 15, 110), (40, 40.01, 75), (-1, 0, 40)]
)
def test_a_backlog_of_any_length_leaves_the_cues_in_place(tmp_path, knots):
    late = TRUE + np.interp(TRUE - 1000, knots, [0, 6, 0])
    recording = read(tmp_path, (header_xml(), DATA.T, late), marker_stream(EVERY_FIVE))
    assert (recording.sfreq, recording.gaps) == (100, ())
    assert [at for at, _ in cues(recording)] == pytest.approx([a for a, _ in EVERY_FIVE], abs=0.03)
    assert "s late and caught up" in recording.notes[0]


@pytest.mark.parametrize("stated", [50, 128, 200, 500])
def test_a_wrong_rate_gives_way_to_the_stamps(tmp_path, stated):
    stamps = TRUE + np.random.default_rng(0).exponential(0.002, len(TRUE))
    recording = read(tmp_path, (header_xml(sfreq=stated), DATA.T, stamps), marker_stream(CUES))
    assert (recording.sfreq, recording.gaps, cues(recording)) == (100, (), CUES)
    assert f"states {stated} Hz, but its time stamps show 100 Hz" in recording.notes[0]
    assert read_recording(recording.path, ChannelOptions(rate=stated)).sfreq == stated


@pytest.mark.parametrize("sfreq", [1, 100, 1000])
@pytest.mark.parametrize("format", ["int32", "string"])
def test_markers_that_state_a_rate_but_come_only_at_cues_all_count(tmp_path, sfreq, format):
    rows = [["1"]] * len(EVERY_FIVE) if format == "string" else np.ones((len(EVERY_FIVE), 1))
    markers = (
        header_xml("cues", "Markers", 1, sfreq, format),
        rows,
        [1000 + a for a, _ in EVERY_FIVE],
    )
    assert cues(read(tmp_path, (header_xml(), DATA.T, TRUE), markers)) == EVERY_FIVE


@pytest.mark.parametrize("format", ["int32", "string"])
def test_markers_that_are_held_at_their_rate_count_once(tmp_path, format):
    held = codes(300)[:, None]
    rows = np.where(held, held.astype(str), "").tolist() if format == "string" else held
    markers = header_xml("cues", "Markers", 1, 100, format), rows, TRUE[: len(rows)]
    assert cues(read(tmp_path, (header_xml(), DATA.T, TRUE), markers)) == CUES


def test_brainflows_bare_rows_give_the_eeg_and_the_markers(tmp_path):
    rows = brainflow_rows()
    recording = read(tmp_path, (header_xml(columns=24), rows, TRUE[: len(rows)]))
    np.testing.assert_allclose(recording.data, rows[:, 1:9].T, atol=0.01)
    assert cues(recording) == CUES
    assert "--channels" in " ".join(recording.notes)
