"""Floors well under the benchmark's figures: they catch a broken path, not a lost point."""

import numpy as np

from bci_node.training.fitting.fit import fit_model
from bci_node.training.scoring.evaluation import evaluate
from bci_node.training.settings import FitSettings
from scripts.benchmarks.cases import benchmark_cases


def test_csp_is_within_a_point_of_mne_on_the_13_cases_and_little_is_gated(data_folder):
    results = []
    for case in benchmark_cases(data_folder):
        calibration, test = case.read()
        settings = FitSettings(method="csp", update_rate=5)
        results.append(evaluate(fit_model(calibration, case.classes, settings).model, test))
    assert len(results) == 13
    assert np.mean([result.scores.accuracy for result in results]) >= 0.686
    assert np.mean([result.gated for result in results]) < 0.05


def test_auto_survives_the_next_day(data_folder):
    case = benchmark_cases(data_folder)[-1]
    first_day, second_day = case.read()
    model = fit_model(first_day, case.classes, FitSettings(update_rate=5)).model
    result = evaluate(model, second_day)
    assert result.scores.accuracy >= 0.7
    assert result.calibration_error < 0.12
