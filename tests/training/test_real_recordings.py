"""Floors well under the benchmark's figures: they catch a broken path, not a lost point."""

import pytest

from bci_node.training.fitting.fit import fit_model
from bci_node.training.scoring.evaluation import evaluate
from bci_node.training.settings import FitSettings
from scripts.benchmarks.cases import benchmark_cases


@pytest.fixture(scope="module")
def cases(data_folder):
    return {case.name: case for case in benchmark_cases(data_folder)}


def fitted(case, calibration):
    return fit_model(calibration, case.classes, FitSettings(update_rate=5, rest=case.rest)).model


def score(case):
    calibration, test = case.read()
    return evaluate(fitted(case, calibration), test)


@pytest.mark.parametrize(
    ("name", "doubts"), [("physionet S002", {"vision", "early"}), ("physionet S042", set())]
)
def test_occipital_patterns_and_foreseen_cues_raise_doubts(cases, name, doubts):
    case = cases[name]
    assert set(fitted(case, case.read()[0]).estimate["doubts"]) == doubts


@pytest.mark.parametrize("name", ["grasp-rest sub-04", "physionet S042", "physionet S015 feet"])
def test_an_able_person_gets_commands_and_few_false_ones(cases, name):
    result = score(cases[name])
    commands = result.commands
    assert result.scores.accuracy >= 0.8
    assert commands.right >= 0.35 * (commands.right + commands.wrong + commands.missed)
    assert commands.wrong <= 1
    assert commands.false_per_minute < 3
    assert result.gated < 0.05


def test_the_motor_cortex_carries_a_person_with_few_trials(cases):
    assert score(cases["riken E"]).scores.accuracy >= 0.85


def test_auto_survives_the_next_day(cases):
    result = score(cases["two-days"])
    assert result.scores.accuracy >= 0.68
    assert result.calibration_error < 0.12
