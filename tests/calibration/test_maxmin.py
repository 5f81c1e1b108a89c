import numpy as np
import pytest
from scipy.linalg import eigh

from calibration import CalibrationError, MaxminCSP, MaxminPCACSP
from tests.support.planted import PlantedPerson, assert_same_filters, class_means, covariances

X, Y = PlantedPerson(n_channels=4, n_times=30).trials(48)
MEANS = class_means(X, Y)
POWER = np.median(np.trace(covariances(X), axis1=1, axis2=2))
RUNS = np.repeat(["first", "second", "third"], 16)


def test_the_identity_set_gives_the_filters_of_lemma_1():
    shifts = np.array([0.01, 0.03])[:, None, None] * POWER * np.eye(4)
    low, high = MEANS - shifts, MEANS + shifts
    assert np.linalg.eigvalsh(low).min() > 0
    expected = [eigh(low[k], low[k] + high[1 - k])[1][:, -1] for k in (0, 1)]
    assert_same_filters(MaxminCSP(1, delta=(0.01, 0.03)).fit(X, Y).filters_, expected)


def test_no_direction_has_a_better_worst_case_over_the_ball():
    pair, rng = X[:, :2], np.random.default_rng(0)
    means = class_means(pair, Y)
    radius = 0.1 * np.median(np.trace(covariances(pair), axis1=1, axis2=2))
    shifts = rng.standard_normal((5000, 2, 2))
    shifts += shifts.mT
    shifts *= radius / np.linalg.norm(shifts, axis=(1, 2), keepdims=True)
    angles = np.linspace(0, np.pi, 360)
    w = np.stack([np.cos(angles), np.sin(angles)])
    power = np.sum(w * ((means[:, None] + shifts) @ w), axis=-2)
    best = w[:, np.argmax(power[0].min(axis=0) / power[1].max(axis=0))]
    assert_same_filters(MaxminCSP(1, delta=0.1).fit(pair, Y).filters_[0], best, 2e-4)


def test_a_radius_beyond_every_eigenvalue_still_gives_distinct_filters():
    assert np.linalg.matrix_rank(MaxminCSP(2, delta=5).fit(X, Y).filters_[:2]) == 2


@pytest.mark.parametrize(("over", "n_spans"), [("trials", 24), ("blocks", 12), ("recordings", 3)])
def test_the_pca_set_follows_equations_13_and_14_with_a_full_pca(over, n_spans):
    w, worst = eigh(*MEANS)[1][:, -1], []
    for k, delta in enumerate((-0.5, 0.8)):
        local = covariances(X[k::2]).reshape(n_spans, -1, 16).mean(axis=1)
        variances, vectors = np.linalg.eigh(np.cov(local.T, bias=True))
        along = vectors.T @ np.outer(w, w).ravel()
        alpha = delta * variances * along / np.sqrt(np.sum(variances * along**2))
        worst.append(MEANS[k] + (vectors @ alpha).reshape(4, 4))
    fitted = MaxminPCACSP(1, delta=(0.5, 0.8), over=over).fit(X, Y, runs=RUNS)
    assert_same_filters(fitted.filters_[0], eigh(*worst)[1][:, -1])


def test_the_pca_filters_are_uncorrelated_even_where_the_worst_case_is_clipped():
    filters = MaxminPCACSP(2, delta=20, over="trials").fit(X, Y).filters_
    np.testing.assert_allclose(filters @ MEANS.mean(axis=0) @ filters.T, np.eye(4), atol=1e-8)


def test_variation_between_recordings_needs_two_of_them():
    with pytest.raises(CalibrationError, match="at least two recordings"):
        MaxminPCACSP(over="recordings").fit(X, Y)
    with pytest.raises(CalibrationError, match="at least two recordings"):
        MaxminPCACSP(over="recordings").fit(MaxminCSP().prepare(X), Y)


def test_runs_count_when_they_are_given_with_prepared_trials():
    estimator = MaxminPCACSP(1, delta=0.5, over="recordings")
    expected = estimator.fit(X, Y, runs=RUNS).filters_
    assert_same_filters(estimator.fit(estimator.prepare(X), Y, runs=RUNS).filters_, expected)
    assert_same_filters(estimator.fit(estimator.prepare(X, RUNS), Y).filters_, expected)


def test_a_fold_inside_one_recording_uses_blocks_and_says_so():
    estimator = MaxminPCACSP(1, delta=0.5, over="recordings")
    estimator.fit(estimator.prepare(X, RUNS)[:16], Y[:16])
    assert estimator.chosen_["over"] == "blocks"
    expected = MaxminPCACSP(1, delta=0.5, over="blocks").fit(X[:16], Y[:16]).filters_
    assert_same_filters(estimator.filters_, expected)
