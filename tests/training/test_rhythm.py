from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from bci_node.training.scoring.rhythm import Sites, rhythm_strength
from tests.support.models import calibrated, simulated


def with_rhythm(amplitude, gain=1.0):
    """White noise of unit variance, with an 11 Hz sine at C3."""
    base = simulated()
    data = np.random.default_rng(0).normal(size=base.data.shape)
    wave = np.sin(2 * np.pi * 11 * np.arange(data.shape[1]) / base.sfreq)
    data[base.labels.index("C3")] += amplitude * wave
    return replace(base, data=gain * data)


def test_the_strength_is_the_peak_over_the_background_whatever_the_gain():
    model = calibrated().model
    # Under a Hann taper of n samples: (a n / 4)² against a median of ln 2 x 3 n / 8 x the variance.
    expected = 10 * np.log10((2 * 250 / 4) ** 2 / (np.log(2) * 3 * 250 / 8 * 1.25))
    assert rhythm_strength(model, with_rhythm(2)) == pytest.approx(expected, abs=0.7)
    assert rhythm_strength(model, with_rhythm(2, 30)) == rhythm_strength(model, with_rhythm(2))
    assert rhythm_strength(model, with_rhythm(0)) < 2


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_a_dead_signal_has_no_strength(value):
    dead = replace(simulated(), data=np.full_like(simulated().data, value))
    assert rhythm_strength(calibrated().model, dead) is None


def test_a_band_passed_recording_has_no_background_to_measure_from():
    data = sosfilt(butter(4, (8, 30), "bandpass", fs=250, output="sos"), simulated().data)
    assert rhythm_strength(calibrated().model, replace(simulated(), data=data)) is None


def test_the_sites_are_c3_cz_and_c4_or_else_where_the_patterns_are():
    model = calibrated().model
    assert [model.channels[k] for k in Sites.of(model).channels] == ["C3", "Cz", "C4"]
    unplaced = Sites.of(replace(model, positions=np.full_like(model.positions, np.nan)))
    assert not unplaced.are_motor
    assert {model.channels[k][-1] for k in unplaced.channels[:2]} == {"3", "4"}
