"""Which columns of a signal a model takes, and when it takes none."""

import json

import pytest

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.header import Column, StreamHeader
from bci_node.metadata.layout import eeg_layout
from bci_node.metadata.origin import Origin, Wanted
from bci_node.simulation.head import cap

NAMES = ",".join(cap(16))


def layout(n=16, names=(), name="amp", source_id="", channels=None, exclude=None, labels=None):
    columns = tuple(map(Column, names))
    header = StreamHeader(name, "EEG", 250, n, source_id=source_id, columns=columns)
    return eeg_layout(header, ChannelOptions.parse(channels, exclude, labels, None))


def model(calibration, without=(), old=False):
    kept = json.loads(json.dumps(calibration.origin.document()))
    labels = tuple(label for label in calibration.labels if label not in without)
    return Wanted(labels, calibration.labelled, None if old else Origin.parse(kept))


def columns(wanted, have):
    """The 1-based columns that are decoded; None where the decoder does without."""
    rows, excluded, _ = wanted.match(have)
    return [
        None if label in excluded else have.columns[row] + 1
        for label, row in zip(wanted.labels, rows, strict=True)
    ]


def numbered(n):
    return [f"Ch{i + 1}" for i in range(n)]


@pytest.mark.parametrize(
    ("calibration", "other"),
    [
        (layout(), layout(64, cap(64))),
        (layout(), layout(64)),
        (layout(16, numbered(16)), layout(64, numbered(64))),
        (layout(8, name="obci_eeg1"), layout(8, name="Unicorn")),
        (layout(8, source_id="UN-2019.05.51"), layout(8, source_id="UN-2021.01.02")),
        (layout(name="obci_eeg1", labels=NAMES), layout(name="g.USBamp")),
    ],
)
def test_another_device_is_refused_where_names_cannot_tell(calibration, other):
    with pytest.raises(InputError, match=r"calibration had \d+ EEG columns.*--channels"):
        model(calibration).match(other)


def test_channels_says_which_to_take_even_if_the_calibration_dropped_one():
    have = layout(64, cap(64), channels="17-32")
    assert columns(model(layout(), without=["2"]), have) == [17, *range(19, 33)]


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize("labels", [None, NAMES, NAMES.partition(",")[2]])
@pytest.mark.parametrize("exclude", ["1", None])
def test_labels_and_exclude_shift_no_electrode(old, labels, exclude):
    if labels and labels != NAMES:
        exclude = "1"  # These name only what is left.
    have = layout(labels=labels, exclude=exclude)
    assert columns(model(layout(exclude="1"), old=old), have) == list(range(2, 17))


@pytest.mark.parametrize("channels", [None, "1-16"])
def test_an_excluded_channel_keeps_its_place(channels):
    have = layout(channels=channels, exclude="3")
    assert columns(model(layout(), without=["5"]), have) == [1, 2, None, 4, *range(6, 17)]


def test_only_a_match_by_position_is_warned_of():
    named = layout(16, cap(16))
    assert not model(named).match(layout(64, cap(64))).warnings
    assert "by position" in model(named).match(layout()).warnings[0]
    assert "by position" in model(layout()).match(named).warnings[0]
    assert "which device" in model(layout(), old=True).match(layout(64)).warnings[0]
