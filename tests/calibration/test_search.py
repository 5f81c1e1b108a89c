from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from calibration import CSP, MCDCSP, PerClassLoadedCSP, TikhonovCSP, contiguous_folds
from calibration.lda import fit_lda
from calibration.search import floating_selection, plan_stages
from tests.support.planted import PlantedPerson

X, Y = PlantedPerson(n_channels=12, n_times=15).trials(40)
DENSE = PlantedPerson(n_channels=48).trials(20)


@given(st.lists(st.integers(0, 2), max_size=40), st.integers(2, 10))
def test_folds_test_each_trial_once_and_train_on_every_class(extra, n_folds):
    y = np.array([0, 0, *extra, 1, 1, 2, 2])
    folds = contiguous_folds(y, n_folds)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(len(y)))
    for train, test in folds:
        assert sorted([*train, *test]) == list(range(len(y)))
        assert set(y[train]) == {0, 1, 2}
        for k in range(3):
            assert np.all(np.diff(np.flatnonzero(np.isin(np.flatnonzero(y == k), test))) == 1)


def test_mixed_classes_are_cut_into_blocks_of_time():
    assert [test.tolist() for _, test in contiguous_folds([0, 1, 1, 0, 1, 0], 3)] == [
        [0, 1],
        [2, 3],
        [4, 5],
    ]


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_plain_lda_matches_scikit_learn(n_classes):
    rng, y = np.random.default_rng(0), np.arange(60) % n_classes
    features = (rng.standard_normal((60, 4)) + y[:, None]) @ rng.standard_normal((4, 4))
    coef, intercept = fit_lda(features, y, shrinkage=0)
    expected = LinearDiscriminantAnalysis(solver="lsqr").fit(features, y).predict_proba(features)
    np.testing.assert_allclose(softmax(features @ coef.T + intercept, axis=1), expected, atol=1e-6)


def test_the_shrunk_lda_copes_with_more_features_than_trials_and_a_constant_one():
    rng, y = np.random.default_rng(0), np.arange(420) % 2
    features = rng.standard_normal((420, 40)) + 0.7 * y[:, None]
    features[:, 0] = 3
    coef, intercept = fit_lda(features[:20], y[:20])
    assert np.mean((features[20:] @ coef.T + intercept).argmax(axis=1) == y[20:]) > 0.9


def test_the_search_picks_what_refitting_every_fold_would():
    def errors(alpha):
        wrong = 0
        for train, test in contiguous_folds(Y, 5):
            features = TikhonovCSP(1, alpha=alpha).fit(X[train], Y[train]).transform(X)
            coef, intercept = fit_lda(features[train], Y[train])
            wrong += np.sum((features[test] @ coef.T + intercept).argmax(axis=1) != Y[test])
        return wrong

    each = {alpha: errors(alpha) for alpha in TikhonovCSP.parameters["alpha"].grid}
    assert (
        each[TikhonovCSP(1).fit(X, Y).chosen_["alpha"]] == min(each.values()) < max(each.values())
    )


def test_cross_validation_takes_enough_pairs_for_all_the_sources():
    person = PlantedPerson(n_channels=12, n_times=30, contrast=1)
    sources, y = person.sources(200)
    sources[y == 0, :4] *= 1.15
    sources[y == 1, 4:8] *= 1.15
    fitted = CSP("cv").fit(person.mixing @ sources, y)
    assert len(fitted.filters_) == 2 * fitted.chosen_["n_pairs"] >= 8


def test_threads_choose_the_same_and_progress_rises_to_one():
    heard = []
    threaded = TikhonovCSP("cv", n_jobs=2, progress=heard.append).fit(*DENSE)
    assert threaded.chosen_ == TikhonovCSP("cv").fit(*DENSE).chosen_
    assert heard == sorted(heard)
    assert len(heard) > 10
    assert heard[-1] == 1


@pytest.mark.parametrize("estimator", [TikhonovCSP, MCDCSP])
def test_progress_can_cancel(estimator):
    def cancel(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        estimator(n_jobs=2, progress=cancel).fit(*DENSE)


def test_beyond_two_classes_a_value_for_each_is_searched_one_class_at_a_time():
    assert len(plan_stages({"g": (0, 1, 2)}, ["g"], 2)[0]({})) == 9
    shared, *each = plan_stages({"g": (0, 1, 2)}, ["g"], 3)
    assert [s["g"] for s in shared({})] == [(0, 0, 0), (1, 1, 1), (2, 2, 2)]
    assert [s["g"] for s in each[1]({"g": (1, 1, 1)})] == [(1, 0, 1), (1, 1, 1), (1, 2, 1)]
    assert (
        len(PerClassLoadedCSP(1).fit(*PlantedPerson(n_classes=3).trials(18)).chosen_["gamma"]) == 3
    )


def test_floating_selection_drops_an_early_favourite():
    losses = {subset: 9 for size in range(1, 5) for subset in combinations(range(4), size)}
    losses |= {(0,): 5, (0, 1): 4, (0, 1, 2): 3, (1, 2): 1}
    assert floating_selection(4, lambda subset: (losses[subset],), most=4) == (1, 2)
