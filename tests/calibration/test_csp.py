import mne
import numpy as np
import pytest
from pyriemann.spatialfilters import CSP as PeerCSP
from scipy.linalg import eigh
from scipy.stats import median_abs_deviation
from sklearn.exceptions import NotFittedError

from calibration import CSP, MCDCSP, CalibrationError
from calibration.covariance.average import distance_weights
from calibration.spatial.solve import csp_filters
from tests.support.planted import PlantedPerson, assert_same_filters, class_means, covariances

PERSON = PlantedPerson()
X, Y = PERSON.trials(30)


def test_the_filters_are_the_extreme_generalised_eigenvectors():
    vectors = eigh(*class_means(X, Y))[1].T
    assert_same_filters(CSP(2).fit(X, Y).filters_, vectors[[-1, -2, 0, 1]])
    assert_same_filters(csp_filters(class_means(X, Y), 2), vectors[[-1, -2, 0, 1]])


def test_the_features_match_pyriemann_but_for_an_offset():
    theirs = PeerCSP(nfilter=2, metric="euclid").fit_transform(covariances(X), Y)
    ours = CSP(1).fit_transform(X, Y)
    order = np.corrcoef(ours.T, theirs.T)[:2, 2:].argmax(axis=1)
    assert np.ptp(ours - theirs[:, order], axis=0).max() < 1e-8


def test_it_takes_mne_epochs_as_they_come():
    epochs = mne.EpochsArray(X * 1e-6, mne.create_info(8, 100.0, "eeg"), verbose=False)
    expected = CSP().fit_transform(X, Y)
    np.testing.assert_allclose(CSP().fit_transform(epochs.get_data(), Y), expected, atol=1e-8)


def test_patterns_invert_the_filters_and_outputs_have_a_mean_power_of_one():
    csp = CSP(4).fit(X, Y)
    np.testing.assert_allclose(csp.filters_ @ csp.patterns_.T, np.eye(8), atol=1e-8)
    np.testing.assert_allclose(np.exp(csp.transform(X)).mean(axis=0), 1)
    np.testing.assert_allclose(csp.class_covariances_, class_means(X, Y))


def test_there_are_never_more_filters_than_the_rank():
    assert CSP(3).fit(X[:, :3], Y).filters_.shape == (3, 3)


def test_the_mad_feature_is_the_log_of_scipys_squared():
    csp = CSP(1, scale="mad").fit(X, Y)
    expected = median_abs_deviation(csp.filters_ @ X, axis=-1, scale="normal")
    np.testing.assert_allclose(csp.transform(X), 2 * np.log(expected), atol=1e-10)


def test_the_median_ranking_keeps_the_extreme_ratios_of_medians():
    spoilt = X.copy()
    spoilt[:2] *= np.random.default_rng(0).uniform(1, 9, (2, 8, 1))
    vectors = eigh(*class_means(spoilt, Y))[1].T
    power = np.mean((vectors @ spoilt) ** 2, axis=-1)
    order = np.argsort(np.median(power[Y == 0], axis=0) / np.median(power[Y == 1], axis=0))
    assert order[0] != 0
    fitted = CSP(2, ranking="median-ratio").fit(spoilt, Y)
    assert_same_filters(fitted.filters_, vectors[order[[-1, -2, 0, 1]]])


def test_the_inlier_average_weighs_each_trial_by_its_count():
    spoilt = X.copy()
    spoilt[0, :, :35] *= 30
    for estimator in (CSP(average="inliers"), MCDCSP(average="inliers")):
        trials = estimator.prepare(spoilt)
        assert trials.inliers[0] <= 66 < np.median(trials.inliers)
        each = trials.covariances if trials.robust is None else trials.robust
        expected = np.average(each[::2], axis=0, weights=trials.inliers[::2])
        np.testing.assert_allclose(estimator.fit(trials, Y).class_covariances_[0], expected)


@pytest.mark.parametrize("size", [10, 1e3, 1e5])
def test_the_reweighted_average_ignores_an_outlier_of_any_size(size):
    clean = covariances(X[::2])
    spoilt = clean.copy()
    spoilt[3, 0, 0] *= size
    average = np.tensordot(distance_weights(spoilt), spoilt, 1)
    np.testing.assert_allclose(eigh(average, clean.mean(axis=0))[0], 1, atol=0.1)


def test_prepared_trials_can_be_cut_into_folds():
    estimator = MCDCSP(1)
    from_part = estimator.fit(estimator.prepare(X)[10:], Y[10:]).filters_
    np.testing.assert_allclose(from_part, MCDCSP(1).fit(X[10:], Y[10:]).filters_)


@pytest.mark.parametrize(
    ("estimator", "trials", "labels", "message"),
    [
        (CSP(), X[0], Y, "Expected real epochs"),
        (CSP(), X * 1j, Y, "Expected real epochs"),
        (CSP(), np.where(X > 2, np.nan, X), Y, "NaN or infinity"),
        (CSP(), X, Y[1:], "a label for each"),
        (CSP(), X, 0 * Y, "at least two classes"),
        (CSP(), 0 * X, Y, "flat"),
        (CSP(), X * Y[:, None, None], Y, "flat"),
        (CSP(), -covariances(X), Y, "not a covariance"),
        (CSP(), covariances(X) - 0.2 * np.eye(8), Y, "not a covariance"),
        (CSP(0), X, Y, "n_pairs must be"),
        (CSP("cv"), X[:3], Y[:3], "at least 2 trials"),
        (CSP(average="median"), X, Y, "one of mean, inliers, reweighted"),
        (CSP(scale="mad"), covariances(X), Y, "Pass epochs"),
        (CSP(average="inliers"), covariances(X), Y, "Pass epochs"),
    ],
)
def test_unusable_input_is_refused_with_its_cause(estimator, trials, labels, message):
    with pytest.raises(CalibrationError, match=message):
        estimator.fit(trials, labels)


def test_transform_needs_a_fit_on_as_many_channels():
    with pytest.raises(NotFittedError):
        CSP().transform(X)
    with pytest.raises(CalibrationError, match="for 8 channels"):
        CSP().fit(X, Y).transform(X[:, :5])
