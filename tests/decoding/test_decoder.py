import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, special

from bci_node import Decoder, InputError
from bci_node.decoding.copying import SharesBuffers
from tests.support.models import calibrated
from tests.support.signals import Decoded, decode, perform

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
            features += list(np.log(np.mean(window**2, axis=1)))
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


COPIERS = [copy.deepcopy, lambda decoder: pickle.loads(pickle.dumps(decoder))]


@settings(max_examples=12)
@given(st.sampled_from(["csp", "auto"]), st.sampled_from(COPIERS), st.integers(0, 2000))
def test_a_copy_goes_on_exactly_as_the_original_does(method, copier, cut):
    samples = perform(*SCRIPT)
    samples[3, 300] = np.nan
    decoder = Decoder(calibrated(method).model)
    decoder.decode(samples[:, :cut])
    twin = copier(copier(decoder))
    expected = decoder.decode(samples[:, cut:])
    assert twin.decode(samples[:, cut:]) == expected
    assert expected[-1].probabilities[1] > 0.5


def test_a_copy_made_while_a_decision_is_handed_over_goes_on_from_there():
    model, samples = calibrated().model, perform(*SCRIPT)
    decoder = Decoder(model)
    decisions = decoder.decide(samples)
    taken = next(d.index for d in decisions if d.index > 700) + 1
    rest = copy.deepcopy(decoder).decode(samples[:, taken:])
    assert [d._replace(index=d.index + taken) for d in rest] == list(decisions)


class Holder(SharesBuffers):
    pass


@pytest.mark.parametrize("copier", COPIERS)
def test_any_view_in_a_copy_still_looks_into_its_array(copier):
    holder = Holder()
    holder.whole = np.arange(24.0).reshape(2, 3, 4).transpose(1, 2, 0).copy("K")
    holder.deep = {"views": [holder.whole[::-1, 1:, 1].T]}
    twin = copier(holder)
    twin.whole *= 2
    np.testing.assert_array_equal(twin.deep["views"][0], 2 * holder.deep["views"][0])


@pytest.mark.parametrize("filler", [0, np.nan, 1e30])
def test_an_excluded_channel_is_bridged_from_the_first_window_whatever_it_holds(filler):
    model, samples = calibrated().model, perform(*SCRIPT).astype(float)
    expected = Decoder(model, exclude=["Oz"]).decode(samples)
    samples[model.channels.index("Oz")] = filler
    decoder = Decoder(model, exclude=["oz"])
    assert decoder.decode(samples) == expected
    assert decoder.dropped_channels == ("Oz",)
    sent = Decoded(expected)
    assert sent.ok[sent.during(1.5, 10)].all()
    assert sent.reasons(1.5, 10) == {"going on without Oz"}
    assert sent.probabilities[sent.during(4, 6), 0].mean() > 0.6
    assert sent.probabilities[sent.during(8, 10), 1].mean() > 0.6


def test_an_excluded_channel_stays_out_when_another_dies_and_after_a_reconnection():
    model, samples = calibrated().model, perform(("rest", 14))
    samples[model.channels.index("Fp1"), 500:] = 0
    decoder = Decoder(model, exclude=["Oz"])
    assert decoder.decode(samples)[-1].reason == "going on without Fp1, Oz"
    decoder.reconnect(250)
    assert decoder.dropped_channels == ("Oz",)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["FC3", "C3", "C4", "CP3"], "cannot stand in.*--exclude FC3,C3,C4,CP3"),
        (["Fp1", "Fp2", "Oz", "C3", "C4"], "over 25% of its 16 channels"),
        (["X9"], "no channel X9.*Fp1"),
    ],
)
def test_channels_that_cannot_be_excluded_are_refused(names, message):
    with pytest.raises(InputError, match=message):
        Decoder(calibrated().model, exclude=names)
