import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_node.errors import InputError
from bci_node.metadata.header import parse_header
from bci_node.metadata.markers import ClassSpec, TriggerReader, count_markers, marker_text
from tests.support.files import header_xml

ONES = ["1", "S  1", "S 1", "Stimulus/S  1", "mk7=S  1", "1.000", "1.000000000000000", "1,000"]


@pytest.mark.parametrize("asked", ONES[:-1])
def test_any_spelling_of_a_code_finds_every_other(asked):
    classes = ClassSpec.parse(f"left={asked},right=2")
    assert [classes.label_of(marker) for marker in ONES] == [0] * len(ONES)


@pytest.mark.parametrize("marker", ["11", "S 10", "R  1", "Response/R  1", "1.5", "-1", "T1", ""])
def test_other_codes_are_not_taken_for_it(marker):
    assert ClassSpec.parse("left=1,right=2").label_of(marker) is None


def test_a_class_name_also_takes_its_graz_code():
    classes = ClassSpec.parse("right,left,feet")
    markers = ["LEFT", "769", "OVTK_GDF_Right", "771.0", "772"]
    assert [classes.label_of(marker) for marker in markers] == [1, 1, 0, 2, None]


def test_a_hand_or_a_fist_in_the_name_changes_nothing():
    classes = ClassSpec.parse("Left hand,right_fist,both feet")
    assert [classes.label_of(code) for code in ("769", "770", "771")] == [0, 1, 2]


def test_an_accent_matches_whether_composed_or_not():
    assert ClassSpec.parse("pi\u00e9,mano").label_of("pie\u0301") == 0


@pytest.mark.parametrize(
    ("text", "markers"),
    [
        ("a=switch,3,1,2,b=switch,3,0,2", (("switch,3,1,2",), ("switch,3,0,2",))),
        ("a=cue,left,b=cue,right", (("cue,left",), ("cue,right",))),
        ('a="x,y",b', (("x,y",), ("b",))),
        ("a=1,b=2,rest", (("1",), ("2",), ("rest",))),
        ("a=1,b=2,a=3", (("1", "3"), ("2",))),
    ],
)
def test_markers_may_hold_commas_and_a_class_may_have_several(text, markers):
    assert ClassSpec.parse(text).markers == markers


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("left", "one class only"),
        ("left,LEFT", "one class only"),
        ("a=1,b=S  1", "two classes"),
        ("a=,b=2", "empty"),
        (",".join(f"c{i}" for i in range(40)), "more than 32"),
    ],
)
def test_a_bad_class_list_is_refused(text, says):
    with pytest.raises(InputError, match=says):
        ClassSpec.parse(text)


def test_markers_are_counted_across_spellings():
    assert count_markers(["x", "mk1=S  1", "mk2=S  1"]) == "'mk1=S  1' (2), 'x' (1)"


def test_one_hot_annotations_and_integer_codes_become_text():
    one_hot = header_xml(type="annotations", columns=["T0", "T1"], sfreq=0, format="double64")
    assert marker_text(parse_header(one_hot), [0.0, -1.0]) == "T1"
    assert marker_text(parse_header(header_xml(columns=1, sfreq=0, format="int32")), [769]) == "769"


@pytest.mark.parametrize(
    "column",
    [[0, 0, 3, 3, 3, 0, 3, 5], [-1, -1, 3, -1, 0, -1, 3, 5], [0, 0, 3, 0, np.nan, 0, 3, 5]],
)
@given(cut=st.integers(0, 8))
def test_a_trigger_is_found_once_whether_held_or_sent_once_in_any_chunks(column, cut):
    reader, values = TriggerReader(), np.array(column)
    found = reader.read(values[:cut]) + [(cut + i, code) for i, code in reader.read(values[cut:])]
    assert found == [(2, 3), (6, 3), (7, 5)]


def test_an_open_port_that_rests_high_gives_no_cue():
    assert TriggerReader().read(np.full(10, 255)) == []
