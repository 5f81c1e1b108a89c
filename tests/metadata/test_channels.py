import pytest

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions, canonical, match_channels, pick_columns


@pytest.mark.parametrize("label", ["c3", "C3..", " C3 ", "EEG C3", "EEG:C3", "EEG C3-Ref", "C3\0"])
def test_spellings_of_one_electrode_are_equal(label):
    assert canonical(label) == canonical("C3")


def test_different_electrodes_stay_different():
    labels = ["C3", "C4", "FC3", "C3h", "C3-A2", "EEG", "3"]
    assert len({canonical(label) for label in labels}) == len(labels)


def test_channels_are_matched_whatever_their_order_case_padding_or_age():
    have = ["Fz", "t3.", "CZ", "C4..", "c3"]
    assert match_channels(["C3", "Cz", "C4", "T7"], True, have, True) == [4, 2, 3, 1]


def test_labelled_channels_are_never_matched_by_position():
    with pytest.raises(InputError, match=r"missing: C4\. Found: C3, Pz"):
        match_channels(["C3", "C4"], True, ["C3", "Pz"], True)


def test_an_unlabelled_stream_is_matched_by_position_only_at_the_same_count():
    assert match_channels(["C3", "C4"], True, ["1", "2"], False) == [0, 1]
    with pytest.raises(InputError, match="--labels"):
        match_channels(["C3", "C4"], True, ["1", "2", "3"], False)


@pytest.mark.parametrize(("have", "labelled"), [("1234", False), ("ABCD", True)])
def test_an_unlabelled_model_that_dropped_a_channel_keeps_the_others_positions(have, labelled):
    assert match_channels(["1", "2", "4"], False, list(have), labelled) == [0, 1, 3]


def test_columns_are_picked_by_label_number_or_range():
    assert pick_columns("--channels", ["c4", "1-2", "2"], ["C3", "Cz", "Pz", "C4"]) == [3, 0, 1]


@pytest.mark.parametrize(("item", "says"), [("Oz", "C3, C4"), ("3", "1-2"), ("2-1", "1-2")])
def test_a_channel_that_is_not_there_is_refused_with_those_that_are(item, says):
    with pytest.raises(InputError, match=says):
        pick_columns("--channels", [item], ["C3", "C4"])


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("V", 1e6), ("mV", 1e3), ("uV", 1), ("µV", 1), ("microvolts", 1), ("nV", 1e-3), ("0,1", 0.1)],
)
def test_a_unit_gives_microvolts(unit, factor):
    assert ChannelOptions.parse(None, None, None, unit).unit == factor


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ((",", None, None, None), "--channels is empty"),
        ((None, None, "T3,t7", None), "twice"),
        ((None, None, None, "amps"), "not a unit"),
        ((None, None, None, "0"), "not a unit"),
    ],
)
def test_bad_overrides_are_refused(options, says):
    with pytest.raises(InputError, match=says):
        ChannelOptions.parse(*options)
