"""Whatever a stream or a user says, the parsers give a usable result or an InputError."""

import json
from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions, canonical
from bci_node.metadata.header import parse_header
from bci_node.metadata.layout import eeg_layout, stream_role
from bci_node.metadata.markers import ClassSpec, count_markers, marker_key
from bci_node.metadata.triggers import TriggerReader, marker_text
from tests.support.files import header_xml

many = settings(max_examples=5 * settings().max_examples)
PIECES = [
    *("C3", "t3", "T7", "EEG", "Status", "uV", "V", "left", "mk7=", "S ", "Stimulus/", "#2", "769"),
    *("0", "1", "2", "-6", "1e400", "nan", "9" * 30, "²", "٣", *',=".- /\0<&'),
]
words = st.lists(st.sampled_from(PIECES) | st.text(max_size=3), max_size=5).map("".join)
columns = st.dictionaries(st.sampled_from(["label", "type", "unit", "scaling_factor"]), words)
headers = st.builds(
    header_xml,
    name=words | st.just("Unicorn"),
    type=words | st.just("annotations"),
    columns=st.lists(columns, min_size=1, max_size=6) | st.integers(-1, 20),
    sfreq=st.sampled_from([250, 250, 250, 0, 1e-300, "1e999"]),
    format=st.sampled_from(["float32", "int16", "string"]),
)
lists = st.none() | st.lists(words, max_size=4).map(",".join)


@many
@given(headers, st.just((None,) * 4) | st.tuples(lists, lists, lists, st.none() | words))
def test_any_header_with_any_overrides(xml, overrides):
    with suppress(InputError):
        header = parse_header(xml)
        assert stream_role(header) in ("eeg", "markers", "other")
        layout = eeg_layout(header, ChannelOptions.parse(*overrides))
        assert len({canonical(label) for label in layout.labels}) == len(layout.columns) > 0
        assert all(0 <= column < header.n_columns for column in layout.columns)
        assert layout.trigger_column not in layout.columns
        assert (np.isfinite(layout.to_uv) & (layout.to_uv > 0)).all()


@many
@given(st.integers(0, 400), st.integers(0, 30), words)
def test_a_header_with_a_part_replaced(start, length, text):
    xml = header_xml()
    with suppress(InputError):
        header = parse_header(xml[:start] + text + xml[start + length :])
        layout = eeg_layout(header, ChannelOptions())
        assert header.sfreq >= 1
        assert len(layout.columns) + len(layout.left_out) == header.n_columns


@many
@given(st.dictionaries(words, words | st.integers() | st.floats() | st.lists(words), max_size=3))
def test_a_cue_is_found_beside_any_counter_or_clock(others):
    assert marker_key(json.dumps({"time": others, "trial": 3, "cue": "left"})).endswith("left")


@many
@given(st.lists(words | st.sampled_from("{}[]:;'"), max_size=12).map("".join))
def test_any_text_with_fields_cues_the_class_that_is_given_it(text):
    assert ClassSpec(("a", "b"), ((text,), ())).label_of(text) == 0


@many
@given(st.lists(words, max_size=5).map(",".join), words)
def test_any_class_list_finds_its_own_markers(text, other):
    count_markers([text, other])
    with suppress(InputError):
        classes = ClassSpec.parse(text)
        classes.label_of(other)
        for label, markers in enumerate(classes.markers):
            assert {classes.label_of(marker) for marker in markers} == {label}


@given(headers, st.lists(st.floats(), min_size=1, max_size=4), st.binary(max_size=8))
def test_any_marker_sample(xml, numbers, text):
    assert all(code > 0 for _, code in TriggerReader().read(np.array(numbers), last=True))
    with suppress(InputError):
        header = parse_header(xml)
        assert marker_text(header, [text] if header.format == "string" else numbers) != ""
