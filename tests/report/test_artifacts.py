"""The class spectra, and the warning that rests on them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt, welch

from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.positions import electrode_positions
from bci_node.recordings.read import read_recording
from bci_node.report import write_report
from bci_node.report.artifacts import pattern_artifacts
from bci_node.report.spectra import TrialSpectra
from bci_node.training.fitting.fit import fit_model
from bci_node.training.settings import FitSettings
from tests.support.models import calibrated, simulated

GRASP = ClassSpec.parse("grasp=OVTK_GDF_Right,relax=OVTK_GDF_Tongue")
QUICK = FitSettings("csp", update_rate=5)  # The patterns do not need many updates.


def plant(recording, classes, kind):
    """Two blinks, or a clenched left jaw, in every trial of the first class."""
    data, sfreq, rng = recording.data.copy(), recording.sfreq, np.random.default_rng(0)
    sites, reach = (["AFp9", "AFp10"], 0.4) if kind == "eyes" else (["FT7"], 0.3)
    apart = electrode_positions(recording.labels)[:, None] - electrode_positions(sites)
    gains = np.exp(-np.linalg.norm(apart, axis=2) / reach).sum(axis=1)
    times = np.arange(round(3 * sfreq)) / sfreq
    for event in recording.events:
        if classes.label_of(event.text) == 0:
            if kind == "eyes":
                phase = np.clip(times - rng.uniform([[0.5], [1.4]], [[1.2], [2.1]]), 0, None) / 0.03
                wave = 150 * (phase**3 * np.exp(-phase)).sum(axis=0)
            else:
                high_pass = butter(2, 20, "high", fs=sfreq, output="sos")
                wave = 25 * sosfilt(high_pass, rng.standard_normal(len(times)))
            start = round(event.onset * sfreq)
            data[:, start : start + len(times)] += np.outer(gains, wave)
    return replace(recording, data=data)


def found(recordings, classes):
    """The kinds that are seen with the electrodes' positions, and without."""
    calibration = fit_model(recordings, classes, QUICK)
    model, spectra = calibration.model, TrialSpectra.of(calibration, recordings)
    models = model, replace(model, positions=model.positions * np.nan)
    return [set(pattern_artifacts(each, spectra)) - {None} for each in models]


def grasp_runs(data_folder, person):
    return [read_recording(data_folder / f"grasp-rest/{person}_run-{run}.edf") for run in (1, 2)]


def test_trial_spectra_equal_scipy_s_welch():
    calibration, recording = calibrated(), simulated()
    spectra = TrialSpectra.of(calibration, [recording])
    first = next(trial for trial in calibration.trials if not trial.dropped)
    start = round((first.onset + 0.5) * 250)
    _, expected = welch(recording.data[:, start : start + 500].astype(float), 250, nperseg=250)
    n_bins = len(spectra.frequencies)
    np.testing.assert_allclose(spectra.channels[0], expected[:, 1 : n_bins + 1], rtol=1e-6)


def test_imagining_the_right_hand_lowers_mu_over_the_left_cortex():
    spectra = TrialSpectra.of(calibrated(), [simulated()])
    mu = spectra.channels[:, calibrated().model.channels.index("C3"), spectra.between(10, 12)]
    assert mu[spectra.labels == 1].mean() < 0.5 * mu[spectra.labels == 0].mean()


def test_motor_rhythms_raise_no_warning(tmp_path):
    assert write_report(calibrated(), [simulated()], tmp_path / "a.html") == []


def test_blinks_that_ignore_the_cues_raise_no_warning(tmp_path):
    recordings = [simulated(n_trials=30, seed=1, rest_seconds=0)]
    settings = replace(QUICK, method="auto")
    calibration = fit_model(recordings, ClassSpec.parse("left,right"), settings)
    strongest = np.abs(calibration.model.patterns).argmax(axis=1)
    assert {"Fp1", "Fp2"} & {calibration.model.channels[i] for i in strongest}
    assert write_report(calibration, recordings, tmp_path / "a.html") == []


@pytest.mark.parametrize("kind", ["eyes", "muscle"])
def test_a_planted_artifact_is_named_on_the_page(tmp_path, kind):
    classes = ClassSpec.parse("left,right")
    recordings = [plant(simulated(), classes, kind)]
    calibration = fit_model(recordings, classes, QUICK)
    (warning,) = write_report(calibration, recordings, tmp_path / "a.html")
    assert f"like {kind} rather than motor cortex" in warning
    assert f"looks like {kind}</b>" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_in_real_eeg_planted_artifacts_are_found_even_without_positions(data_folder):
    recordings = grasp_runs(data_folder, "sub-05")
    assert found(recordings, GRASP) == [set(), set()]
    for kind in ("eyes", "muscle"):
        spoilt = [plant(recording, GRASP, kind) for recording in recordings]
        assert found(spoilt, GRASP) == [{kind}, {kind}]


def test_strong_mains_hum_is_not_taken_for_muscle(data_folder):
    recordings = grasp_runs(data_folder, "sub-04")
    calibration = fit_model(
        recordings, GRASP, replace(QUICK, method="trcsp", params={"alpha": "0.001"})
    )
    assert not any(pattern_artifacts(calibration.model, TrialSpectra.of(calibration, recordings)))


def test_a_real_person_s_tense_temples_are_found(data_folder):
    assert found(grasp_runs(data_folder, "sub-03"), GRASP)[0] == {"muscle"}
