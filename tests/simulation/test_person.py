import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne.decoding import CSP
from scipy.signal import butter, sosfilt, welch
from scipy.stats import kurtosis
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from bci_node.errors import InputError
from bci_node.simulation.head import cap, dipole_gains, places
from bci_node.simulation.person import Person
from bci_node.simulation.session import simulate_session
from bci_node.simulation.tasks import tasks_for


@pytest.fixture(scope="module")
def session():
    return simulate_session("left,right,feet,rest", 12, skill=1.0, rest_seconds=0)


def epochs(recording, text, data=None, start=0.5):
    data = recording.data if data is None else data
    firsts = [round((e.onset + start) * 250) for e in recording.events if e.text == text]
    return np.array([data[:, first : first + 250] for first in firsts])


def band_passed(recording, band=(8, 30)):
    return sosfilt(butter(4, band, "band", fs=250, output="sos"), recording.data)


@pytest.mark.parametrize(("task", "under"), [("left", "C4"), ("right", "C3"), ("feet", "Cz")])
@pytest.mark.parametrize("band", [(8, 13), (16, 26)])
def test_mu_and_beta_fall_most_over_the_limbs_own_area(session, task, under, band):
    data = band_passed(session, band)
    fall = epochs(session, task, data).var(axis=(0, 2)) / data.var(axis=1)
    assert session.labels[fall.argmin()] == under
    assert fall.min() < 0.6


def test_the_pauses_are_like_rest(session):
    data = band_passed(session)
    pauses, rest = (epochs(session, text, data, 1.0) for text in ("trial-end", "rest"))
    assert pauses.var(axis=(0, 2)) == pytest.approx(rest.var(axis=(0, 2)), rel=0.25)


def test_it_has_a_falling_spectrum_hum_drift_blinks_and_muscle(session):
    row = {label: index for index, label in enumerate(session.labels)}
    _, power = welch(session.data[row["Fz"]], 250, nperseg=250)
    assert power[3] > 4 * power[40] > 4 * power[100]
    assert power[50] > 4 * power[45]
    assert session.data[row["Cz"], :75_000].reshape(30, -1).mean(axis=1).std() > 5
    slow, fast = band_passed(session, (1, 5)), band_passed(session, (60, 100))
    assert kurtosis(slow[row["Fp1"]]) > 3 > 1 > kurtosis(slow[row["Oz"]])
    assert kurtosis(fast[row["T7"]]) > 3 > 1 > kurtosis(fast[row["Pz"]])
    assert 2 < np.median(band_passed(session).std(axis=1)) < 15


@pytest.mark.parametrize(("skill", "low", "high"), [(0, 0.3, 0.7), (0.4, 0.6, 0.9), (1, 0.92, 1)])
def test_skill_takes_mnes_csp_from_chance_to_nearly_perfect(skill, low, high):
    recording = simulate_session(n_trials=40, channels=8, skill=skill, rest_seconds=0)
    trials = np.vstack([epochs(recording, c, band_passed(recording), 1) for c in ("left", "right")])
    peer = make_pipeline(CSP(4), LinearDiscriminantAnalysis())
    assert low <= cross_val_score(peer, trials, np.repeat([0, 1], 40), cv=4).mean() <= high


@settings(max_examples=10)
@given(st.lists(st.integers(0, 300), min_size=1))
def test_the_signal_is_the_same_however_it_is_read(sizes):
    whole, pieces = Person(["C3", "C4"], 250), Person(["C3", "C4"], 250)
    whole.imagine("left")
    pieces.imagine("left")
    assert np.allclose(np.hstack([pieces.read(n) for n in sizes]), whole.read(sum(sizes)))


def test_a_seed_decides_the_session():
    first, again, other = (simulate_session(n_trials=2, seed=seed).data for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first[:, :100], other[:, :100])


def test_a_seed_gives_the_same_brain_at_another_rate():
    slow, fast = (Person(["C3", "C4"], sfreq).read(4 * sfreq) for sfreq in (250, 1000))
    assert np.corrcoef(slow[0], fast[0, ::4])[0, 1] > 0.99


def test_a_dipole_at_the_centre_gives_three_times_the_cosine():
    electrodes = places(["Cz", "C3", "T7"])
    gains = dipole_gains(electrodes, np.zeros((1, 3)), np.array([[0, 0, 1.0]]))[:, 0]
    assert gains - gains[0] == pytest.approx(3 * (electrodes[:, 2] - 1))


@pytest.mark.parametrize("n_channels", [2, 8, 64, 256])
def test_every_cap_covers_the_hand_areas(n_channels):
    assert len(labels := set(cap(n_channels))) == n_channels
    assert {"C3", "C4"} <= labels


def test_unknown_class_names_get_movements_of_their_own():
    tasks = tasks_for(["go", "Left hand", "relax"])
    assert tasks == {"go": "right", "Left hand": "left", "relax": "rest"}
    with pytest.raises(InputError, match="fewer classes"):
        tasks_for(list("abcdef"))
