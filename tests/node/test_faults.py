"""Faults on a stream that stays connected. One node lives through them all, over real LSL."""

import math
import time

import numpy as np
import psutil
import pytest
from pylsl import local_clock

from scripts.benchmarks.live_rig import running, wait_until
from tests.support.node import LABELS, model_file, run_node

# A fault that is switched on at a moment begins with the chunk after the one under way.
CHUNK = 0.05
WINDOW = 0.95


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    model = model_file(tmp_path_factory.mktemp("faults"))
    with run_node(model) as node, node.amplifier() as amplifier:
        yield node, amplifier


@pytest.fixture
def amplifier(bench):
    node, amplifier = bench
    node.wait_for_decoding()
    return amplifier


@pytest.fixture
def node(bench, amplifier):
    node, _ = bench
    yield node
    amplifier.holding = amplifier.dropping = amplifier.stamp_on_arrival = False
    amplifier.burst_seconds, amplifier.spoilt = 0.0, {}
    node.wait_for_decoding()
    node.assert_kept_the_contract()
    assert node.consumer.status["connections"] == 1


def test_a_stall_is_named_the_streams_go_on_and_its_backlog_is_skipped(node, amplifier):
    start, amplifier.holding = local_clock(), True
    node.consumer.wait_for("stalled", f'"{node.name}-eeg" has stopped sending')
    stalled = local_clock()
    time.sleep(2.2)  # Long enough for the node to look for another connection.
    end, amplifier.holding = local_clock(), False
    node.assert_said_no_command(start + CHUNK, end + WINDOW)
    assert len(node.control(stalled, end)) == pytest.approx(25 * (end - stalled), rel=0.4)
    node.wait_for_decoding()
    chunks = (node.consumer.control[-1][1] - amplifier.tasks[0][1]) / 0.04
    assert chunks == pytest.approx(round(chunks), abs=0.01), "updates end where chunks end"


def test_lost_samples_are_counted_and_no_command_comes_from_a_window_with_a_hole(node, amplifier):
    gaps = node.consumer.status["gaps"]
    start, amplifier.dropping = local_clock(), True
    time.sleep(0.4)
    end, amplifier.dropping = local_clock(), False
    assert node.consumer.wait_for("warming-up", "Samples were lost", start)["gaps"] == gaps + 1
    assert not node.control(start + CHUNK, end + WINDOW)[:, -2].any()


@pytest.mark.parametrize("value", [math.nan, -math.inf])
def test_a_value_that_is_not_finite_is_gated_by_its_channels_name(node, amplifier, value):
    start, amplifier.spoilt = local_clock(), {LABELS.index("C3"): value}
    node.consumer.wait_for("artifact", "NaN or infinity on C3", start)
    end, amplifier.spoilt = local_clock(), {}
    node.assert_said_no_command(start + CHUNK, end + WINDOW)


@pytest.mark.parametrize("stamp_on_arrival", [False, True])
def test_bursts_of_half_a_second_are_no_stall(node, amplifier, stamp_on_arrival):
    before, n_pushes = node.consumer.status, len(amplifier.pushed_at)
    amplifier.stamp_on_arrival, amplifier.burst_seconds = stamp_on_arrival, 0.47
    time.sleep(2.5)
    after = node.consumer.status
    if np.diff(amplifier.pushed_at[n_pushes:]).max() > 0.6:
        pytest.skip("this computer is too busy to send bursts of only half a second")
    assert (after["stalls"], after["gaps"]) == (before["stalls"], before["gaps"])


@pytest.mark.parametrize("shift", [-20.0, 1.7e9], ids=["step back", "unix time"])
def test_stamps_of_another_clock_are_reported_and_decisions_stay_on_ours(node, amplifier, shift):
    amplifier.clock_shift = shift
    node.consumer.wait_for("decoding", "not on the LSL clock")
    _, stamp, heard_at = node.consumer.probabilities[-1]
    assert 0 < heard_at - stamp < 2
    amplifier.clock_shift = 0.0
    wait_until(lambda: "not on the LSL clock" not in str(node.consumer.status))


def test_the_backlog_after_a_suspension_is_not_acted_on(node):
    process = psutil.Process(node.process.pid)
    process = (process.children() or [process])[0]  # past the launcher on Windows
    process.suspend()
    start = local_clock()
    time.sleep(3)
    end = local_clock()
    process.resume()
    node.assert_said_no_command(start + CHUNK, end + 0.5)
    node.consumer.wait_for("stalled", "too old", start)


def test_a_consumer_that_stops_reading_holds_up_nobody(node):
    reader = (
        "import pylsl, sys, time\n"
        "names = [sys.argv[1] + suffix for suffix in ('', '-control', '-status')]\n"
        "inlets = [pylsl.StreamInlet(pylsl.resolve_byprop('name', n)[0], 1) for n in names]\n"
        "[inlet.open_stream() for inlet in inlets]\n"
        "print(flush=True), time.sleep(100)"
    )
    with running("-c", reader, node.name, stdout=-1) as process:
        process.stdout.readline()
        psutil.Process(process.pid).suspend()
        node.wait_for_command()


def test_an_electrode_that_dies_is_named_and_then_done_without(node, amplifier):
    amplifier.spoilt = {0: 0.0}
    node.consumer.wait_for("artifact", f"on {LABELS[0]}")
    status = node.consumer.wait_for("decoding", f"without {LABELS[0]}")
    assert status["dropped_channels"] == [LABELS[0]]
    node.wait_for_command()
