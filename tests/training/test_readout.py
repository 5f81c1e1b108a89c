import numpy as np
import pytest
from scipy.special import softmax

from bci_node.metadata.markers import ClassSpec
from bci_node.training.data.dataset import build_dataset
from bci_node.training.fitting.fit import fit_model
from bci_node.training.fitting.learner import Spatial
from bci_node.training.settings import FitSettings
from tests.support.models import simulated
from tests.support.signals import decode


@pytest.mark.parametrize("options", [{}, {"method": "csp"}, {"method": "csp", "scale": "mad"}])
def test_calibration_sees_the_windows_that_the_live_decoder_sees(options):
    recording, classes = simulated(n_trials=5, rest_seconds=0), ClassSpec.parse("left,right")
    model = fit_model([recording], classes, FitSettings(**options)).model
    data = build_dataset(
        [recording],
        classes,
        bands=model.bands,
        interval=(0.5, 2.5),
        window_seconds=1,
        update_rate=25,
    )
    spatial = Spatial(model.filters[:, 0], model.feature_kind, model.scale)
    sent = decode(model, recording.data, adapt=False)
    assert np.mean(sent.ok != data.clean_windows) < 0.01
    windows = np.flatnonzero(sent.ok)
    scores = (
        spatial.features(data, windows).reshape(len(windows), -1) @ model.weights.T + model.bias
    )
    np.testing.assert_allclose(softmax(scores[:, :2], 1), sent.probabilities[windows], atol=1e-4)
