import numpy as np
import pytest

from bci_node.recordings.sample_times import fit_sample_times

SFREQ = 250
TRUE = 5000 + np.arange(120 * SFREQ) / SFREQ


def on_arrival(times, chunk=10, jitter=0.004, back_filled=True):
    """Stamps as a bridge gives them: a chunk's last sample gets the time when it came."""
    ends = times.reshape(-1, chunk)[:, -1:]
    arrived = ends + np.random.default_rng(0).exponential(jitter, ends.shape)
    return (arrived - np.arange(chunk)[::-1] * (1 / SFREQ if back_filled else 1e-5)).ravel()


@pytest.mark.parametrize("back_filled", [True, False])
def test_jitter_and_bursts_are_no_loss_and_are_taken_out(back_filled):
    clock = fit_sample_times(on_arrival(TRUE, back_filled=back_filled), SFREQ)
    assert clock.gaps == {}
    assert np.abs(clock.times - TRUE).max() < 0.005


def test_samples_that_come_late_and_catch_up_are_no_loss_even_at_the_very_end():
    stamps = on_arrival(TRUE)
    stamps[5000:5500] = stamps[5500]
    stamps[-200:] += 0.6
    assert fit_sample_times(stamps, SFREQ).gaps == {}


@pytest.mark.parametrize("at", [500, 15_000, 29_000])
@pytest.mark.parametrize("n_lost", [10, 500])
def test_a_loss_is_found_where_it_is_and_measured(at, n_lost):
    kept = np.delete(TRUE, slice(at, at + n_lost))
    stamps = np.delete(on_arrival(TRUE, jitter=0.001), slice(at, at + n_lost))
    clock = fit_sample_times(stamps, SFREQ)
    assert clock.gaps == pytest.approx({at: n_lost / SFREQ}, abs=0.004)
    assert np.abs(clock.times - kept).max() < 0.005


@pytest.mark.parametrize("pace", [1.0005, 1.03, 0.1])
def test_a_rate_that_is_not_the_nominal_one_is_no_loss(pace):
    true = TRUE * pace
    clock = fit_sample_times(true + (on_arrival(TRUE) - TRUE) * pace, SFREQ)
    assert clock.gaps == {}
    assert np.abs(clock.times - true).max() < 0.05 * pace


def test_a_clock_that_steps_back_is_undone():
    clock = fit_sample_times(TRUE - 900 * (TRUE > 5060), SFREQ)
    assert clock.steps_back == pytest.approx((900,))
    assert clock.times == pytest.approx(TRUE, abs=1e-3)
