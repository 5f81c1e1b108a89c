"""Measuring a stream's rate, on a made-up clock. Each pull is (arrival, count, newest stamp)."""

import numpy as np
import pytest
import pyxdf

from bci_node.lsl.pace import Pace


def chunks(rate, start=0, seconds=30, n=10):
    return [(t, n, t) for t in start + np.arange(1, seconds * rate / n) * n / rate]


def follow(pulls, stated=250):
    pace, rates = Pace(stated), set()
    for pull in pulls:
        pace.advance(*pull)
        rates.add(pace.rate)
    return pace, rates


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("rate", "n"), [(125, 1), (200, 10), (125, 60), (1000, 32), (250, 120)])
def test_the_true_rate_is_found_through_jitter_and_bursts(rate, n, seed):
    times = np.array([t for t, _, _ in chunks(rate, n=n)])
    times = np.maximum.accumulate(times + np.random.default_rng(seed).uniform(0, 0.03, len(times)))
    pace, rates = follow((t, n, t) for t in times)
    assert pace.rate == pytest.approx(rate, rel=0.025) and len(rates | {250}) <= 2


def test_a_crystal_that_is_a_little_off_is_left_alone():
    pace, rates = follow(chunks(240))
    assert (rates, pace.stray) == ({250}, None)


def test_steady_losses_are_not_taken_for_a_lower_rate():
    pace, rates = follow(pull for i, pull in enumerate(chunks(250)) if i % 5)
    assert (rates, pace.stray) == ({250}, 200)


def test_a_growing_backlog_is_not_taken_for_a_lower_rate():
    pace, rates = follow((2 * t, n, t) for t, n, _ in chunks(250))
    assert (rates, pace.stray) == ({250}, 125)


def test_a_rate_that_changes_in_mid_stream_is_told_but_not_followed():
    pace, rates = follow(chunks(250, seconds=10) + chunks(125, start=10))
    assert (rates, pace.stray) == ({250}, 125)


@pytest.mark.parametrize("run", ["day1/run-1.xdf", "day1/run-6.xdf", "day2/run-2.xdf"])
def test_a_real_bluetooth_streams_losses_are_never_taken_for_its_rate(data_folder, run):
    """The first two lose up to half of their samples, for a while."""
    options = {"dejitter_timestamps": False, "synchronize_clocks": False}
    streams, _ = pyxdf.load_xdf(data_folder / "two-days" / run, **options)
    stamps = np.maximum.accumulate(max((s["time_stamps"] for s in streams), key=len)[4::5])
    pulls = [(t, 5, t) for t in stamps.tolist()]
    for start in range(0, len(pulls), 200):
        assert follow(pulls[start : start + 1000], 125)[1] == {125}
    assert follow(pulls, 250)[0].rate == pytest.approx(125, rel=0.03)
