"""Amplifiers that come and go. One node lives through them all, over real LSL."""

import numpy as np
import pytest
from pylsl import local_clock

from scripts.benchmarks.live_rig import running, wait_until
from tests.support.node import LABELS, model_file, run_node


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with run_node(model_file(tmp_path_factory.mktemp("reconnection"))) as node:
        node.consumer.wait_for("waiting", "found yet")
        with node.amplifier():
            node.consumer.wait_for("warming-up")
        yield node


@pytest.fixture
def node(bench):
    wait_until(lambda: bench.consumer.status["source"] is None)
    yield bench
    bench.assert_kept_the_contract()


def assert_follows_the_person(node, amplifier):
    """In the second half of a whole task, the probabilities favour the class imagined."""
    node.wait_for_decoding()

    def decided():
        heard = list(node.consumer.probabilities)
        for task, start in amplifier.tasks:
            late = [row for row, stamp, _ in heard if 1.5 < stamp - start < 3 and row[0] != 0.5]
            if len(late) > 20:
                return task, np.mean(late, axis=0)
        return None

    task, probabilities = wait_until(decided)
    assert probabilities[("left", "right").index(task)] > 0.7


@pytest.mark.parametrize(
    "change",
    [{"reverse": True}, {"volts": True}, {"volts": True, "unit": ""}, {"sfreq": 500}],
    ids=["channel order", "unit", "unstated unit", "rate"],
)
def test_an_amplifier_that_comes_back_changed_is_decoded_rightly(node, change):
    with node.amplifier(**change) as amplifier:
        assert_follows_the_person(node, amplifier)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"source_id": "serial-2"}, "serial-2"),
        ({"labels": [label for label in LABELS if label != "C3"]}, "missing: C3"),
        ({"sfreq": 50}, "Nyquist"),
    ],
    ids=["another device", "a channel missing", "too slow"],
)
def test_an_amplifier_that_does_not_fit_is_refused_by_name(node, change, cause):
    start = local_clock()
    with node.amplifier(**change):
        assert f"{node.name}-eeg" in node.consumer.wait_for("refused", cause)["reason"]
        node.assert_said_no_command(start, local_clock())


def test_a_hung_bridge_gives_way_to_its_successor(node):
    with node.amplifier() as hung:
        node.consumer.wait_for("warming-up")
        hung.dropping = True
        with node.amplifier():
            node.consumer.wait_for("stalled")
            node.wait_for_decoding()


def test_an_amplifier_that_starts_late_and_is_killed_is_waited_for_each_time(tmp_path):
    with run_node(model_file(tmp_path)) as node:
        simulate = ("-m", "bci_node", "simulate", "--name", f"{node.name}-eeg")
        node.consumer.wait_for("waiting", "found yet")
        node.assert_said_no_command(0, local_clock())
        with running(*simulate):
            node.wait_for_decoding()
        node.consumer.wait_for("waiting", "was lost")
        start = local_clock()
        with running(*simulate):
            node.consumer.wait_for("warming-up")
            node.assert_said_no_command(start, start + 0.5)
            node.wait_for_decoding()
        assert node.consumer.status["connections"] == 2
        node.assert_kept_the_contract()
