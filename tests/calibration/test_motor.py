import numpy as np
import pytest

from bci_node.recordings.positions import electrode_positions
from calibration.lda import fit_lda
from calibration.motor import MotorMap

CAP = ["Fz", "C3", "Cz", "C4", "Pz", "Oz"]


def weights(classes, labels=CAP):
    found = MotorMap.of(classes, electrode_positions(labels))
    if found is None:
        return None
    difference = found.weights[1] - found.weights[0]
    return {labels[e]: w for e, w in zip(found.electrodes, difference, strict=True)}


@pytest.mark.parametrize(
    ("classes", "expected"),
    [
        (["left", "right"], {"C3": -1, "C4": 1}),
        (["Right hand", "left_hand"], {"C3": 1, "C4": -1}),
        (["hands", "both feet"], {"C3": 0.5, "Cz": -1, "C4": 0.5}),
        (["grasp", "relax"], {"C3": 0.5, "C4": 0.5}),
    ],
)
def test_a_class_weakens_the_rhythm_over_its_own_cortex(classes, expected):
    assert weights(classes) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("classes", "labels"),
    [
        (["left foot", "right foot"], CAP),
        (["left", "tongue"], CAP),
        (["hands", "grasp"], CAP),
        (["left", "right"], ["Fz", "C3", "Pz", "Oz"]),
        (["left", "right"], ["1", "2", "3"]),
    ],
)
def test_it_has_no_vote_where_the_classes_or_the_electrodes_do_not_allow_one(classes, labels):
    assert weights(classes, labels) is None


def test_it_falls_silent_where_the_trials_contradict_it():
    motor, labels = MotorMap.of(["left", "right"], electrode_positions(CAP)), np.arange(40) % 2
    lead = labels - 0.5 + np.random.default_rng(0).normal(0, 0.7, 40)
    scores = np.c_[-lead, lead]
    assert motor.trust(scores, labels) == 1
    assert motor.trust(scores, 1 - labels) == 0


def test_repeating_each_trials_window_does_not_lessen_the_shrinkage():
    rng, labels = np.random.default_rng(0), np.arange(30) % 2
    features = rng.normal(size=(30, 8)) @ rng.normal(size=(8, 8)) + labels[:, None]
    once = fit_lda(features, labels)[0]
    repeated = np.repeat(features, 9, axis=0), np.repeat(labels, 9)
    np.testing.assert_allclose(fit_lda(*repeated, n_trials=30)[0], once)
    assert not np.allclose(fit_lda(*repeated)[0], once, rtol=0.1)
