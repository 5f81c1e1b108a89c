from dataclasses import replace

import numpy as np
import pytest

from bci_node.decoding.adaptation import Adaptation
from tests.support.models import calibrated
from tests.support.signals import SFREQ, decode, perform

TURNS = (("left", 4), ("rest", 2), ("right", 4), ("rest", 2))


def right_share(sent, script, start):
    """The share of a script's trials, begun at `start`, whose first command is the right one."""
    results = []
    for task, seconds in script:
        fired = sent.commands[sent.during(start + 0.5, start + seconds + 0.5)]
        if task != "rest":
            results.append(fired[fired > 0][:1].tolist() == [1 if task == "left" else 2])
        start += seconds
    return np.mean(results)


@pytest.mark.parametrize("held", ["left", "right"])
def test_control_survives_a_class_held_for_30_seconds(held):
    sent = decode(calibrated("auto").model, perform((held, 30), ("rest", 2), *TURNS * 3))
    late = sent.commands[sent.during(20, 30)]
    assert set(late[late > 0]) == {1 if held == "left" else 2}
    assert np.count_nonzero(late) >= 3
    assert right_share(sent, TURNS * 3, 32) >= 5 / 6


def test_control_survives_five_minutes_of_rest():
    sent = decode(calibrated().model, perform(("rest", 300), *TURNS * 10))
    assert np.count_nonzero(sent.commands[sent.during(0, 300)]) < 5
    assert right_share(sent, TURNS * 10, 300) >= 0.85


def test_control_survives_classes_used_80_to_20():
    script = (*(("left", 4), ("rest", 1)) * 4, ("right", 4), ("rest", 1)) * 8
    sent = decode(calibrated().model, perform(*script, *TURNS * 3))
    assert right_share(sent, TURNS * 3, 200) >= 5 / 6


def test_it_settles_within_a_minute_on_a_new_day():
    model, samples = calibrated().model, perform(*TURNS * 10)
    left_side = [model.channels.index(label) for label in ("FC3", "T7", "C3", "CP3")]
    samples[left_side] *= 1.8
    assert right_share(decode(model, samples, adapt=False), TURNS * 5, 60) <= 0.6
    assert right_share(decode(model, samples), TURNS * 5, 60) >= 0.8


def test_it_learns_nothing_from_gated_signal():
    model, samples = calibrated().model, perform(("rest", 16))
    offset = replace(model, bias=model.bias + np.array([20, -20, 0]))
    samples[:, : 13 * SFREQ] = np.nan
    adapting, fixed = decode(offset, samples), decode(offset, samples, adapt=False)
    first = np.flatnonzero(adapting.ok)[0]
    assert adapting.decisions[first] == fixed.decisions[first]
    assert adapting.probabilities[-1, 0] < fixed.probabilities[-1, 0]


def test_the_correction_is_bounded():
    adaptation = Adaptation(np.array([[1.0, -1], [-1, 1]]), np.array([[1.0, -1], [-1, 1]]), 2, 25)
    for _ in range(10_000):
        if adaptation.is_due():
            adaptation.learn(np.array([1e9, -1e9]))
    assert 5 < adaptation.correction[0] < 15


@pytest.mark.parametrize("method", ["csp", "auto"])
@pytest.mark.parametrize("gain", [0.33, 0.6, 3])
def test_a_weaker_or_stronger_signal_neither_fires_at_rest_nor_ends_control(method, gain):
    model, samples = calibrated(method).model, perform(("rest", 40), *TURNS * 3)
    sent = decode(model, gain * samples)
    assert np.count_nonzero(sent.commands[sent.during(0, 40)]) <= 1
    assert sent.ok[sent.during(10, 76)].mean() > 0.95
    assert right_share(sent, TURNS * 3, 40) >= right_share(decode(model, samples), TURNS * 3, 40)


def test_a_twitch_at_the_start_leaves_no_bias_behind():
    model, samples = calibrated().model, perform(("rest", 60))
    samples[model.channels.index("C3"), : 3 * SFREQ] *= 3
    sent = decode(model, samples)
    assert sent.ok[sent.during(1.5, 3)].any()
    assert not sent.commands[sent.during(20, 60)].any()
