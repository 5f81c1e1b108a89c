from dataclasses import asdict, replace

import numpy as np
import pytest

from bci_node.decoding.grade import grade, use
from bci_node.decoding.trade_off import TradeOff
from bci_node.metadata.markers import ClassSpec
from bci_node.report.saving import save_calibration
from bci_node.training.fitting.fit import fit_model
from bci_node.training.scoring.command_scores import CommandScores
from bci_node.training.scoring.scores import Scores
from bci_node.training.settings import FitSettings
from bci_node.training.wording.verdict import advice, summary_lines, tone, verdict
from tests.support.models import calibrated, simulated

CLASSES = ClassSpec.parse("left,right")


def figures(n_correct, n_trials, right, wrong, false_per_minute):
    """A calibration whose model holds only the figures, as one of format 1 does."""
    confusion = (np.eye(2) * n_correct + (1 - np.eye(2)) * (n_trials - n_correct)) / 2
    commands = CommandScores(right, wrong, n_trials - right - wrong, 2, 90, false_per_minute, 1)
    estimate = Scores(confusion).document() | {"commands": asdict(commands)}
    model = replace(calibrated().model, estimate=estimate, trade_off=None)
    return replace(calibrated(), model=model, commands=commands)


@pytest.mark.parametrize(
    ("given", "expected", "words"),
    [
        ((58, 60, 50, 1, 1.0), "good self-paced good", "`bci-node run MODEL`"),
        ((48, 60, 40, 4, 1.0), "usable self-paced good", "`bci-node run MODEL`"),
        ((29, 30, 3, 0, 1.0), "usable paced paced", "3 of 30 cues"),
        ((54, 60, 40, 15, 1.0), "usable paced paced", "15 a wrong one"),
        ((58, 60, 55, 1, 9.0), "good paced paced", "9.0 false commands"),
        ((58, 60, 55, 1, None), "good paced paced", "record some rest"),
        ((40, 60, 5, 1, 1.0), "weak practice doubtful", "bci-node practice"),
        # p = 0.049, but the interval reaches down to 49 %.
        ((20, 30, 20, 0, 1.0), "chance practice bad", "bci-node practice"),
    ],
)
def test_the_commands_count_too(given, expected, words):
    calibration = figures(*given)
    model = calibration.model
    assert f"{grade(model)} {use(model)} {tone(model)}" == expected
    assert words in " ".join(advice(calibration))


@pytest.mark.parametrize(
    ("n_correct", "paced", "expected"), [(42, 0.85, "paced"), (52, 0.65, "practice")]
)
def test_paced_use_goes_by_the_paced_choices(n_correct, paced, expected):
    model = figures(n_correct, 60, 5, 1, 1.0).model
    assert use(replace(model, estimate=model.estimate | {"paced": {"accuracy": paced}})) == expected


def test_the_advice_names_a_false_rate_at_which_the_commands_would_come():
    table = TradeOff((1, 2, 10), ((0.5, 0.5),) * 3, (0.1, 0.7, 0.9), (0, 0, 0), (1, 2, 10))
    base = figures(29, 30, 3, 0, 1.0)
    assert (
        "--false-rate 2, 70 %"
        in advice(replace(base, model=replace(base.model, trade_off=table)))[1]
    )


@pytest.mark.parametrize("commands", [None, "x", {"right": "x"}, {"right": 5, "missed": -9}])
def test_figures_that_make_no_sense_earn_no_self_paced_use(commands):
    model = figures(58, 60, 50, 1, 1.0).model
    assert use(replace(model, estimate=model.estimate | {"commands": commands})) == "paced"


def test_the_skilled_simulated_person_has_control_and_raises_no_doubt():
    estimate = calibrated().model.estimate
    assert (estimate["use"], estimate["doubts"]) == ("self-paced", {})
    assert estimate["grade"] in ("usable", "good")


@pytest.mark.parametrize(
    ("label", "start", "doubt", "words"),
    [("Oz", 0.2, "vision", "occipital (Oz)"), ("C3", -1.5, "early", "before the cue")],
)
def test_a_planted_confound_is_warned_of_everywhere(tmp_path, label, start, doubt, words):
    base = simulated(skill=0, sfreq=125.0)
    times = np.arange(base.data.shape[1]) / base.sfreq
    data = base.data.copy()
    for event in base.events:
        if event.text == "left":
            during = (times > event.onset + start) & (times < event.onset + 4)
            data[base.labels.index(label), during] += 15 * np.sin(2 * np.pi * 10 * times[during])
    recordings = [replace(base, data=data)]
    calibration = fit_model(recordings, CLASSES, FitSettings("csp", update_rate=10))
    model, saved = (
        calibration.model,
        save_calibration(calibration, recordings, tmp_path / "a", False),
    )
    assert model.estimate["accuracy"] > 0.9 and list(saved.document()["doubts"]) == [doubt]
    assert (grade(model), tone(model)) == ("usable", "doubtful") and ", but" in verdict(model)
    assert words in saved.warnings[0]
    assert saved.report_path.read_text(encoding="utf-8").count(saved.warnings[0][:30]) == 1


def test_the_summary_does_not_call_a_command_right():
    base = calibrated()
    trials = (replace(base.trials[0], dropped="cut off"), *base.trials[1:])
    lines = summary_lines(replace(base, trials=trials))
    assert f"Commands: {base.commands.right} correct" in "".join(lines)
    assert "Trials left out: 1 (cut off)" in lines
