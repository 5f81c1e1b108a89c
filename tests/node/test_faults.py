"""Faults on a stream that stays connected, on a scripted clock."""

import math

import pytest

from tests.support.node import LABELS

WINDOW = 0.95


def test_a_stall_is_named_the_streams_go_on_and_its_backlog_is_skipped(bench, amplifier):
    amplifier.holding = True
    bench.run_without_control(0.85)
    assert bench.said("stalled", '"amp" has stopped sending')
    assert len(bench.run(4)) == pytest.approx(100, abs=1)
    amplifier.holding = False
    bench.run_without_control(WINDOW)
    assert bench.said("stalled", "too old")
    bench.assert_follows(amplifier)
    chunks = (bench.updates[-1].stamp - amplifier.started_at) / 0.04
    assert chunks == pytest.approx(round(chunks)), "updates end where chunks end"
    assert [bench.status[count] for count in ("stalls", "gaps", "connections")] == [1, 0, 1]


@pytest.mark.parametrize("phase", [0.1 * n for n in range(8)])
def test_lost_samples_are_counted_and_no_command_comes_from_a_window_with_a_hole(
    bench, amplifier, phase
):
    bench.run(1.3 + phase)  # The person has just changed task, so a command is about to fire.
    amplifier.dropping = True
    bench.run(0.4)
    amplifier.dropping = False
    updates = bench.run(WINDOW)
    assert updates and not any(update.command for update in updates)
    assert bench.said("warming-up", "Samples were lost") and bench.status["gaps"] == 1


@pytest.mark.parametrize("value", [math.nan, -math.inf])
def test_a_value_that_is_not_finite_is_gated_by_its_channels_name(bench, amplifier, value):
    amplifier.spoilt = {LABELS.index("C3"): value}
    bench.run_without_control(0.1)
    amplifier.spoilt = {}
    bench.run_without_control(WINDOW)
    assert bench.said("artifact", "NaN or infinity on C3")
    bench.assert_follows(amplifier)


@pytest.mark.parametrize("stamp_on_arrival", [False, True])
def test_bursts_of_half_a_second_are_no_stall(bench, amplifier, stamp_on_arrival):
    amplifier.stamp_on_arrival, amplifier.burst_seconds = stamp_on_arrival, 0.47
    updates = bench.run(15)
    assert len(updates) > 350 and all(update.ok for update in updates)
    assert not any(s["stalls"] or s["gaps"] or s["warnings"] for s in bench.statuses)


@pytest.mark.parametrize("shift", [-20.0, 1.7e9], ids=["step back", "unix time"])
def test_stamps_of_another_clock_are_reported_and_decisions_stay_on_ours(bench, amplifier, shift):
    amplifier.clock_shift = shift
    update = bench.run(3)[-1]
    assert update.ok and update.stamp == pytest.approx(bench.wire.now(), abs=0.05)
    assert "not on the LSL clock" in str(bench.status["warnings"])
    amplifier.clock_shift = 0.0
    assert bench.run(12)[-1].ok and not bench.status["warnings"]


def test_the_backlog_after_a_suspension_is_not_acted_on(bench, amplifier):
    bench.wire.pass_time(3)
    bench.run_without_control(WINDOW)
    assert bench.said("stalled", "too old")
    bench.assert_follows(amplifier)


def test_an_electrode_that_dies_is_named_and_then_done_without(bench, amplifier):
    amplifier.spoilt = {0: 0.0}
    bench.run(12)
    assert bench.said("artifact", f"on {LABELS[0]}")
    assert bench.said("decoding", f"without {LABELS[0]}")
    assert bench.status["dropped_channels"] == [LABELS[0]]
    bench.assert_follows(amplifier)
