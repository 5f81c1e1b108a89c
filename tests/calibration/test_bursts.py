"""The robust methods against bursts that no estimate within one trial could reject."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import eigh

from calibration import METHODS, make_estimator
from calibration.covariance.bursts import remove_bursts
from calibration.training_set import TrainingSet
from tests.support.planted import (
    NEED_EPOCHS,
    PlantedPerson,
    alignment,
    assert_same_filters,
    covariances,
    mild_params,
)

PERSON = PlantedPerson(contrast=3)
X, Y = PERSON.trials(40)
PROTECTED = [*NEED_EPOCHS, "beta-div", "beta-div-stationary", "t-div"]


def with_bursts(epochs, trials, size, n_times, n_sources=1, seed=0):
    """The same sources burst in each of the trials, which lets them hide each other in a mean."""
    rng, spoilt = np.random.default_rng(seed), epochs.copy()
    patterns = rng.standard_normal((epochs.shape[1], n_sources))
    for trial in trials:
        spoilt[trial, :, :n_times] += size * patterns @ rng.standard_normal((n_sources, n_times))
    return spoilt


def fitted(name, epochs, **params):
    return make_estimator(name, mild_params(name) | params, n_pairs=1).fit(epochs, Y)


@settings(derandomize=True, deadline=None)
@given(st.floats(1, 9), st.integers(10, 100), st.integers(1, 8), st.integers(1, 8), st.integers(0))
def test_a_class_mean_withstands_bursts_of_any_size_length_and_rank_in_many_trials(
    decades, n_times, n_sources, n_spoilt, seed
):
    clean = X[Y == 0]
    spoilt = with_bursts(clean, range(n_spoilt), 10**decades, n_times, n_sources, seed)
    mended, changed = remove_bursts(covariances(spoilt))
    assert np.flatnonzero(changed).tolist() == list(range(n_spoilt))
    ratios = eigh(mended.mean(axis=0), covariances(clean).mean(axis=0))[0]
    np.testing.assert_allclose(ratios, 1, atol=0.5)


def test_a_spoilt_trial_keeps_what_the_burst_did_not_touch():
    sources = PERSON.sources(40)[0][Y == 0]
    sources[3, 1] *= 0.1
    sources[3, 5] *= 1000
    power = np.diag(remove_bursts(covariances(sources))[0][3])
    assert power[1] == pytest.approx(0.01, rel=0.3)
    assert power[5] == pytest.approx(1, rel=0.3)


@pytest.mark.parametrize("name", PROTECTED)
def test_on_clean_trials_the_default_is_the_papers_form(name):
    assert_same_filters(fitted(name, X).filters_, fitted(name, X, bursts="keep").filters_)


@pytest.mark.parametrize("name", PROTECTED)
@pytest.mark.parametrize(("size", "n_times", "n_sources"), [(3, 100, 1), (30, 70, 2), (1e4, 60, 8)])
def test_the_planted_sources_are_found_under_long_bursts(name, size, n_times, n_sources):
    spoilt = with_bursts(X, [4, 10, 22, 30], size, n_times, n_sources)
    assert alignment(fitted(name, spoilt).patterns_, PERSON.mixing.T[:2]).min() > 0.95
    kept = fitted(name, spoilt, bursts="keep")
    assert alignment(kept.patterns_, PERSON.mixing.T[:2]).min() < 0.9


def test_those_methods_and_no_others_remove_bursts():
    assert {name for name in METHODS if "bursts" in METHODS[name].parameters} == set(PROTECTED)


def test_a_fold_judges_its_trials_without_those_held_out():
    loud = X * np.where(np.arange(40) < 8, 5, 1)[:, None, None]
    data = TrainingSet.of(make_estimator("csp").prepare(loud), Y, "mean", removes_bursts=True)
    assert np.flatnonzero(data.spoilt).tolist() == list(range(8))
    first = data.subset(np.arange(10))
    assert not first.spoilt.any()
    np.testing.assert_allclose(first.covariances * data.unit, covariances(loud[:10]))
