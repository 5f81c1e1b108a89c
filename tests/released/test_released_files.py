"""Files that a release saved, of the simulated person. Add a folder for each format; edit none."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from bci_node import Decoder, load_model
from bci_node.decoding.model_file import VERSION, model_document
from bci_node.recordings.read import read_recording

FOLDER = Path(__file__).parent


def every(pattern):
    paths = sorted(FOLDER.glob(f"*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=[f"{p.parent.name}-{p.stem}" for p in paths])


def test_every_format_version_has_its_files():
    for version in range(1, VERSION + 1):
        assert {".bci", ".xdf"} <= {path.suffix for path in (FOLDER / str(version)).iterdir()}


@every("*.bci")
def test_a_released_model_opens_whole(path):
    with zipfile.ZipFile(path) as archive:
        saved = json.loads(archive.read("model.json"))
    loaded = json.loads(json.dumps(model_document(load_model(path), path)))
    del saved["version"]
    assert {name: loaded[name] for name in saved} == saved


@every("*.bci")
def test_a_released_model_decodes_as_it_did(path):
    recording = read_recording(path.with_name("calibration.xdf"))
    decisions = Decoder(load_model(path), recording.sfreq, adapt=False).decode(recording.data)
    expected = json.loads(path.with_name("probabilities.json").read_text())[path.name]
    first_class = [decision.probabilities[0] for decision in decisions[100::150]]
    np.testing.assert_allclose(first_class, expected, atol=1e-4)


@every("*.xdf")
def test_a_released_recording_opens_whole(path):
    streams = {stream["info"]["name"][0]: stream for stream in pyxdf.load_xdf(path)[0]}
    cues = streams.get("bci-node-cues") or streams["amplifier-markers"]
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.data, streams["amplifier"]["time_series"].T)
    assert [event.text for event in recording.events] == [text for (text,) in cues["time_series"]]
