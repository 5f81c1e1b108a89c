"""Lotte and Guan's methods against their equations, written out plainly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import eigh
from sklearn.covariance import ledoit_wolf_shrinkage, shrunk_covariance

from calibration import CalibrationError, OtherPerson
from calibration.spatial.solve import csp_filters
from tests.support.planted import PlantedPerson, assert_same_filters, class_means, covariances, ring

PERSON = PlantedPerson()
X, Y = PERSON.trials(31)
MEANS = class_means(X, Y)
COUNTS = np.bincount(Y)
POWER = np.median(np.trace(covariances(X), axis1=1, axis2=2))
OTHERS = [replace(PERSON, head=head).as_other(n) for head, n in ((0, 20), (1, 40), (2, 90))]


def two_eigenproblems(means, penalty=0):
    return np.vstack([eigh(means[k], means[1 - k] + penalty)[1].T[:-3:-1] for k in (0, 1)])


def filters(name, params, **inputs):
    return PERSON.estimator(name, params, n_pairs=2, **inputs).fit(X, Y).filters_


def at_my_power(other):
    return other.covariances * np.trace(MEANS.sum(0)) / np.trace(other.covariances.sum(0))


def test_tikhonov_adds_a_share_of_the_power_to_each_denominator():
    expected = two_eigenproblems(MEANS, 0.05 * POWER * np.eye(8))
    assert_same_filters(filters("trcsp", {"alpha": 0.05}), expected)
    assert_same_filters(csp_filters(MEANS, 2, 0.05 * POWER * np.eye(8)), expected)


def test_the_spatial_penalty_sums_weighted_differences_on_the_unit_sphere():
    points, penalty = ring(8), np.zeros((8, 8))
    for i, j in zip(*np.triu_indices(8, 1), strict=True):
        step = np.eye(8)[i] - np.eye(8)[j]
        penalty += np.exp(-np.sum((points[i] - points[j]) ** 2) / 2 / 0.8**2) * np.outer(step, step)
    in_metres = filters("srcsp", {"alpha": 0.05, "radius": 0.8}, positions=0.09 * points)
    assert_same_filters(in_metres, two_eigenproblems(MEANS, 0.05 * POWER * penalty))


def test_a_few_electrodes_may_lack_a_position_but_not_most():
    positions = ring(8)
    positions[:2] = np.nan
    assert np.isfinite(filters("srcsp", {"alpha": 0.05, "radius": 1}, positions=positions)).all()
    positions[:5] = np.nan
    with pytest.raises(CalibrationError, match="--montage"):
        filters("srcsp", {}, positions=positions)


def test_the_invariant_penalty_is_the_noise_covariance_at_any_loudness():
    noise = covariances(np.random.default_rng(0).standard_normal((8, 2)))
    expected = two_eigenproblems(MEANS, 0.3 * POWER * noise / np.trace(noise))
    assert_same_filters(filters("icsp", {"alpha": 0.3}, noise=1e-9 * noise), expected)


def test_weighted_tikhonov_follows_equation_12():
    theirs = np.vstack([two_eigenproblems(other.covariances) for other in OTHERS])
    levels = 1 / np.mean([np.abs(w) / np.linalg.norm(w) for w in theirs], axis=0)
    expected = two_eigenproblems(MEANS, 0.02 * POWER * np.diag(levels))
    assert_same_filters(filters("wtrcsp", {"alpha": 0.02}, others=OTHERS), expected)


@pytest.mark.parametrize(
    ("name", "text", "gammas"),
    [("dlcsp-cv", "0.3", (0.3, 0.3)), ("dlcsp-cvdiff", "0.1,0.6", (0.1, 0.6))],
)
def test_diagonal_loading_matches_scikit_learns_shrinkage(name, text, gammas):
    shrunk = [shrunk_covariance(mean, gamma) for mean, gamma in zip(MEANS, gammas, strict=True)]
    assert_same_filters(filters(name, {"gamma": text}), two_eigenproblems(shrunk))


def test_automatic_loading_is_ledoit_and_wolfs_when_a_trial_is_one_sample():
    samples, y = replace(PERSON, n_times=1).trials(80)
    gammas = [ledoit_wolf_shrinkage(samples[y == k, :, 0], assume_centered=True) for k in (0, 1)]
    fitted = PERSON.estimator("dlcsp-auto", n_pairs=2).fit(samples, y)
    np.testing.assert_allclose(fitted.chosen_["gamma"], gammas)
    shrunk = list(map(shrunk_covariance, class_means(samples, y), gammas))
    assert_same_filters(fitted.filters_, two_eigenproblems(shrunk))


def test_counting_samples_is_ledoit_and_wolf_on_the_trials_laid_end_to_end():
    gammas = [ledoit_wolf_shrinkage(np.hstack(X[k::2]).T, assume_centered=True) for k in (0, 1)]
    estimator = PERSON.estimator("dlcsp-auto", {"observations": "samples"})
    np.testing.assert_allclose(estimator.fit(X * 1e-6, Y).chosen_["gamma"], gammas)
    with pytest.raises(CalibrationError, match="Pass epochs"):
        estimator.fit(covariances(X), Y)


def test_ccsp1_follows_equation_9():
    total = COUNTS + sum(other.n_trials for other in OTHERS)
    generic = sum((o.n_trials / total)[:, None, None] * at_my_power(o) for o in OTHERS)
    mixed = 0.6 * (COUNTS / total)[:, None, None] * MEANS + 0.4 * generic
    assert_same_filters(filters("ccsp1", {"beta": 0.4}, others=OTHERS), two_eigenproblems(mixed))


def test_ccsp2_follows_equations_10_and_11():
    mixed = []
    for k, mine in enumerate(MEANS):
        theirs = [at_my_power(other)[k] for other in OTHERS]
        divergences = [
            np.log(np.linalg.det(mine) / np.linalg.det(c)) + np.trace(np.linalg.solve(mine, c)) - 8
            for c in theirs
        ]
        mixed.append(0.3 * mine + 0.7 * np.average(theirs, 0, 1 / np.array(divergences)))
    assert_same_filters(filters("ccsp2", {"beta": 0.7}, others=OTHERS), two_eigenproblems(mixed))


def test_glrcsp_pools_the_trials_and_then_loads_the_diagonal():
    mixed = []
    for k in (0, 1):
        weights = [0.8 * COUNTS[k], *(0.2 * other.n_trials[k] for other in OTHERS)]
        pooled = np.average([MEANS[k], *(at_my_power(o)[k] for o in OTHERS)], 0, weights)
        mixed.append(shrunk_covariance(pooled, 0.1))
    found = filters("glrcsp", {"beta": 0.2, "gamma": 0.1}, others=OTHERS)
    assert_same_filters(found, two_eigenproblems(mixed))


def test_ssrcsp_borrows_from_the_one_who_has_the_same_sources():
    others = [OTHERS[1], PERSON.as_other(200), OTHERS[2]]
    fitted = PERSON.estimator("ssrcsp", {"beta": 0.5}, n_pairs=2, others=others).fit(X, Y)
    assert fitted.chosen_["people"] == [1]
    assert_same_filters(fitted.filters_, two_eigenproblems(MEANS + at_my_power(others[1])))


@pytest.mark.parametrize("with_trials", [False, True])
def test_ssrcsp_trains_its_lda_on_the_others_unless_asked_to_judge_only_their_filters(with_trials):
    def lender(person, order):
        epochs, y = person.trials(200, seed=5)
        trials = [1e-6 * covariances(epochs[y == k]) for k in order]
        return OtherPerson(np.mean(trials, axis=1), [100, 100], trials if with_trials else None)

    # The first has the better filters, but their classes are the other way round.
    others = [lender(replace(PERSON, contrast=9), (1, 0)), lender(PERSON, (0, 1))]

    def people(**params):
        estimator = PERSON.estimator("ssrcsp", {"beta": 0.5} | params, n_pairs=1, others=others)
        return estimator.fit(X, Y).chosen_["people"]

    assert people() == [1]
    assert 0 in people(lda_from="own")


@pytest.mark.parametrize("name", ["wtrcsp", "ccsp1", "ccsp2", "ssrcsp"])
def test_other_peoples_units_do_not_matter_nor_does_their_reference_break_the_fit(name):
    params = {"alpha" if name == "wtrcsp" else "beta": 0.3}
    rescaled = [replace(o, covariances=o.covariances * 1e-6**i) for i, o in enumerate(OTHERS)]
    expected = filters(name, params, others=OTHERS)
    assert_same_filters(filters(name, params, others=rescaled), expected)
    average = np.eye(8) - 1 / 8
    referenced = [replace(o, covariances=average @ o.covariances @ average) for o in OTHERS]
    assert np.isfinite(filters(name, params, others=referenced)).all()


def test_inputs_that_do_not_fit_the_trials_are_refused():
    with pytest.raises(CalibrationError, match=r"shape \(2, 8, 8\)"):
        filters("ccsp1", {}, others=[PlantedPerson(n_channels=5).as_other()])
    with pytest.raises(CalibrationError, match="not a covariance"):
        filters("icsp", {}, noise=np.zeros((8, 8)))
    with pytest.raises(CalibrationError, match="not a covariance"):
        OtherPerson(MEANS * np.nan, COUNTS)
    with pytest.raises(CalibrationError, match="count of trials"):
        OtherPerson(MEANS, np.array([0, 5]))
    with pytest.raises(CalibrationError, match="an array for each class"):
        OtherPerson(MEANS, COUNTS, [covariances(X)])
    with pytest.raises(CalibrationError, match="3 values for 2 classes"):
        filters("dlcsp-cvdiff", {"gamma": "0,0.1,0.2"})
