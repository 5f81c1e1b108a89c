import mne
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

from bci_node.recordings.positions import electrode_positions
from calibration import CalibrationError, make_estimator
from calibration.motor import central_positions
from tests.support.models import calibrated, simulated


def epochs_of(recording, tmin=0.0):
    cues = [event for event in recording.events if event.text in ("left", "right")]
    starts = [round((cue.onset + tmin) * recording.sfreq) for cue in cues]
    n_times = round((3.5 - tmin) * recording.sfreq)
    array = np.array([recording.data[:, start : start + n_times] for start in starts], dtype=float)
    info = mne.create_info(list(recording.labels), recording.sfreq, "eeg")
    return mne.EpochsArray(array * 1e-6, info, tmin=tmin, verbose=False), [c.text for c in cues]


def test_it_fits_the_filters_that_calibrate_fits():
    recording, model = simulated(), calibrated("auto").model
    fitted = make_estimator("auto", sfreq=recording.sfreq).fit(*epochs_of(recording, tmin=-1))
    assert fitted.motor_vote_ == model.provenance["parameters"]["motor_vote"] > 0
    covariance = model.class_covariances[0].mean(axis=0)
    for row in (0, 3, 18, 19):  # each class's best filter, and the motor cortex's first two
        pair = np.array([fitted.filters_[0, row] * 1e-6, model.filters[0, 0, row]])
        assert abs((pair @ covariance @ pair.T)[0, 1]) == pytest.approx(1, abs=0.05)


def test_it_classifies_arrays_and_epochs_in_scikit_learns_cross_validation():
    recording = simulated(n_trials=10)
    epochs, labels = epochs_of(recording)
    estimator = make_estimator("auto", sfreq=recording.sfreq, ch_names=recording.labels)
    by_array = cross_val_score(estimator, epochs.get_data() + 0.01, labels, cv=2)
    assert by_array.mean() >= 0.85
    assert cross_val_score(clone(estimator), epochs, labels, cv=2) == pytest.approx(by_array)


def test_it_is_unsure_of_noise():
    rng = np.random.default_rng(0)
    noise, labels = rng.normal(size=(80, 6, 300)), rng.integers(3, size=80)
    probabilities = (
        make_estimator("auto", sfreq=100).fit(noise[:60], labels[:60]).predict_proba(noise[60:])
    )
    assert np.abs(probabilities - 1 / 3).max() < 0.15


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "sfreq"),
        ({"sfreq": 200}, "must hold the interval"),
        ({"sfreq": 50}, "half of sfreq"),
        ({"sfreq": 100, "ch_names": ["C3"]}, "4 channels"),
    ],
)
def test_bad_input_is_named(options, cause):
    noise = np.random.default_rng(0).normal(size=(10, 4, 300))
    with pytest.raises(CalibrationError, match=cause):
        make_estimator("auto", **options).fit(noise, np.arange(10) % 2)


def test_names_are_placed_where_mne_places_them():
    names = ["C3..", "Cz", "c6", "FC3", "CP4", "FCz", "CCP5h", "FCC2h", "C1"]
    cosines = np.vecdot(central_positions(names), electrode_positions(names))
    assert np.degrees(np.arccos(cosines.clip(max=1))).max() < 4
    assert np.isnan(central_positions(["Oz", "7"])).all()
