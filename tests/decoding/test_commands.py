import math

import numpy as np

from bci_node.decoding.commands import Accumulator


def accumulator(**changes):
    settings = {"threshold": 0.6, "evidence_seconds": 1, "dead_seconds": 1, "update_rate": 25}
    settings |= changes
    return Accumulator([settings.pop("threshold")] * 2, **settings)


def test_a_steady_probability_fires_when_the_leaky_integral_says_and_then_waits():
    gathering = accumulator()
    commands = np.array([gathering.add([0.1, 0.9]) for _ in range(100)])
    n_updates = math.ceil(-25 * math.log(1 - 0.6 / 0.9))
    assert np.flatnonzero(commands).tolist() == [n_updates - 1, 2 * n_updates + 24]
    assert set(commands) == {0, 2}


def test_a_probability_under_the_threshold_never_fires():
    gathering = accumulator()
    assert not any(gathering.add([0.59, 0.41]) for _ in range(1000))


def test_rest_never_fires_as_a_class_or_as_a_state():
    with_class, with_state = accumulator(silent_class=1), accumulator()
    assert not any(with_class.add([0, 1]) or with_state.add([0, 0, 1]) for _ in range(200))


def test_an_update_without_signal_forgets_the_evidence():
    gathering = accumulator()
    for _ in range(20):
        gathering.add([1, 0])
    gathering.clear()
    assert gathering.evidence == [0, 0]
