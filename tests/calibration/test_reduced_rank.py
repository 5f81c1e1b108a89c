import numpy as np
from scipy.linalg import eigh
from scipy.optimize import minimize

from calibration import ReducedRankCSP
from calibration.spatial.reduced_rank import project, singular_matrices
from tests.support.planted import PlantedPerson, assert_same_filters, covariances

X, Y = PlantedPerson(n_channels=5).trials(24)
TRIALS = covariances(X)


def test_each_class_is_projected_on_its_own_number_of_singular_vectors():
    means = []
    for k, rank in enumerate((2, 5)):
        rows = TRIALS[k::2].reshape(12, -1)
        basis = np.linalg.svd(rows)[2][:rank]
        means.append((rows.mean(axis=0) @ basis.T @ basis).reshape(5, 5))
    fitted = ReducedRankCSP(1, rank=(2, 5)).fit(X, Y)
    assert_same_filters(fitted.filters_, eigh(*means)[1].T[[-1, 0]])


def test_the_features_are_variances_without_the_logarithm():
    fitted = ReducedRankCSP(1, rank=3).fit(X, Y)
    np.testing.assert_allclose(fitted.transform(X), np.mean((fitted.filters_ @ X) ** 2, axis=-1))


def test_the_whole_span_holds_the_mean_even_with_a_huge_trial():
    trials = TRIALS[:8].copy()
    trials[0] *= 1e4
    mean = trials.mean(axis=0)
    np.testing.assert_allclose(project(mean, singular_matrices(trials), 1e-3), mean, atol=1e-7)


def test_a_huge_trial_does_not_take_the_first_singular_vector():
    spoilt = TRIALS.copy()
    spoilt[0, 0, 0] *= 1e4
    assert_same_filters(singular_matrices(spoilt)[0], singular_matrices(TRIALS)[0], 0.02)


def test_dykstra_finds_the_nearest_point_of_the_intersection():
    basis, mean = singular_matrices(TRIALS)[:6], TRIALS.mean(axis=0)
    floor = 1.5 * np.linalg.eigvalsh(mean)[0]
    nearest = minimize(
        lambda c: np.sum((c @ basis - mean.ravel()) ** 2),
        2 * basis @ mean.ravel(),
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda c: eigh((c @ basis).reshape(5, 5))[0] - floor},
        tol=1e-14,
    )
    expected = (nearest.x @ basis).reshape(5, 5)
    assert np.abs(expected - mean).max() > 0.02
    np.testing.assert_allclose(project(mean, basis, floor), expected, atol=2e-3)
