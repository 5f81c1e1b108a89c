import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.header import parse_header
from bci_node.metadata.layout import eeg_layout
from bci_node.metadata.markers import ClassSpec
from bci_node.metadata.triggers import TriggerReader, marker_text
from tests.support.files import header_xml, noise_uv
from tests.support.tables import brainflow_rows


def test_one_hot_annotations_and_integer_codes_become_text():
    one_hot = header_xml(type="annotations", columns=["T0", "T1"], sfreq=0, format="double64")
    assert marker_text(parse_header(one_hot), [0.0, -1.0]) == "T1"
    assert marker_text(parse_header(header_xml(columns=1, sfreq=0, format="int32")), [769]) == "769"


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        ([0, 0, 3, 3, 3, 0, 3, 5], [(2, 3), (6, 3), (7, 5)]),
        ([-1, -1, 3, -1, 0, -1, 3, 5], [(2, 3), (6, 3), (7, 5)]),
        ([0, 0, 3, 0, np.nan, 0, 3, 5], [(2, 3), (6, 3), (7, 5)]),
        ([255] * 8, []),
        ([0, 1, 3, 7, 7, 7, 6, 4, 0], [(3, 7)]),  # bits that rise and fall one by one
        ([0, 1, 1, 1, 3, 2, 2, 2, 0], [(1, 1), (5, 2)]),
        ([0, 1, 1, 1, 3, 3, 3, 0], [(1, 1), (4, 3)]),
        ([0xFF00, 0xFF01, 0xFF00, 0xFF02, 0xFF00], [(1, 1), (3, 2)]),  # unused inputs are high
        ([0xF001, 0xF000, 0xF002, 0xF000], [(2, 2)]),
        ([248, 249, 248, 250], [(1, 1), (3, 2)]),
        ([768, 769, 769, 769, 768, 768, 768], [(1, 769), (4, 768)]),
        ([200, 0, 201, 0], [(2, 201)]),
    ],
)
@given(cut=st.integers(0, 9))
def test_a_ports_codes_are_found_once_in_any_chunks(column, expected, cut):
    reader, values, cut = TriggerReader(), np.array(column), min(cut, len(column))
    first, second = reader.read(values[:cut]), reader.read(values[cut:], last=True)
    assert first + [(cut + i, code) for i, code in second] == expected


@pytest.mark.parametrize(
    ("columns", "sample", "text"),
    [
        (["MarkerTime", "MarkerValue", "CurrentTime"], [1.7e9, 2, 1.7e9], "2"),
        (3, [1003.25, 2, 1.7e9], "2"),
        (["trial", "code"], [7, 2], "2"),
        (2, [7, 2], "7,2"),
    ],
)
def test_a_marker_of_several_columns_loses_its_clocks_and_counters(columns, sample, text):
    header = parse_header(header_xml(type="Markers", columns=columns, sfreq=0, format="double64"))
    assert marker_text(header, sample) == text


@pytest.mark.parametrize(
    ("marker", "label"),
    [
        ('{"trial": 3, "cue": "left"}', 0),
        ("{'t': 12.5, 'Class': 'Right'}", 1),
        ('{"type": "cue", "data": {"hand": "left", "n": 4}}', 0),
        ('{"event": "left", "code": 1}', 0),
        ('{"trial": 770, "code": 769}', 0),
        ('Comment/{"cue": "left"}', 0),
        ("trial=3;cue=right", 1),
        ('{"event": "trial_end", "cue": "left"}', None),
        ('{"trial": 3, "prediction": "left"}', None),
        ("left,3", None),
    ],
)
def test_the_cue_is_found_among_a_markers_fields(marker, label):
    assert ClassSpec.parse("left,right").label_of(marker) == label


def test_emotivs_clocks_and_qualities_are_not_eeg():
    labels = "TIME_STAMP_s COUNTER INTERPOLATED FC5 RAW_CQ MarkerIndex MarkerType MARKER_HARDWARE"
    labels = [*labels.split(), "MarkerValueInt", "CQ_FC5", "EQ.FC5", "POW.FC5.Alpha", "F3"]
    layout = eeg_layout(parse_header(header_xml(columns=labels)), ChannelOptions())
    assert (layout.labels, labels[layout.trigger_column]) == (("FC5", "F3"), "MarkerValueInt")


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_bare_rows_are_told_apart_in_a_second_and_a_dead_electrode_stays(dtype):
    rows = brainflow_rows(120).astype(dtype)
    rows[:, 8] = 187_500
    header = parse_header(header_xml(columns=24))
    layout = eeg_layout(header, ChannelOptions(), rows)
    assert (layout.columns, layout.trigger_column) == (tuple(range(1, 9)), 23)
    picked = eeg_layout(header, ChannelOptions(channels=("2-9",)))
    assert picked.labels == layout.labels


def test_drifting_and_flat_electrodes_are_no_clocks():
    rows = noise_uv(n_channels=4).T + np.outer(np.exp(-np.arange(2000) / 500), [-1e5, 1e5, 0, 0])
    rows[:, 3] = 0
    layout = eeg_layout(parse_header(header_xml(columns=4)), ChannelOptions(), rows)
    assert layout.columns == (0, 1, 2, 3)
