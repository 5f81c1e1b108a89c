import io
import json
import pickle
import zipfile
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_node import Decoder, InputError, load_model
from bci_node.decoding.model_file import MAX_UNPACKED_BYTES, model_document, save_model
from tests.support.models import calibrated
from tests.support.signals import perform


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "Zoë's model.bci"
    save_model(calibrated().model, path)
    return path


def rewritten(saved, document=None, **members):
    path = saved.with_name("changed.bci")
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            content = members.get(name.removesuffix(".npy"), old.read(name))
            if name == "model.json":
                content = json.dumps(json.loads(content) | (document or {}))
            new.writestr(name, content)
    return path


def npy(array):
    np.save(content := io.BytesIO(), array)
    return content.getvalue()


def loads_and_decodes_or_is_refused(path):
    try:
        decisions = Decoder(load_model(path)).decode(perform(("rest", 2)))
    except InputError as error:
        assert str(error)
    else:
        assert np.isfinite([d.probabilities + d.evidence for d in decisions]).all()


def test_a_model_comes_back_whole(saved):
    loaded, original = load_model(saved), calibrated().model
    for field in fields(original):
        np.testing.assert_equal(getattr(loaded, field.name), getattr(original, field.name))


def test_only_force_replaces_a_model_and_nothing_replaces_a_recording(tmp_path):
    model, old, recording = calibrated().model, tmp_path / "old.bci", tmp_path / "run.xdf"
    for path in (old, recording):
        path.write_bytes(b"precious")
    for path, force in ((old, False), (recording, True)):
        with pytest.raises(InputError, match="--force"):
            save_model(model, path, force)
        assert path.read_bytes() == b"precious"
    save_model(model, old, force=True)
    assert load_model(old).classes == ("left", "right")
    assert set(tmp_path.iterdir()) == {old, recording, tmp_path / "old.earlier"}
    assert (tmp_path / "old.earlier" / "1.bci").read_bytes() == b"precious"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "empty"), (pickle.dumps({}), "not a bci-node model"), (b"PK\x03\x04", "cut short")],
)
def test_other_files_are_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "a.bci").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        load_model(tmp_path / "a.bci")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"document": {"version": 3}}, "newer bci-node"),
        ({"document": {"classes": ["left"]}}, "classes"),
        ({"bias": npy(np.array([{}], dtype=object))}, "float64"),
        ({"bias": npy(np.full(3, np.nan))}, "not finite"),
        ({"filters": npy(np.ones((1, 1, 6, 2)))}, "wrong shape"),
    ],
)
def test_a_changed_model_is_refused_with_the_cause(saved, changes, cause):
    with pytest.raises(InputError, match=cause):
        load_model(rewritten(saved, **changes))


def test_a_model_that_unpacks_too_large_is_refused(saved):
    with pytest.raises(InputError, match="256 MB"):
        load_model(rewritten(saved, bias=bytes(MAX_UNPACKED_BYTES)))


@settings(max_examples=150)
@given(st.data())
def test_damaged_bytes_never_crash_the_loader(saved, data):
    content = bytearray(saved.read_bytes())
    # The directory at the end of a zip is where a changed byte can do most.
    places = st.integers(0, len(content) - 1) | st.integers(len(content) - 900, len(content) - 1)
    for place, value in data.draw(st.lists(st.tuples(places, st.integers(0, 255)), max_size=4)):
        content[place] = value
    path = saved.with_name("fuzzed.bci")
    path.write_bytes(content[: data.draw(st.none() | places)])
    loads_and_decodes_or_is_refused(path)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


@settings(max_examples=150)
@given(st.data(), JSON)
def test_strange_values_never_crash_the_loader_or_the_decoder(saved, data, value):
    key = data.draw(st.sampled_from(list(model_document(calibrated().model))))
    loads_and_decodes_or_is_refused(rewritten(saved, {key: value}))


@settings(max_examples=60)
@given(st.data(), st.sampled_from([0, -1, 1e-29, 1e29, -1e29]))
def test_strange_arrays_never_give_a_nan(saved, data, factor):
    model = calibrated().model
    name = data.draw(st.sampled_from([f.name for f in fields(model) if f.metadata]))
    array = np.clip(getattr(model, name) * factor, -9e29, 9e29)
    loads_and_decodes_or_is_refused(rewritten(saved, **{name: npy(array)}))
