from dataclasses import replace

import numpy as np
import pytest

from bci_node.report.time_frequency import PowerMaps
from tests.support.models import calibrated, simulated


def test_a_planted_drop_shows_at_its_class_electrode_time_and_frequency():
    base, calibration = simulated(), calibrated()
    times = np.arange(base.data.shape[1]) / base.sfreq
    wave = 10 * np.sin(2 * np.pi * 20 * times)
    for trial in calibration.trials:
        wave[(times > trial.onset + 1) & (times < trial.onset + 3.5)] /= (
            2 if trial.label == 0 else 1
        )
    data = np.random.default_rng(0).normal(size=base.data.shape)
    data[base.labels.index("C4")] += wave
    data[:, 5000:5100] = np.nan
    maps = PowerMaps.of(calibration, [replace(base, data=data)])
    assert maps.names == ["C3", "Cz", "C4"] and maps.has_baseline
    at_20_hz = maps.change_db[..., maps.frequencies.tolist().index(20)]
    during, before = np.abs(maps.times - 2.2) < 0.4, maps.times < 0.3
    assert at_20_hz[0, 2, during] == pytest.approx(20 * np.log10(0.5), abs=0.3)
    assert np.abs(at_20_hz[0, 2, before]).max() < 0.3 and np.abs(at_20_hz[1, 2]).max() < 0.3
    assert abs(at_20_hz[0, 0, during].mean()) < 2


def test_trials_laid_end_to_end_have_no_baseline():
    trials = [replace(trial, onset=4.0 * k) for k, trial in enumerate(calibrated().trials)]
    maps = PowerMaps.of(replace(calibrated(), trials=tuple(trials)), [simulated()])
    assert not maps.has_baseline and maps.times[0] > 0 and maps.times[-1] < 4
