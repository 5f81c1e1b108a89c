import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from bci_node.gui.monitor.recent_eeg import RecentEeg

SFREQ = 1000


def sine(hz, seconds=4, amplitude=20.0):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(seconds * SFREQ) / SFREQ)[None]


def filled(samples, sizes=(40,), start=100.0):
    eeg, at = RecentEeg(len(samples), SFREQ, SFREQ), 0
    while at < samples.shape[1]:
        for size in sizes:
            if (chunk := samples[:, at : at + size]).size:
                at += chunk.shape[1]
                eeg.push(chunk, start + at / SFREQ)
    return eeg


@pytest.mark.parametrize("sizes", [(40,), (1, 7, 333)])
def test_the_traces_are_one_causal_pass_at_their_true_times(sizes):
    samples = sine(10) + sine(3)
    times, traces = filled(samples + 2e5, sizes).traces(100, 104)
    expected = sosfilt(butter(5, (1, 40), "band", fs=SFREQ, output="sos"), samples[0])
    columns = np.round((times - 100) * SFREQ).astype(int) - 1
    assert len(times) >= 800
    np.testing.assert_allclose(traces[0], expected[columns], atol=1e-4)


def test_another_band_applies_to_the_past_too():
    eeg = filled(sine(3))
    eeg.set_band((8, 30))
    times, traces = eeg.traces(102, 104)
    assert np.ptp(times) > 1.9 and np.abs(traces).max() < 0.2


def test_jittering_stamps_do_not_tear_the_traces():
    eeg, rng = RecentEeg(1, SFREQ, SFREQ), np.random.default_rng(0)
    for count in range(200):
        eeg.push(np.zeros((1, 40)), 100 + 0.04 * count + rng.uniform(0, 0.4))
    steps = np.diff(eeg.traces(100, 110)[0])
    assert steps.min() / np.median(steps) > 0.8 and steps.max() / np.median(steps) < 1.25


def test_a_break_stays_a_break_and_is_not_judged_as_signal():
    eeg = filled(sine(10, 2))
    eeg.push(np.full((1, 500), 5000.0), 105.0)
    times, traces = eeg.traces(100, 105)
    assert np.diff(times).max() == pytest.approx(2.5, abs=0.02)
    assert np.abs(traces[0, times > 104]).max() < 1e-3, "the new offset must not ring"
    assert eeg.unfiltered() is None and eeg.spectrum() is None


def test_the_spectrum_holds_a_sine_s_power_whatever_the_drift():
    frequencies, power = filled(sine(12) + np.linspace(0, 3e4, 4 * SFREQ)).spectrum()
    assert frequencies[power.argmax()] == 12
    assert power.sum() == pytest.approx(20**2 / 2, rel=0.02)


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38])
def test_values_that_are_no_signal_spoil_no_other_channel(value):
    samples = np.vstack([sine(10), sine(10)])
    samples[0, 1000:3000] = value
    eeg = filled(samples)
    traces = eeg.traces(100, 104)[1]
    assert np.isfinite(traces).all() and np.isfinite(eeg.spectrum()[1]).all()
    assert np.abs(traces[:, -100:]).max(axis=1) == pytest.approx(20, rel=0.3)


def test_the_band_gives_way_to_a_low_sampling_rate():
    eeg = RecentEeg(1, 64, 64)
    eeg.push(np.ones((1, 64)), 1.0)
    assert len(eeg.traces(0, 1)[0]) == 64
