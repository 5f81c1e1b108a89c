import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, signal, special

from bci_node import Decoder, InputError
from tests.support.models import calibrated
from tests.support.signals import decode, perform

SCRIPT = (("rest", 2), ("left", 4), ("right", 4))


@settings(max_examples=12)
@given(st.sampled_from(["csp", "auto"]), st.lists(st.integers(0, 2500), max_size=40))
def test_the_output_is_the_same_for_any_chunking(method, cuts):
    model, samples = calibrated(method).model, perform(*SCRIPT)
    samples[3, 300] = np.nan
    decoder, start, pieces = Decoder(model), 0, []
    for chunk in np.split(samples, sorted(cuts), axis=1):
        pieces += [d._replace(index=d.index + start) for d in decoder.decode(chunk)]
        start += chunk.shape[1]
    assert pieces == Decoder(model).decode(samples)
    assert any(decision.command for decision in pieces)


@pytest.mark.parametrize("sfreq", [250, 5000])
@pytest.mark.parametrize("method", ["csp", "auto"])
def test_it_matches_the_plain_scipy_path(method, sfreq):
    model, samples = calibrated(method).model, perform(("rest", 3), sfreq=sfreq).astype(float)
    blocks = model.blocks(sfreq)
    centred = samples - samples[:, : blocks.hop].mean(axis=1, keepdims=True)
    features = []
    for band, sets in zip(model.bands, model.filters, strict=True):
        filtered = signal.sosfilt(signal.butter(5, band, "band", fs=sfreq, output="sos"), centred)
        for filters in sets:
            window = filters @ filtered[:, -sfreq + blocks.step - 1 :: blocks.step]
            covariance = window @ window.T / window.shape[1]
            if method == "csp":
                features += list(np.log(np.diag(covariance)))
            else:
                features += list(linalg.logm(covariance)[np.triu_indices(len(filters))])
    scores = (model.weights @ features + model.bias)[:2]
    got = decode(model, samples, sfreq, adapt=False).probabilities[-1]
    np.testing.assert_allclose(np.log(got), special.log_softmax(scores), atol=1e-6)


@pytest.mark.parametrize("sfreq", [128, 250, 1000])
def test_it_follows_the_person_at_any_rate(sfreq):
    sent = decode(calibrated("auto").model, perform(*SCRIPT, sfreq=sfreq), sfreq)
    assert sent.probabilities[sent.during(4, 6), 0].mean() > 0.7
    assert sent.probabilities[sent.during(8, 10), 1].mean() > 0.7
    np.testing.assert_allclose(sent.probabilities.sum(axis=1), 1)


@pytest.mark.parametrize(("factor", "unit"), [(1e-6, "volts"), (1e3, "nanovolts")])
def test_samples_in_another_unit_give_the_same_output_and_a_remark(factor, unit):
    model, samples = calibrated().model, perform(*SCRIPT).astype(float)
    expected, got = decode(model, samples), decode(model, samples * factor)
    np.testing.assert_allclose(got.probabilities, expected.probabilities, atol=1e-6)
    assert got.reasons(9, 10) == {f"the samples look like {unit} and are read as such"}


def test_it_is_undecided_until_the_first_window_is_full():
    sent = decode(calibrated().model, perform(*SCRIPT))
    early = sent.during(0, 1.3)
    assert not sent.ok[early].any()
    assert (sent.probabilities[early] == 0.5).all()
    assert sent.ok[sent.during(1.5, 2)].all()


def test_the_wrong_number_of_channels_is_refused():
    with pytest.raises(InputError, match="16 channels"):
        Decoder(calibrated().model).decode(np.zeros((15, 100)))
