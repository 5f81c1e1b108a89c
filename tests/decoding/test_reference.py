import numpy as np
import pytest

from bci_node import Decoder
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.read import read_recording
from bci_node.training.fitting.fit import fit_model
from bci_node.training.settings import FitSettings
from tests.support.models import calibrated
from tests.support.signals import SFREQ, decode, perform

REMARK = "the reference seems to differ"


def test_a_change_of_reference_is_named_and_so_is_its_end():
    samples = perform(("rest", 70))
    changed = samples[:, 15 * SFREQ : 45 * SFREQ]
    changed -= changed.mean(axis=0)
    sent = decode(calibrated().model, samples)
    assert not any(REMARK in reason for reason in sent.reasons(0, 15) | sent.reasons(65, 70))
    assert all(REMARK in reason for reason in sent.reasons(40, 45))


@pytest.fixture(scope="module")
def real(data_folder):
    first, later = (read_recording(data_folder / f"physionet/S001R{n}.edf") for n in ("04", "12"))
    model = fit_model([first], ClassSpec.parse("left=T1,right=T2"), FitSettings(method="csp")).model
    assert model.channels == later.labels
    return model, later.data[:, : 45 * 160].astype(float)


@pytest.mark.parametrize("reference", ["as it was", "average", "Cz", "T9"])
def test_a_real_recording_is_remarked_on_only_if_it_was_referenced_anew(real, reference):
    model, samples = real
    weights = np.array([name.strip(".") == reference for name in model.channels], dtype=float)
    if reference == "average":
        weights[:] = 1 / len(weights)
    # T9 stands for a mastoid, which is not a channel. Cz stays one, and goes flat.
    decoder = Decoder(model, exclude=["T9"] if reference == "T9" else [])
    reasons = {decision.reason for decision in decoder.decode(samples - weights @ samples)}
    assert any(REMARK in reason for reason in reasons) == (reference != "as it was")
