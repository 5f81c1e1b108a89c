from dataclasses import replace

import numpy as np
import pytest

from bci_node.errors import InputError
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Event
from bci_node.training.scoring.evaluation import evaluate
from tests.support.models import calibrated, simulated
from tests.support.signals import changed, decode

TEST = {"n_trials": 4, "seed": 1, "rest_seconds": 0}


def probabilities(result):
    return np.array([trial.probabilities for trial in result.trials])


def test_a_trial_is_the_mean_of_the_live_outputs_in_its_interval():
    model, recording = calibrated().model, simulated(**TEST)
    sent = decode(model, recording.data)
    for trial in evaluate(model, [recording]).trials:
        since = (sent.times - trial.onset).round(6)
        inside = (since <= 2.5) & (since - 1 >= 0.5 - 0.04 - 1e-9)
        np.testing.assert_allclose(trial.probabilities, sent.probabilities[inside].mean(axis=0))


def test_labels_are_used_only_to_score():
    model, recording = calibrated().model, simulated(**TEST)
    plain = evaluate(model, [recording])
    swapped = evaluate(model, [recording], ClassSpec.parse("right=left,left=right"))
    np.testing.assert_array_equal(probabilities(swapped), probabilities(plain))
    assert swapped.scores.accuracy == 1 - plain.scores.accuracy


def test_a_damaged_trial_stays_in_the_list_as_a_tie():
    model, recording = calibrated().model, simulated(**TEST)
    result = evaluate(model, [changed(recording, lambda data: data.fill(np.nan))])
    assert (len(result.trials), result.scores.accuracy, result.gated) == (8, 0.5, 1)
    assert any("NaN" in warning for warning in result.warnings)
    cut = evaluate(model, [replace(recording, data=recording.data[:, :5])])
    assert (probabilities(cut) == 0.5).all()


@pytest.mark.parametrize("adapt", [True, False])
def test_adaptation_carries_on_from_file_to_file(adapt):
    recording = simulated(**TEST)
    first, second = np.split(
        probabilities(evaluate(calibrated().model, [recording] * 2, None, adapt)), 2
    )
    assert np.array_equal(first, second) != adapt


def test_files_that_do_not_fit_the_model_are_refused():
    model, recording = calibrated().model, simulated(**TEST)
    with pytest.raises(InputError, match="missing: Fp1"):
        evaluate(model, [replace(recording, data=recording.data[1:], labels=recording.labels[1:])])
    with pytest.raises(InputError, match=r"Markers found: .*'left' \(4\)"):
        evaluate(model, [recording], ClassSpec.parse("left=T1,right=T2"))
    with pytest.raises(InputError, match="names feet"):
        evaluate(model, [recording], ClassSpec.parse("left,feet"))


def test_paced_evaluation_gives_each_cue_one_command():
    model = calibrated().model
    document = evaluate(model, [simulated(**TEST)], paced=True).document()
    trials, commands = document["per_trial"], document["commands"]
    n_right = sum(trial["choice"] == trial["label"] for trial in trials)
    assert (commands["right"], commands["wrong"], commands["missed"]) == (n_right, 8 - n_right, 0)
    assert document["paced"]["answered"] == 1
    assert document["paced"]["accuracy"] == n_right / 8 >= 0.75
    foretold = model.estimate["paced"]["median_seconds"]
    assert document["paced"]["median_seconds"] == pytest.approx(foretold, abs=0.5)


def test_another_false_rate_is_what_calibrating_for_it_would_give():
    model, recording = calibrated().model, simulated(**TEST)
    eager = replace(model, thresholds=model.trade_off.thresholds[-1])
    asked = evaluate(model, [recording], false_rate=30).commands
    assert asked == evaluate(eager, [recording]).commands != evaluate(model, [recording]).commands


def test_a_choice_is_due_by_the_next_cue():
    model, recording = replace(calibrated().model, choice_bound=1e6), simulated(**TEST)
    cues = tuple(Event(onset, "left") for onset in (10, 13, 20))
    trials = evaluate(model, [replace(recording, events=cues)], paced=True).document()["per_trial"]
    assert [trial["choice_seconds"] for trial in trials] == [3, 4, 4]
