import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest
from sklearn.metrics import cohen_kappa_score

from bci_node.training.data.timeline import Timeline, Trial
from bci_node.training.scoring.command_scores import Course, wolpaw_bits
from bci_node.training.scoring.comparison import sign_test
from bci_node.training.scoring.scores import Scores, calibration_error
from calibration.confidence import Confidence


@given(st.integers(0, 999), st.integers(2, 4), st.integers(10, 200))
def test_the_figures_match_scipy_and_scikit_learn(seed, n_classes, n_trials):
    rng = np.random.default_rng(seed)
    labels = np.r_[0, 1, rng.integers(n_classes, size=n_trials - 2)]
    outputs = rng.random((n_trials, n_classes)) + rng.random() * np.eye(n_classes)[labels]
    scores, n_right = Scores.of(outputs, labels), int(np.sum(outputs.argmax(axis=1) == labels))
    assert scores.kappa == pytest.approx(cohen_kappa_score(labels, outputs.argmax(axis=1)))
    wilson = binomtest(n_right, n_trials).proportion_ci(method="wilson")
    assert scores.interval == pytest.approx(tuple(wilson), abs=1e-6)
    luck = binomtest(n_right, n_trials, np.bincount(labels).max() / n_trials, "greater")
    assert scores.p_value == pytest.approx(luck.pvalue)


def test_the_sign_test_is_a_binomial_test_of_the_differing_trials():
    expected = binomtest(8, 10, alternative="greater").pvalue
    assert sign_test(np.array([1] * 8 + [-1, -1, 0, np.nan])) == pytest.approx(expected)


def test_the_calibration_error_is_the_gap_between_confidence_and_accuracy():
    labels = np.array([0] * 6 + [1] * 4)
    assert calibration_error(np.tile([0.95, 0.05], (10, 1)), labels) == pytest.approx(0.35)


def test_the_gain_is_that_of_the_true_posterior():
    rng = np.random.default_rng(0)
    labels = rng.integers(2, size=5000)
    x = 0.7 * (2 * labels - 1) + rng.normal(size=5000)
    confidence = Confidence.fit(np.c_[-x, x], labels, np.arange(5000), 2, [0, 1])
    assert confidence.gains == pytest.approx([0.7, 0.7], rel=0.08)


@pytest.mark.parametrize(
    ("accuracy", "n_classes", "bits"), [(1, 4, 2), (0.9, 2, 0.531), (0.5, 2, 0), (0.1, 2, 0)]
)
def test_bits_follow_wolpaws_formula(accuracy, n_classes, bits):
    assert wolpaw_bits(accuracy, n_classes) == pytest.approx(bits, abs=1e-3)


def test_a_trial_counts_by_its_first_command_and_rest_by_every_one():
    trials = tuple(Trial(onset, 0, onset + 4) for onset in (10, 20, 30, 40))
    course = Course.of(
        np.arange(1060) / 10,
        Timeline(trials, ((45, 106),)),
        n_classes=2,
        rest_label=None,
        reaction_seconds=0.5,
        window_seconds=1,
        update_rate=10,
    )
    commands = np.zeros(1060, dtype=int)
    commands[[120, 130, 210, 230, 302, 430, 455, 600, 700]] = [1, 2, 2, 1, 1, 1, 1, 1, 2]
    scores = course.score(commands)
    assert (scores.right, scores.wrong, scores.missed, scores.median_seconds) == (2, 1, 1, 2.5)
    assert (scores.rest_seconds, scores.false_per_minute) == (60, 2)
