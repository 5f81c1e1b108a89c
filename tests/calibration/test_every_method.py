"""What holds for every row of the table of methods."""

import json
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import calibration
from calibration import METHODS, CalibrationError, OtherPerson, contiguous_folds, make_estimator
from tests.support.planted import (
    NEED_EPOCHS,
    PlantedPerson,
    accuracy,
    alignment,
    assert_same_filters,
    covariances,
    mild_params,
    ring,
)

PERSON = PlantedPerson(n_channels=6, contrast=3)
TRAIN, TEST = PERSON.trials(20), PERSON.trials(100, seed=1)
every_method = pytest.mark.parametrize("name", METHODS)


def fixed(name, person=PERSON, **options):
    return person.estimator(name, mild_params(name), **{"n_pairs": 1} | options)


def through(matrix, estimator):
    """The estimator, with its inputs as they would be on channels mixed by this matrix."""
    params = estimator.get_params()
    if "others" in params:
        others = [
            replace(o, covariances=matrix @ o.covariances @ matrix.T) for o in params["others"]
        ]
        estimator.set_params(others=others)
    if "noise" in params:
        estimator.set_params(noise=matrix @ params["noise"] @ matrix.T)
    if "positions" in params:
        estimator.set_params(positions=np.resize(params["positions"], (len(matrix), 3)))
    return estimator


def test_the_table_holds_the_23_methods_and_each_is_exported():
    assert len(METHODS) == 23
    for method in METHODS.values():
        assert getattr(calibration, method.estimator.__name__) is method.estimator


def test_importing_the_package_does_not_load_scikit_learn():
    code = "import sys, calibration.features; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@every_method
def test_a_search_recovers_the_planted_sources_whatever_the_unit(name):
    X, y = TRAIN
    microvolts = PERSON.estimator(name, n_pairs=1).fit(X, y)
    assert np.all(alignment(microvolts.patterns_, PERSON.mixing.T[:2]) > 0.95)
    assert microvolts.filter_classes_.tolist() == [0, 1]
    json.dumps(microvolts.chosen_)

    volts = PERSON.estimator(name, n_pairs=1).fit(X * 1e-6, y)
    np.testing.assert_allclose(volts.transform(X * 1e-6), microvolts.transform(X), atol=1e-4)
    np.testing.assert_allclose(volts.patterns_ * 1e6, microvolts.patterns_, atol=1e-4)


@every_method
def test_it_works_in_a_pipeline_under_grid_search(name):
    X, y = TRAIN
    names = np.array(["left", "right"])
    estimator = fixed(name)
    assert clone(estimator).get_params().keys() == estimator.get_params().keys()
    pipeline = Pipeline([("filters", estimator), ("lda", LinearDiscriminantAnalysis())])
    grid = {"filters__n_pairs": [1, 2]}
    search = GridSearchCV(pipeline, grid, cv=contiguous_folds(y, 2), error_score="raise")
    search = pickle.loads(pickle.dumps(search.fit(X, names[y])))
    assert search.score(TEST[0], names[TEST[1]]) > 0.9


@every_method
def test_covariances_give_the_same_as_epochs_or_are_refused(name):
    X, y = TRAIN
    if name in NEED_EPOCHS:
        with pytest.raises(CalibrationError, match="Pass epochs"):
            fixed(name).fit(covariances(X), y)
    else:
        expected = fixed(name).fit_transform(X, y)
        np.testing.assert_allclose(
            fixed(name).fit_transform(covariances(X), y), expected, atol=1e-6
        )


@every_method
def test_a_dead_channel_changes_nothing(name):
    X, y = TRAIN
    pad = np.eye(7, 6)
    padded = through(pad, fixed(name)).fit(pad @ X, y)
    assert not padded.filters_[:, 6].any()
    assert_same_filters(padded.filters_[:, :6], fixed(name).fit(X, y).filters_, 1e-6)


@every_method
@pytest.mark.parametrize(
    "matrix",
    [(np.eye(7) - 1 / 7)[:, :6], np.eye(6)[[0, 1, 2, 3, 4, 5, 0]]],
    ids=["average reference", "bridged pair"],
)
def test_a_lost_rank_does_no_harm(name, matrix):
    train, test = (((matrix @ X).astype(np.float32), y) for X, y in (TRAIN, TEST))
    assert accuracy(through(matrix, fixed(name)), train, test) > 0.95


@every_method
def test_three_unequal_classes_each_get_their_source(name):
    person = replace(PERSON, n_classes=3, contrast=4)
    X, y = person.trials(36)
    kept = (y != 2) | (np.arange(36) < 24)
    fitted = fixed(name, person).fit(X[kept], y[kept])
    assert fitted.filters_.shape == (6, 6)
    assert np.all(alignment(fitted.patterns_[::2], person.mixing.T[:3]) > 0.9)
    assert accuracy(fitted, (X[kept], y[kept]), person.trials(90, seed=1)) > 0.9


@every_method
def test_all_the_options_combine_with_it(name):
    for average, scale in (("inliers", "mad"), ("reweighted", "mean-abs")):
        options = {"average": average, "scale": scale, "ranking": "median-ratio"}
        n_pairs = "cv" if average == "inliers" else 2
        assert accuracy(fixed(name, n_pairs=n_pairs, **options), TRAIN, TEST) > 0.85


@every_method
@pytest.mark.parametrize(("n_channels", "n_times"), [(2, 50), (3, 50), (16, 5)])
def test_few_channels_or_samples_and_a_flat_trial_give_finite_features(name, n_channels, n_times):
    X = np.random.default_rng(0).standard_normal((6, n_channels, n_times))
    X[0] = 0
    X[1, :, n_times // 3 :] = 0
    y = np.arange(6) % 2
    inputs = {
        "others": [OtherPerson(np.array([np.eye(n_channels)] * 2), np.array([9, 9]))],
        "noise": np.ones((n_channels, n_channels)),
        "positions": ring(n_channels),
    }
    features = fixed(name, n_pairs="cv", **inputs).fit_transform(X, y)
    assert np.isfinite(features).all()


@pytest.mark.parametrize(
    ("name", "advice"),
    [("icsp", "--noise"), ("srcsp", "--montage")]
    + [(name, "--others") for name in ("wtrcsp", "ccsp1", "ccsp2", "glrcsp", "ssrcsp")],
)
def test_it_says_what_it_lacks(name, advice):
    with pytest.raises(CalibrationError, match=advice):
        make_estimator(name)
    assert METHODS[name].needs == (() if name == "srcsp" else (advice,))


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("cps", {}, "no method 'cps'. Choose from csp, trcsp"),
        ("csp", {"alpha": "1"}, "It has none"),
        ("trcsp", {"beta": "1"}, "It has: alpha"),
        ("trcsp", {"alpha": "-1"}, "a number from 0 up"),
        ("trcsp", {"alpha": "nan"}, "a number from 0 up"),
        ("trcsp", {"alpha": "0,1"}, "a number from 0 up"),
        ("dlcsp-cv", {"gamma": "2"}, "from 0 to 1"),
        ("reduced-rank", {"rank": "1.5"}, "whole number"),
        ("beta-div", {"pairing": "all"}, "one of i-vs-i, i-vs-j"),
    ],
)
def test_a_bad_name_or_parameter_is_refused_with_the_choices(name, params, message):
    with pytest.raises(CalibrationError, match=message):
        make_estimator(name, params)


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("trcsp", {"alpha": "0"}),
        ("wtrcsp", {"alpha": "0"}),
        ("srcsp", {"alpha": "0", "radius": "1"}),
        ("icsp", {"alpha": "0"}),
        ("dlcsp-cv", {"gamma": "0"}),
        ("dlcsp-cvdiff", {"gamma": "0"}),
        ("ccsp1", {"beta": "0"}),
        ("ccsp2", {"beta": "0"}),
        ("glrcsp", {"beta": "0", "gamma": "0"}),
        ("ssrcsp", {"beta": "0"}),
        ("maxmin", {"delta": "0"}),
        ("maxmin-pca", {"delta": "0", "over": "trials"}),
        ("reduced-rank", {"rank": "10"}),
    ],
)
@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_neutral_setting_is_plain_csp(name, params, n_classes):
    person = replace(PERSON, n_classes=n_classes)
    X, y = person.trials(20)
    neutral = person.estimator(name, params, n_pairs=2).fit(X, y)
    assert_same_filters(neutral.filters_, make_estimator("csp", n_pairs=2).fit(X, y).filters_)


@every_method
def test_a_glitch_of_ten_million_times_the_signal_gives_finite_features(name):
    X, y = TRAIN
    spoilt = X.copy()
    spoilt[4, :2, 30] = 1e7
    assert np.isfinite(fixed(name, n_pairs=2).fit(spoilt, y).transform(X)).all()
