import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.models import calibrated
from tests.support.signals import SFREQ, decode, perform

C3 = 7
FAULT = slice(4 * SFREQ, 5 * SFREQ)


def clip(x):
    x[C3, FAULT] = np.where(np.arange(SFREQ) % 100 < 85, 3276.7, x[C3, FAULT])


def assign(value):
    return lambda x: x[C3].__setitem__(FAULT, value)


def pop(x):
    x[C3, FAULT] += 3000 * np.exp(-np.arange(SFREQ) / 25)


def sway(x):
    x[:, FAULT] += 2000 * np.sin(np.arange(SFREQ) * 4 * np.pi / SFREQ)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (assign(np.nan), "NaN or infinity on C3"),
        (assign(np.inf), "NaN or infinity on C3"),
        (assign(1e30), "on C3"),
        (lambda x: assign(x[C3, FAULT.start - 1])(x), "flat"),
        (clip, "clipping on C3"),
        (pop, "electrode pop or movement on C3"),
        (sway, "large movement on Fp1"),
    ],
)
def test_a_fault_shuts_the_gate_by_name_and_leaves_no_trace(fault, reason):
    model, samples = calibrated().model, perform(("left", 12))
    assert model.channels[C3] == "C3"
    clean = decode(model, samples)
    fault(samples)
    sent = decode(model, samples)
    shut = sent.during(4.2, 5.1)
    assert not sent.ok[shut].any()
    assert not sent.commands[shut].any()
    assert (sent.probabilities[shut] == 0.5).all()
    assert any(reason in text for text in sent.reasons(4, 5.2))
    assert sent.ok[sent.during(8, 12)].all()
    after = sent.during(9, 12)
    np.testing.assert_allclose(sent.probabilities[after], clean.probabilities[after], atol=0.05)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 15), st.integers(0, 999), st.floats()), max_size=6))
def test_no_value_gives_a_nan_or_a_warning(spikes):
    samples = perform(("rest", 4)).astype(float)
    for channel, column, value in spikes:
        samples[channel, column : column + 20] = value
    sent = decode(calibrated("auto").model, samples)
    np.testing.assert_allclose(sent.probabilities.sum(axis=1), 1)
    assert np.isfinite([decision.evidence for decision in sent.decisions]).all()


def test_ordinary_signal_with_blinks_passes():
    sent = decode(calibrated().model, perform(("rest", 60)))
    assert sent.ok[sent.during(2, 60)].mean() > 0.95


def test_it_goes_on_without_a_dead_electrode_that_matters_little_and_takes_it_back():
    model, samples = (
        calibrated().model,
        perform(("rest", 14), ("left", 4), ("right", 4), ("rest", 8)),
    )
    samples[model.channels.index("Oz"), 2 * SFREQ : 22 * SFREQ] = 0
    sent = decode(model, samples)
    assert sent.reasons(13, 22) == {"going on without Oz"}
    assert sent.probabilities[sent.during(16, 18), 0].mean() > 0.8
    assert sent.probabilities[sent.during(20, 22), 1].mean() > 0.8
    assert sent.reasons(28, 30) == {""}


def test_electrodes_that_it_cannot_do_without_are_named_with_the_way_to_refit():
    model, samples = calibrated().model, perform(("rest", 14))
    samples[[model.channels.index(n) for n in ("FC3", "FC4", "C3", "C4", "CP3")], SFREQ * 2 :] = 0
    sent = decode(model, samples)
    assert not sent.ok[sent.during(2.5, 14)].any()
    assert "--exclude FC3,FC4,C3,C4,CP3" in sent.decisions[-1].reason


def white(shape, microvolts):
    return np.random.default_rng(0).normal(0, microvolts, shape)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda x: white(x.shape, 5), "noise in place of EEG"),
        (lambda x: white(x.shape, 5000), "noise in place of EEG"),
        (lambda x: x[C3] + white(x.shape, 0.1), "one signal on every electrode"),
        (lambda x: 400 * np.sin(np.arange(x.shape[1]) * 0.4 * np.pi) + white(x.shape, 1), "hum"),
    ],
    ids=["noise", "cap off", "bridged", "hum"],
)
def test_what_is_not_eeg_gives_no_command_though_its_size_is_right(change, reason):
    samples = perform(("rest", 20), ("left", 4))
    samples[:, : 20 * SFREQ] = change(samples[:, : 20 * SFREQ])
    sent = decode(calibrated().model, samples)
    assert not sent.commands[sent.during(0, 20)].any()
    assert not sent.ok[sent.during(2, 20)].any()
    assert any(reason in text for text in sent.reasons(2, 20))
    assert sent.ok[-1]


def test_an_electrode_that_gives_only_noise_is_named():
    samples = perform(("rest", 12))
    samples[C3, 2 * SFREQ :] = white(10 * SFREQ, 4)
    sent = decode(calibrated().model, samples)
    assert sent.reasons(9, 12) == {"noise in place of EEG (no contact) on C3"}
