import pytest

from bci_node.errors import InputError
from bci_node.metadata.markers import ClassSpec, count_markers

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
