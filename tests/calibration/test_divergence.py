from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import approx_fprime

from calibration import CSP, CalibrationError, TDivergenceCSP, make_estimator
from calibration.spatial.divergence_csp import climb, neighbours, on_subspace, trial_pairs
from calibration.spatial.divergence_formulas import Pairs, beta_divergence, t_divergence
from tests.support.planted import PlantedPerson, assert_same_filters, class_means, covariances

TWO = np.array([[[1, 0.3], [0.3, 0.6]], [[0.4, -0.1], [-0.1, 1.5]]]).T
ONE_WAY = [Pairs(np.array([[0]]), np.array([[1]]), np.ones((1, 1)))]
BOTH_WAYS = [Pairs(np.array([[0, 1]]), np.array([[1, 0]]), np.ones((1, 2)))]
X, Y = PlantedPerson(n_channels=5, n_times=40).trials(13)
SIDES = np.array([Y == 0, Y == 1]) * np.linspace(1, 2, 13)
SETTINGS = {
    "beta-div": {"beta": 0.2},
    "beta-div-stationary": {"beta": 0.2, "stationarity": 0.3},
    "t-div": {"t": 1.2},
}


@pytest.mark.parametrize(
    ("beta", "expected"),
    [(0.1, 0.76919072), (0.5, 0.14625610), (1, 0.02811379), (1e-7, 1.29012961)],
)
def test_the_symmetric_beta_divergence_matches_known_values(beta, expected):
    assert beta_divergence(TWO, BOTH_WAYS, beta)[0] == pytest.approx(expected, rel=2e-6)


def test_the_directed_beta_divergence_matches_its_integral():
    p, q, beta = stats.norm(0, 0.7).pdf, stats.norm(0, 1.6).pdf, 0.3

    def integrand(x):
        own = p(x) ** (1 + beta) / beta + q(x) ** (1 + beta)
        return own / (1 + beta) - p(x) * q(x) ** beta / beta

    found = beta_divergence(np.array([[[0.7**2, 1.6**2]]]), ONE_WAY, beta)[0]
    assert found == pytest.approx(quad(integrand, -20, 20)[0])


def test_the_t_divergence_matches_its_integral():
    t, scales = 1.25, np.array([0.7, 1.6])

    def directed(p, q):
        escort = quad(lambda x: p(x) ** t, -np.inf, np.inf)[0]
        gap = quad(lambda x: p(x) ** t * (p(x) ** (1 - t) - q(x) ** (1 - t)), -np.inf, np.inf)[0]
        return gap / (1 - t) / escort

    p, q = (stats.t(2 / (t - 1) - 1, 0, scale).pdf for scale in scales)
    found = t_divergence(scales[None, None] ** 2, BOTH_WAYS, t)[0]
    assert found == pytest.approx(directed(p, q) + directed(q, p))


def test_the_t_divergence_tends_to_kullback_leibler():
    assert t_divergence(TWO, BOTH_WAYS, 1 + 1e-6)[0] == pytest.approx(1.29012961, rel=1e-5)


@pytest.mark.parametrize("pairing", ["i-vs-i", "i-vs-j"])
@pytest.mark.parametrize(("divergence", "order"), [(beta_divergence, 0.3), (t_divergence, 1.2)])
def test_the_gradient_matches_finite_differences(divergence, order, pairing):
    to_last = Pairs(np.arange(12)[None], np.full((1, 12), 12), np.full((1, 12), -0.02))
    terms = [*trial_pairs(SIDES, pairing), to_last]
    evaluate = partial(on_subspace, lambda c: divergence(c, terms, order), covariances(X))
    columns = np.random.default_rng(0).standard_normal((5, 3))
    numeric = approx_fprime(columns.ravel(), lambda flat: evaluate(flat.reshape(5, 3))[0], 1e-7)
    np.testing.assert_allclose(evaluate(columns)[1].ravel(), numeric, atol=1e-4 * np.ptp(numeric))


def test_all_with_all_is_the_weighted_mean_over_single_pairs():
    stack = covariances(X).T
    pairs = [(i, j) for i in np.flatnonzero(Y == 0) for j in np.flatnonzero(Y == 1)]
    each = [beta_divergence(stack[..., pair], BOTH_WAYS, 0.2)[0] / 2 for pair in pairs]
    expected = np.average(each, weights=[SIDES[0, i] * SIDES[1, j] for i, j in pairs])
    assert beta_divergence(stack, trial_pairs(SIDES, "i-vs-j"), 0.2)[0] == pytest.approx(expected)


def test_equal_classes_pair_in_order_and_unequal_ones_by_nearness_in_time():
    assert neighbours(np.array([0, 1, 2]), np.array([3, 4, 9]))[1].tolist() == [3, 4, 9]
    few, many = neighbours(np.array([1, 8]), np.array([0, 2, 3, 6, 7]))
    assert (few.tolist(), many.tolist()) == ([1, 1, 1, 8, 8], [0, 2, 3, 6, 7])


@pytest.mark.parametrize(("divergence", "order"), [(beta_divergence, 0.3), (t_divergence, 1.2)])
def test_the_climb_reaches_the_best_plane_of_a_brute_force_search(divergence, order):
    person = PlantedPerson(n_channels=3, contrast=3)
    sources, y = person.sources(20)
    trials, terms = covariances(sources), trial_pairs(np.eye(2)[:, y], "i-vs-i")

    def objective(projected):
        return divergence(projected, terms, order)

    planes = np.random.default_rng(0).standard_normal((500, 3, 2))
    best = max(on_subspace(objective, trials, plane)[0] for plane in planes)
    found = climb(objective, trials, np.array([[1, 0], [0, 1], [0.6, -0.5]]))
    assert best <= on_subspace(objective, trials, found)[0] < 1.02 * best


@pytest.mark.parametrize("pairing", ["i-vs-i", "i-vs-j"])
@pytest.mark.parametrize("name", SETTINGS)
def test_identical_trials_give_plain_csp(name, pairing):
    means = class_means(*PlantedPerson(contrast=4).trials(40))
    # The KL limit is where the theorem that links the two holds.
    limit = {"t": 1.001} if name == "t-div" else {"beta": 0.001}
    estimator = make_estimator(name, SETTINGS[name] | limit | {"pairing": pairing}, n_pairs=1)
    expected = CSP(1).fit(means[Y], Y).filters_
    assert_same_filters(estimator.fit(means[Y], Y).filters_, expected, 1e-5)


@pytest.mark.parametrize("name", SETTINGS)
def test_the_filters_diagonalise_both_class_means_and_depend_on_the_pairing(name):
    fitted = [
        make_estimator(name, SETTINGS[name] | {"pairing": pairing}, n_pairs=2).fit(X, Y).filters_
        for pairing in ("i-vs-i", "i-vs-j")
    ]
    assert not np.allclose(*fitted, atol=1e-3)
    for projected in fitted[0] @ class_means(X, Y) @ fitted[0].T:
        np.testing.assert_allclose(projected, np.diag(np.diag(projected)), atol=1e-8)


def test_without_its_penalty_the_stationary_form_is_the_plain_one():
    plain = make_estimator("beta-div", {"beta": 0.2}, n_pairs=1).fit(X, Y)
    params = {"beta": 0.2, "stationarity": 0}
    stationary = make_estimator("beta-div-stationary", params, n_pairs=1).fit(X, Y)
    assert_same_filters(stationary.filters_, plain.filters_)


def test_t_stays_under_its_limit_for_the_number_of_filters():
    with pytest.raises(CalibrationError, match=r"must be under 1\.5"):
        TDivergenceCSP(2, t=1.5).fit(X, Y)
    assert TDivergenceCSP("cv", t=1.5).fit(X, Y).chosen_["n_pairs"] == 1
    assert TDivergenceCSP(2).fit(X, Y).chosen_["t"] < 1.5
