import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from bci_node.dsp.bandpass import butterworth
from bci_node.dsp.filter import BandFilter
from bci_node.dsp.filter_bank import Blocks, FilterBank
from bci_node.errors import InputError

RATES = [100, 125, 160, 256, 1000, 5000, 10_000]


def through_bank(samples, sfreq):
    blocks = Blocks.plan(sfreq, 25, 30)
    bank = FilterBank([butterworth((8, 30), sfreq)], blocks, len(samples))
    parts = []
    for start in range(0, samples.shape[1] - blocks.hop + 1, blocks.hop):
        bank.block[:] = samples[:, start : start + blocks.hop].T
        bank.filter()
        bank.carry()
        parts.append(bank.filtered[0].copy())
    return np.vstack(parts).T, blocks


def scipy_pass(samples, sfreq, offsets):
    sections = signal.butter(5, (8, 30), "bandpass", fs=sfreq, output="sos")
    return signal.sosfilt(sections, samples - offsets[:, None])


@pytest.mark.parametrize("sfreq", RATES)
def test_the_bank_equals_one_scipy_pass(sfreq):
    samples = np.random.default_rng(0).normal(size=(3, 4 * sfreq))
    filtered, blocks = through_bank(samples, sfreq)
    expected = scipy_pass(samples, sfreq, samples[:, : blocks.hop].mean(axis=1))
    thinned = expected[:, blocks.step - 1 :: blocks.step][:, : filtered.shape[1]]
    np.testing.assert_allclose(filtered, thinned, atol=1e-8)


@pytest.mark.parametrize("sfreq", RATES)
def test_an_offset_of_200_millivolts_does_not_ring(sfreq):
    offset = np.full((1, sfreq), 200_000.0)
    assert np.abs(through_bank(offset, sfreq)[0]).max() < 1e-3
    assert np.abs(BandFilter(sfreq, (8, 30), 1).apply(offset)).max() < 1e-3


@given(st.lists(st.integers(0, 500), max_size=12))
def test_the_display_filter_equals_one_scipy_pass_for_any_chunking(cuts):
    samples = np.random.default_rng(1).normal(size=(2, 500))
    band = BandFilter(250, (8, 30), 2)
    filtered = np.hstack([band.apply(part) for part in np.split(samples, sorted(cuts), axis=1)])
    np.testing.assert_allclose(filtered, scipy_pass(samples, 250, samples[:, 0]), atol=1e-10)


def test_the_display_filter_recovers_from_nan():
    band = BandFilter(250, (8, 30), 1)
    band.apply(np.full((1, 10), np.nan))
    sine = np.sin(2 * np.pi * 15 * np.arange(500) / 250)[None]
    assert band.apply(sine)[0, 250:].std() == pytest.approx(2**-0.5, rel=0.02)


def test_a_band_above_nyquist_is_refused():
    with pytest.raises(InputError, match="Nyquist"):
        butterworth((8, 70), 125)
