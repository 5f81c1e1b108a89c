"""Timing faults, on a made-up clock. Each pull is (arrival, number of samples, newest stamp)."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
import pyxdf

from bci_node.lsl.timing import Timing

RATE = 250


def steady(start, end, lag=0.001, clock=0.0):
    ends = np.arange(round(start / 0.04) + 1, round(end / 0.04) + 1) * 0.04
    return [(t + lag, 10, t + clock) for t in ends]


def play(pulls, rate=RATE):
    timing, seen = Timing(rate, 0.0), []
    for now, n_samples, newest in pulls:
        timing.advance(now, n_samples, newest)
        seen.append(
            SimpleNamespace(
                now=now,
                old=timing.old,
                broken=timing.broken,
                suspect=timing.suspect,
                stamp=newest + timing.shift,
                newest=newest,
            )
        )
    return timing, seen


def undisturbed(seen):
    return not any(pull.old or pull.broken for pull in seen)


@pytest.mark.parametrize("true_rate", [0.97, 1.0, 1.03])
def test_an_amplifier_that_is_a_little_off_its_rate_runs_undisturbed_for_an_hour(true_rate):
    arrivals = np.arange(1, 18_000) * 0.2 / true_rate
    timing, seen = play([(t, 50, t) for t in arrivals])
    assert undisturbed(seen) and timing.shift == 0


def test_a_script_that_sleeps_too_long_between_pushes_has_lost_nothing():
    _, seen = play([(t, 10, t) for t in np.arange(1, 600) * 0.05])
    assert undisturbed(seen)


def test_jittery_stamps_with_negative_steps_are_no_loss():
    jitter = np.random.default_rng(0).uniform(0, 0.045, 5000)
    arrivals = np.maximum.accumulate(np.arange(1, 5001) * 0.04 + jitter)
    assert undisturbed(play([(t, 10, t) for t in arrivals])[1])


@pytest.mark.parametrize("stamped_on_arrival", [False, True])
def test_bursts_of_half_a_second_are_neither_stall_nor_loss(stamped_on_arrival):
    pulls = steady(0, 2)
    for end in np.arange(2.5, 60, 0.5):
        first = end if stamped_on_arrival else end - 0.46
        pulls += [(end, 10, first), (end + 0.001, 115, end + 0.001 * stamped_on_arrival)]
    assert undisturbed(play(pulls)[1])


@pytest.mark.parametrize("run", ["day1/run-2.xdf", "day2/run-1.xdf"])
def test_a_real_bluetooth_stream_is_hardly_ever_held_up(data_folder, run):
    streams, _ = pyxdf.load_xdf(
        data_folder / "two-days" / run, dejitter_timestamps=False, synchronize_clocks=False
    )
    stamps = max((stream["time_stamps"] for stream in streams), key=len)
    newest = (stamps - stamps[0])[4::5]
    pulls = zip(np.maximum.accumulate(newest), [5] * len(newest), newest, strict=True)
    _, seen = play(pulls, 125)
    assert sum(pull.broken for pull in seen) <= newest[-1] / 60


@pytest.mark.parametrize("seconds", [0.08, 0.4, 3.0])
def test_lost_samples_are_doubted_at_once_and_confirmed_within_a_second(seconds):
    timing, seen = play(steady(0, 2) + steady(2 + seconds, 10))
    after = seen[50:]
    confirmed = next(index for index, pull in enumerate(after) if pull.broken)
    assert all(pull.suspect or pull.old for pull in after[:confirmed])
    assert after[confirmed].now < 2 + seconds + 1
    assert undisturbed(after[confirmed + 1 :]) and timing.gaps == 1


@pytest.mark.parametrize("seconds", [1, 5, 30])
@pytest.mark.parametrize("n_at_once", [10, 250, None])
def test_no_part_of_a_backlog_older_than_a_stall_is_used(seconds, n_at_once):
    n_at_once = n_at_once or RATE * seconds
    counts = range(n_at_once, RATE * seconds + 1, n_at_once)
    backlog = [(2 + seconds + 1e-6 * n, n_at_once, 2 + n / RATE) for n in counts]
    timing, seen = play(steady(0, 2) + backlog + steady(2 + seconds, 4 + seconds, lag=0.01))
    for pull in seen[50 : 50 + len(backlog)]:
        assert pull.old or pull.now - (pull.newest - n_at_once / RATE) < 0.3
    assert any(pull.broken for pull in seen) and undisturbed(seen[-49:])
    assert timing.gaps == 0 and timing.shift == 0


def test_a_backlog_that_is_stamped_as_it_is_pushed_is_known_by_its_count():
    backlog = [(5 + 0.001 * n, 10, 5 + 0.001 * n) for n in range(75)]
    _, seen = play(steady(0, 2) + backlog)
    assert all(pull.old for pull in seen[50:115])


def test_a_stream_that_falls_further_and_further_behind_is_not_used():
    _, seen = play(steady(0, 2) + [(2 + 0.06 * n, 10, 2 + 0.04 * n) for n in range(1, 1000)])
    assert all(pull.old for pull in seen if pull.now - pull.newest > 1)


def test_what_piled_up_before_the_first_pull_is_old():
    assert play([(5.0, 1250, 5.0)])[1][0].old


def test_an_outlet_that_is_silent_until_it_is_started_begins_without_a_fault():
    timing, seen = play([(0.1 * n, 0, math.nan) for n in range(600)] + steady(60, 62))
    assert undisturbed(seen) and timing.gaps == 0


@pytest.mark.parametrize("clock", [1.7e9, -86_000.0, -5.0, 3.0])
def test_a_foreign_clock_is_brought_to_ours(clock):
    _, seen = play(steady(0, 5, clock=clock))
    assert undisturbed(seen)
    assert max(abs(pull.stamp - pull.now) for pull in seen) < 0.01


def test_stamps_that_step_back_are_followed_without_a_break():
    timing, seen = play(steady(0, 2) + steady(2, 4, clock=-100))
    assert undisturbed(seen) and timing.clock_steps == 1
    assert seen[-1].stamp == pytest.approx(4, abs=0.01)


def test_stamps_a_chunk_ahead_are_left_as_they_are():
    timing, seen = play(steady(0, 5, clock=0.04))
    assert undisturbed(seen) and timing.shift == 0


def test_stamps_that_are_not_numbers_do_no_lasting_harm():
    timing, seen = play(steady(0, 1) + steady(1, 2, clock=math.nan) + steady(2, 3))
    assert undisturbed(seen) and timing.shift == 0
