import pytest

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.header import parse_header
from bci_node.metadata.layout import eeg_layout, stream_role
from tests.support.files import header_xml


def layout(columns, channels=None, exclude=None, labels=None, unit=None, **header):
    options = ChannelOptions.parse(channels, exclude, labels, unit)
    return eeg_layout(parse_header(header_xml(columns=columns, **header)), options)


@pytest.mark.parametrize(
    "label",
    ["Status", "TRIGGER", "STI 014", "ACC X", "x_dir", "Counter", "Battery", "VEOG", "EXG1", "ECG"],
)
def test_another_sensor_is_left_out_though_its_type_says_eeg(label):
    columns = [{"label": name, "type": "EEG"} for name in ("C3", label, "C4")]
    assert layout(columns).labels == ("C3", "C4")


def test_an_amplifier_that_calls_all_its_channels_exg_keeps_them():
    assert layout(["EXG1", "EXG2"]).columns == (0, 1)


def test_a_scaling_factor_applies_to_counts_and_not_to_floats():
    columns = [{"label": "C3", "unit": "microvolts", "scaling_factor": "0.5"}]
    assert layout(columns, format="int16").to_uv == [0.5]
    assert layout(columns, format="float32").to_uv == [1.0]


def test_each_channel_has_its_own_unit_and_mne_lsl_gives_a_power_of_ten():
    found = layout([{"label": f"C{i}", "unit": u} for i, u in enumerate(["0", "-6", "mV"])])
    assert found.unit_known
    assert found.to_uv.tolist() == [1e6, 1, 1e3]


def test_overrides_beat_the_header():
    wrong = ["A", "B", {"label": "C", "type": "AUX"}, "D"]
    found = layout(wrong, channels="1-4", exclude="Pz", labels="C3,Pz,Cz,C4", unit="mV")
    assert (found.columns, found.labels) == ((0, 2, 3), ("C3", "Cz", "C4"))
    assert found.to_uv.tolist() == [1e3] * 3


def test_labels_may_name_only_the_chosen_columns():
    found = layout(20, channels="5,6", labels="C3,C4")
    assert (found.columns, found.labels, found.labelled) == ((4, 5), ("C3", "C4"), True)


def test_an_unlabelled_channel_keeps_its_number_when_another_is_excluded():
    found = layout(4, exclude="2")
    assert (found.labels, found.labelled) == (("1", "3", "4"), False)


def test_a_repeated_label_is_made_unique():
    assert layout(["C3", "Cz", "c3"]).labels == ("C3", "Cz", "c3#2")


def test_a_description_shorter_than_the_stream_is_filled_with_numbers():
    assert layout(["C3", "C4"], channel_count=3).labels == ("C3", "C4", "3")


def test_unicorn_recorder_has_eight_eeg_columns_and_a_trigger():
    found = layout(19, name="UnicornRecorderLSLStream", type="Data", sfreq=250)
    assert (found.columns, found.trigger_column) == (tuple(range(8)), 18)


def test_a_spectrum_from_openbci_is_pointed_out():
    assert "TimeSeriesRaw" in str(layout(125, name="obci_eeg2", source_id="openbcigui").notes)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"columns": 10**9}, "limit is 1024"),
        ({"columns": 8, "sfreq": 1e7}, "limit is 100000 Hz"),
        ({"columns": 8, "sfreq": 0}, "no regular sampling rate"),
        ({"columns": 1, "format": "string"}, "text"),
        ({"columns": ["Counter"]}, "No EEG channel"),
        ({"columns": 8, "labels": "C3,C4"}, "2 names"),
    ],
)
def test_what_cannot_be_eeg_is_refused(options, says):
    with pytest.raises(InputError, match=says):
        layout(**options)


@pytest.mark.parametrize(
    ("header", "role"),
    [
        ({"type": "eeg"}, "eeg"),
        ({"type": ""}, "eeg"),
        ({"type": "Data", "columns": 17, "sfreq": 250}, "eeg"),
        ({"type": "Gaze"}, "other"),
        ({"type": "LSL_Marker_Strings", "format": "string", "sfreq": 0}, "markers"),
        ({"type": "annotations", "format": "double64", "sfreq": 0}, "markers"),
        ({"type": "MentalState"}, "other"),
        ({"name": "bci-node-commands", "type": "Markers", "format": "string"}, "other"),
    ],
)
def test_the_role_of_a_stream(header, role):
    assert stream_role(parse_header(header_xml(**header))) == role
