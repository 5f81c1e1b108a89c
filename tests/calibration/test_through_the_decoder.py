"""Each method from a recording to a model file, and from that through the live decoder."""

from itertools import cycle

import mne
import numpy as np
import pytest

from bci_node.decoding.model_file import load_model, save_model
from bci_node.metadata.markers import ClassSpec
from bci_node.training.fitting.fit import fit_model
from bci_node.training.scoring.evaluation import evaluate
from bci_node.training.settings import FitSettings
from calibration import METHODS
from calibration.features import SCALES
from tests.support.models import simulated
from tests.support.planted import mild_params

CLASSES = "left,right,feet"


def session(seed):
    return simulated(CLASSES, n_trials=8, channels=10, sfreq=125.0, skill=1.0, seed=seed)


def fit(seed, **settings):
    settings = FitSettings(n_pairs=2, update_rate=5, **settings)
    return fit_model([session(seed)], ClassSpec.parse(CLASSES), settings).model


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    save_model(fit(3, method="csp"), folder / "other.bci")
    info = mne.create_info(list(session(1).labels), 125.0, "eeg")
    noise = np.outer(np.eye(10)[0], 1e-5 * np.random.default_rng(0).standard_normal(2000))
    mne.io.RawArray(noise, info, verbose=False).save(folder / "noise_raw.fif", verbose=False)
    return {"others": (folder,), "noise": folder / "noise_raw.fif"}


@pytest.mark.parametrize(("name", "scale"), list(zip(METHODS, cycle(SCALES))))
def test_its_model_decodes_three_classes_in_a_new_recording(name, scale, inputs, tmp_path):
    needed = {key: inputs[key] for key in METHODS[name].inputs & inputs.keys()}
    model = fit(1, method=name, params=mild_params(name), scale=scale, **needed)
    save_model(model, tmp_path / "model.bci")
    loaded = load_model(tmp_path / "model.bci")
    assert (loaded.method, loaded.scale) == (name, scale)
    assert evaluate(loaded, [session(2)]).document()["accuracy"] > 0.6
