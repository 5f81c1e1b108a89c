import re

import numpy as np
import pytest

from bci_node.errors import InputError
from bci_node.metadata import limits
from bci_node.metadata.channels import ChannelOptions
from bci_node.recordings import text as text_module
from bci_node.recordings.read import read_recording
from tests.support.files import LABELS, noise_uv
from tests.support.tables import CUES, DATA, TIMES, brainflow_rows, codes, lab_text, table_text

N = len(TIMES)
EIGHT = noise_uv(n_channels=8)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", markers=None, **options):
        (path := tmp_path / "run.csv").write_bytes(text.encode(encoding))
        return read_recording(path, ChannelOptions(**options), markers=markers)

    return read


def cues(recording):
    return [(round(event.onset, 3), event.text) for event in recording.events]


def assert_is_the_signal(recording):
    np.testing.assert_allclose(recording.data, DATA, atol=1e-4)
    assert (recording.labels, recording.sfreq, recording.gaps) == (LABELS, 100, ())


SPELLINGS = {
    "plain": lab_text(),
    "tabs": lab_text("\t"),
    "spaces": lab_text("   "),
    "decimal commas": lab_text(";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', lab_text()),
    "windows": lab_text().replace("\n", "\r\n"),
    "old mac": lab_text().replace("\n", "\r"),
    "title": "sep=,\nSubject 4,,,,\n,,,,\n" + lab_text(),
    "numpy's header": "# " + lab_text(" "),
    "trailing commas": lab_text().replace("\n", ",\n"),
    "empty rows": lab_text().replace("\n3.0,", "\n,,,,\n\n3.0,"),
    "empty marker cells": lab_text().replace(",0\n", ",\n"),
    "units in names": lab_text().replace("C3,Cz,C4", "C3 (µV),Cz [uV],C4_uV"),
    "a row of dashes": lab_text().replace("marker\n", "marker\n-,-,-,-,\n"),
    "a row of units": lab_text().replace("marker\n", "marker\ns,uV,uV,uV,\n"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_a_table_is_read_however_it_was_saved(read, monkeypatch, spelling, encoding):
    monkeypatch.setattr(text_module, "BLOCK_CHARACTERS", 9000)
    recording = read(SPELLINGS[spelling], encoding)
    assert_is_the_signal(recording)
    assert cues(recording) == CUES


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("t", TIMES + 5),
        ("Time (ms)", np.arange(N) * 10),
        ("timestamp", np.arange(N) * 10 + 1_700_000_000_000),
        ("when", TIMES + 1.7e9),
        ("time", TIMES.round(1)),
        ("time", [f"2024-05-01 12:00:{at:06.3f}" for at in TIMES]),
    ],
)
def test_the_rate_comes_from_times_in_any_unit(read, name, times):
    assert_is_the_signal(read(table_text([name, *LABELS], times, *DATA)))


@pytest.mark.parametrize("name", ["", "sample", "time"])
def test_an_index_gives_no_rate_so_the_option_or_a_title_must(read, name):
    text = table_text([name, *LABELS], range(N), *DATA)
    with pytest.raises(InputError, match="--rate"):
        read(text)
    assert_is_the_signal(read(text, rate=100))
    assert_is_the_signal(read("Sampling rate (Hz): 100\n" + text))


def test_lost_rows_are_a_gap_and_a_wrong_rate_is_named(read):
    kept = np.delete(np.arange(N), slice(700, 800))
    recording = read("# fs = 200\n" + table_text(["time", *LABELS], TIMES[kept], *DATA[:, kept]))
    assert (recording.sfreq, recording.gaps) == (100, (700,))
    assert recording.gap_seconds == pytest.approx((1.0,), abs=0.02)
    assert "states 200 Hz, but its time stamps show 100 Hz" in " ".join(recording.notes)


@pytest.mark.parametrize("name", ["label", "what"])
@pytest.mark.parametrize("labels", [("rest", "left", "Füße"), ("0", "1", "2"), ("0", "1", "-1")])
def test_a_label_on_every_row_is_a_cue_where_it_changes(read, name, labels):
    column = np.array(labels)[codes(300)]
    recording = read(table_text(["time", *LABELS, name], TIMES, *DATA, column), "cp1252")
    assert_is_the_signal(recording)
    expected = [(at, labels[int(text)]) for at, text in CUES]
    assert [cue for cue in cues(recording) if cue[1] != labels[0]] == expected
    assert recording.events[1].duration == 3


@pytest.mark.parametrize("by", ["time", "trial"])
def test_trials_laid_end_to_end_each_get_a_cue(read, by):
    labels = np.repeat(["left", "left", "right", "right", "left"], 400)
    column = (np.arange(N) % 400) / 100 if by == "time" else np.arange(N) // 400
    recording = read(table_text([by, *LABELS, "class"], column, *DATA, labels), rate=100)
    assert cues(recording) == list(zip([0, 4, 8, 12, 16], labels[::400], strict=True))


def test_a_label_keeps_its_comma_among_decimal_commas(read):
    labels = np.array(["", "go,1", "go,2"])[codes()]
    text = table_text(["time", *LABELS, "label"], TIMES, *DATA, labels, delimiter=";")
    assert cues(read(text.replace(".", ","))) == [(at, f"go,{code}") for at, code in CUES]


def test_bookkeeping_is_neither_eeg_nor_cues(read):
    header = ["time", "subject", "run", *LABELS, "MarkerType", "MarkerValueInt"]
    recording = read(
        table_text(header, TIMES, [3] * N, [1] * N, *DATA, codes().clip(0, 1), codes())
    )
    assert_is_the_signal(recording)
    assert cues(recording) == CUES


@pytest.mark.parametrize(("rate", "used"), [(173.61, 173.61), (101.234567, 100)])
def test_a_table_of_events_counts_the_time_columns_seconds(read, tmp_path, rate, used):
    path = read(table_text(["time", *LABELS], np.arange(N) / rate, *DATA)).path
    (events := tmp_path / "events.csv").write_text("onset,trial_type\n11,left\n")
    recording = read_recording(path, events=events)
    assert (recording.sfreq, round(recording.events[0].onset * used)) == (used, round(11 * rate))


def test_of_two_columns_of_codes_one_is_taken_and_the_other_named(read):
    text = table_text(["time", *LABELS, "label", "trigger"], TIMES, *DATA, codes(), 2 * codes())
    assert cues(read(text)) == CUES
    assert "not trigger; --markers" in " ".join(read(text).notes)
    assert [text for _, text in cues(read(text, markers="trigger"))] == ["2", "4", "2"]


def test_openvibe_with_events_that_share_a_row(read):
    events = np.full((3, N), "", object)
    events[:, 200] = "768:769", "102.0000:102.0100", "0.0:4.0"
    events[:, 900] = "770", "109.5000", "0.0"
    header = ["Time:100Hz", "Epoch", *LABELS, "Event Id", "Event Date", "Event Duration"]
    recording = read(table_text(header, TIMES + 100, np.arange(N) // 32, *DATA, *events))
    assert_is_the_signal(recording)
    assert cues(recording) == [(2.0, "768"), (2.01, "769"), (9.5, "770")]


@pytest.mark.parametrize("version", [4, 5, 6])
def test_openbci(read, version):
    names = ["Sample Index", *(f"EXG Channel {k}" for k in range(8))]
    names += [*(f"Accel Channel {k}" for k in range(3)), "Timestamp"]
    columns = [np.arange(N) % 256, *EIGHT, *DATA / 100, (1.7e9 + TIMES).round(3)]
    if version == 6:
        names, columns = [*names, "Marker Channel"], [*columns, codes()]
    header = {4: None, 5: ["0.0"] * 14, 6: [*names, "Timestamp (Formatted)"]}[version]
    title = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 100 Hz\n"
    recording = read(title + table_text(header, *columns, ["12:00:53.329"] * N, delimiter=", "))
    np.testing.assert_allclose(recording.data, EIGHT, atol=1e-4)
    assert (recording.sfreq, recording.labels[0]) == (100, "EXG Channel 0")
    assert cues(recording) == CUES * (version == 6)


def test_unicorn_is_at_250_hz_and_its_counter_shows_a_loss(read):
    header = [*(f"EEG {k}" for k in range(1, 9)), "Battery Level", "Counter", "DT", "STATUS"]
    counter = np.arange(N) + 100 * (np.arange(N) >= 300)
    recording = read(table_text(header, *EIGHT, [80] * N, counter, [4] * N, codes(5)))
    np.testing.assert_allclose(recording.data, EIGHT, atol=1e-4)
    assert (recording.sfreq, recording.gaps) == (250, (300,))
    assert cues(recording) == [(round(at * 0.4, 3), text) for at, text in CUES]


def test_brainflow_without_a_header(read):
    recording = read(table_text(None, *brainflow_rows().T, delimiter="\t"))
    np.testing.assert_allclose(recording.data, EIGHT + 20_000, atol=0.01)
    assert (recording.sfreq, recording.gaps, cues(recording)) == (100, (), CUES)


def test_an_empty_cell_is_nan_and_a_cut_row_is_left_out(read):
    text = re.sub(r"\n3\.0,[^,]+", "\n3.0,", lab_text())
    recording = read(text[: text.rindex("\n19.99,") + 9])
    assert np.argwhere(np.isnan(recording.data)).tolist() == [[0, 300]]
    assert recording.data.shape == (3, N - 1)
    assert "cut short" in " ".join(recording.notes)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (re.sub(r"\n9\.0,[^,]+", "\n9.0,#VALUE!", lab_text()), "Line 902, column C3: '#VALUE!'"),
        (lab_text().replace("\n9.0,", "\n9,0,"), "Line 902 has 6 cells"),
        (lab_text().replace("\n9.0,", "\n9.0\n"), "Line 902 has only 1"),
        (lab_text().replace("\n0.0,", "\n#DIV/0!,"), "Line 2, column time"),
        (re.sub(r"-([0-9.]+)", r"(\1)", lab_text()), "is not a number"),
        ("onset,duration,trial_type\n3,4,left\n9,4,right\n", "Give it to --events"),
        ("Dear all,\nthe cap is wet.\n", "no table of samples"),
        (table_text(None, *DATA.T), "2000 channels"),
    ],
    ids=range(8),
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, text, says):
    with pytest.raises(InputError, match=says):
        read(text)


def test_a_table_beyond_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 5000)
    with pytest.raises(InputError, match="limit is 5,000 values"):
        read(lab_text())
