"""The estimators as scikit-learn, MNE, help() and a type checker meet them."""

import inspect
import re
import subprocess
import sys
from pathlib import Path
from typing import get_overloads

import mne
import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline

import calibration
from calibration import CSP, MCDCSP, MMCSP, CalibrationError, TikhonovCSP
from tests.support.planted import PlantedPerson

X, Y = PlantedPerson(n_channels=5, contrast=3).trials(24)


def decoder(estimator):
    return make_pipeline(estimator, LinearDiscriminantAnalysis())


def as_epochs(bads=("c",)):
    """X on the good EEG channels, beside a bad one and a trigger that give the class away."""
    telltale = np.random.default_rng(0).standard_normal((24, 2, 100)) * (1 + 9 * Y[:, None, None])
    info = mne.create_info([*"abdef", "c", "STI"], 100.0, [*["eeg"] * 6, "stim"])
    info["bads"] = list(bads)
    return mne.EpochsArray(np.concatenate([X, telltale], axis=1), info, verbose=False)


@pytest.mark.parametrize("estimator", [CSP(1), MCDCSP(1, average="inliers", scale="mad")])
def test_prepared_trials_cross_validate_as_the_epochs_do(estimator):
    prepared, expected = (
        cross_val_predict(decoder(estimator), trials, Y, cv=3, method="decision_function")
        for trials in (estimator.prepare(X), X)
    )
    np.testing.assert_allclose(prepared, expected)


@pytest.mark.parametrize("average", ["mean", "inliers"])
def test_plain_csp_stays_plain_on_trials_that_a_robust_method_prepared(average):
    found = CSP(average=average).fit(MCDCSP().prepare(X), Y).filters_
    np.testing.assert_allclose(found, CSP(average=average).fit(X, Y).filters_)


@pytest.mark.parametrize(
    ("preparer", "fitter", "message"),
    [
        (MCDCSP(), MMCSP(), "prepared by MCDCSP.*needs those of MMCSP"),
        (MCDCSP(), MCDCSP(components=2), "components=2"),
        (MMCSP(), CSP(average="inliers"), "prepared by MMCSP"),
        (CSP(), MMCSP(), "own prepare"),
        (CSP(), CSP(scale="mad"), "own prepare"),
    ],
)
def test_trials_that_lack_this_methods_own_estimate_are_refused(preparer, fitter, message):
    with pytest.raises(CalibrationError, match=message):
        fitter.fit(preparer.prepare(X), Y)


def test_of_epochs_only_the_good_eeg_channels_are_used():
    fitted = CSP().fit(as_epochs(), Y)
    assert fitted.ch_names_ == tuple("abdef")
    np.testing.assert_allclose(fitted.filters_, CSP().fit(X, Y).filters_)
    scores = [cross_val_score(decoder(CSP(1)), trials, Y, cv=3) for trials in (as_epochs(), X)]
    np.testing.assert_allclose(*scores)


def test_later_epochs_are_matched_by_name():
    fitted = CSP().fit(as_epochs(), Y)
    shuffled = as_epochs(bads=()).reorder_channels([*"fcedba"])
    np.testing.assert_allclose(fitted.transform(shuffled), fitted.transform(X))
    with pytest.raises(CalibrationError, match="use a, which these epochs lack or mark as bad"):
        fitted.transform(as_epochs(bads=["a"]))
    with pytest.raises(CalibrationError, match="other channels"):
        fitted.transform(fitted.prepare(as_epochs(bads=["a"])))
    with pytest.raises(CalibrationError, match="no EEG channel"):
        CSP().fit(as_epochs(bads="abcdef"), Y)


@pytest.mark.parametrize("y", [np.linspace(0, 1, 24), np.arange(24), np.where(Y, 1, np.nan)])
def test_labels_that_are_not_classes_are_refused(y):
    with pytest.raises(CalibrationError, match="looks continuous"):
        CSP().fit(X, y)


def test_features_have_names_and_can_come_as_a_data_frame():
    fitted = TikhonovCSP(1, alpha=0.01).set_output(transform="pandas").fit(X, Y.astype(float))
    assert fitted.n_features_in_ == 5
    assert fitted.get_feature_names_out().tolist() == ["tikhonovcsp0", "tikhonovcsp1"]
    for trials in (X, fitted.prepare(X)):
        assert fitted.transform(trials).columns.tolist() == ["tikhonovcsp0", "tikhonovcsp1"]


@pytest.mark.parametrize("name", sorted(set(calibration.__all__) - {"METHODS", "CalibrationError"}))
def test_a_public_names_own_docstring_lists_every_parameter(name):
    public = getattr(calibration, name)
    section = inspect.cleandoc(public.__doc__).split("Parameters\n----------\n")[1].split("\n\n")[0]
    listed = ", ".join(re.findall(r"^\w+(?:, \w+)*", section, re.MULTILINE)).split(", ")
    fullest = [public, *get_overloads(public)][-1]
    assert sorted(listed) == sorted(inspect.signature(fullest).parameters)


def test_a_type_checker_sees_the_names_that_load_lazily(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("from calibration import TikhonovCSP, TikonovCSP\nTikhonovCSP(alhpa=1)\n")
    # Reading numpy's own types would take ten times as long.
    quick = ["--no-site-packages", "--follow-imports=silent", f"--cache-dir={tmp_path}"]
    # Wine 8 cannot load the native parser, and a code page may lack the letters of the path.
    checked = subprocess.run(
        [sys.executable, "-X", "utf8", "-m", "mypy", "--no-native-parser", *quick, script],
        cwd=Path(calibration.__file__).parents[1],
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert 'has no attribute "TikonovCSP"' in checked.stdout
    assert 'Unexpected keyword argument "alhpa"' in checked.stdout
    assert "Found 2 errors" in checked.stdout
