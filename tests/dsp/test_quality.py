import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from bci_node.dsp.quality import assess, remedies, summarise
from bci_node.recordings.read import read_recording

SFREQ = 250
LABELS = ("Fz", "C3", "Cz", "C4", "Pz", "Oz")
TIMES = np.arange(4 * SFREQ) / SFREQ


def ordinary():
    """White noise, of which 5 µV lie between 7 and 40 Hz."""
    return np.random.default_rng(0).normal(0, 5 * np.sqrt(125 / 34), (len(LABELS), len(TIMES)))


def hum(hz, rms):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * hz * TIMES)


@pytest.mark.parametrize("unit", [1, 1e-3, 1e-6])
@pytest.mark.parametrize(
    ("spoil", "grade", "reason"),
    [
        (lambda x: 0 * x, "bad", "flat"),
        (lambda x: 0.02 * x, "bad", "flat"),
        (lambda x: 0 * x - 187_500, "bad", "clipping"),
        (lambda x: (x + 3270).clip(max=3277), "bad", "clipping"),
        (lambda x: np.where(TIMES == 1, np.nan, x), "bad", "missing"),
        (lambda x: x + hum(50, 60), "doubtful", "mains at 50 Hz"),
        (lambda x: x + hum(60, 600), "bad", "mains at 60 Hz"),
        (lambda x: 5 * x, "doubtful", "noisy"),
        (lambda x: 20 * x, "bad", "noisy"),
        (lambda x: x + 200_000 + 500 * TIMES, "good", ""),
        (lambda x: x + 300 * np.exp(-(((TIMES - 1.5) / 0.05) ** 2)), "good", ""),
    ],
)
def test_a_planted_fault_is_named_on_its_electrode_alone(spoil, grade, reason, unit):
    signal = ordinary()
    signal[1] = spoil(signal[1])
    c3, *others = np.roll(assess(signal * unit, SFREQ, LABELS), -1)
    assert (c3.grade, c3.reason[: len(reason)]) == (grade, reason)
    assert bool(c3.advice) == (grade != "good")
    assert {electrode.grade for electrode in others} == {"good"}


def test_the_figures_are_root_mean_square_microvolts():
    electrode = assess((hum(12, 7) + hum(50, 30))[None], SFREQ, ["Cz"])[0]
    assert (electrode.amplitude_uv, electrode.mains_uv) == pytest.approx((7, 30), rel=0.01)


def test_bridged_electrodes_name_each_other():
    signal = ordinary()
    signal[4] = signal[2] + np.random.default_rng(1).normal(0, 0.4, len(TIMES))
    electrodes = assess(signal, SFREQ, LABELS)
    reasons = {e.label: e.reason for e in electrodes if e.reason}
    assert reasons == {"Cz": "bridged with Pz", "Pz": "bridged with Cz"}
    assert summarise(electrodes) == "Electrodes: 4 good, 2 doubtful."


def test_hum_on_every_electrode_is_blamed_on_the_ground():
    [advice] = remedies(assess(ordinary() + hum(50, 400), SFREQ, LABELS))
    assert "ground" in advice


@given(arrays(np.float32, (3, 100), elements=st.floats(width=32)))
def test_any_samples_get_finite_figures(signal):
    for electrode in assess(signal, 100, LABELS[:3]):
        assert np.isfinite([electrode.amplitude_uv, electrode.mains_uv]).all()


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("grasp-rest/sub-04_run-3.edf", {}),
        ("bciiv2b/B02_session-4_raw.fif", {}),
        ("two-days/day2/run-2.xdf", {str(n): "bad flat" for n in range(12, 17)}),
        ("physionet/S002R04.edf", dict.fromkeys(["Oz", "Iz"], "doubtful bridged")),
        ("gusbamp/run-2.xdf", dict.fromkeys(["F4", "FC3", "C3"], "doubtful mains")),
    ],
)
def test_real_eeg_is_good_throughout_but_for_its_faulty_electrodes(data_folder, file, expected):
    recording = read_recording(data_folder / file)
    width = round(4 * recording.sfreq)
    for start in np.linspace(0, recording.data.shape[1] - width, 12).astype(int):
        window = recording.data[:, start : start + width]
        electrodes = assess(window, recording.sfreq, recording.labels)
        faults = {e.label.strip("."): f"{e.grade} {e.problem}" for e in electrodes if e.problem}
        assert faults == expected


def test_the_bridges_of_a_dense_cap_are_those_that_mne_finds(data_folder):
    raw = mne.io.read_raw_edf(data_folder / "physionet/S042R04.edf", preload=True, verbose=False)
    pairs, _ = mne.preprocessing.compute_bridged_electrodes(raw.crop(0, 30), verbose=False)
    electrodes = assess(raw.get_data(units="uV", tmax=4), raw.info["sfreq"], raw.ch_names)
    bridged = {k for k, electrode in enumerate(electrodes) if electrode.problem == "bridged"}
    assert pairs and bridged == set(np.ravel(pairs))
