from dataclasses import replace

import numpy as np
import pytest

from bci_node.guided.feedback import Feedback, scores_of
from bci_node.guided.schedule import Step
from bci_node.guided.untrained import untrained_model
from bci_node.metadata.markers import ClassSpec
from bci_node.simulation.session import simulate_session
from bci_node.training.fitting.fit import fit_model
from bci_node.training.scoring.evaluation import evaluate
from bci_node.training.settings import FitSettings

HANDS = ClassSpec.parse("left,right")


def opening(recording, seconds=20):
    """Its first seconds, without a marker."""
    return replace(recording, data=recording.data[:, : round(seconds * recording.sfreq)], events=())


def play(model, recording, **changes):
    """Be the session. Returns the feedback, and each trial's mean bar for every task."""
    feedback = Feedback(recording.labels, True)
    feedback.use(model, recording.sfreq)
    steps = []
    for event in recording.events:
        if (label := HANDS.label_of(event.text)) is not None:
            steps.append((event.onset, Step("cue", 1, 0, label, **changes)))
            steps.append((event.onset + 1, Step("imagery", 3, 0, label, **changes)))
            steps.append((event.onset + 4, Step("pause", 2, 0, **changes)))
    bars, step = [], None
    for start in range(0, recording.data.shape[1], 25):
        eeg = recording.data[:, start : start + 25]
        stamps = (start + 1 + np.arange(eeg.shape[1])) / recording.sfreq
        feedback.push(eeg, stamps)
        when = stamps[-1]
        if steps and when >= steps[0][0]:
            when, step = steps.pop(0)
        feedback.drawn(step, when)
        if step and step.phase == "imagery":
            tasks = (step.label, 1 - step.label, 2)
            bars.append([feedback.bar(replace(step, label=task)) for task in tasks])
    return feedback, np.mean(bars, axis=0)


@pytest.fixture(scope="module")
def recording():
    return simulate_session(HANDS, 10, channels=8, skill=1.0, rest_seconds=10)


@pytest.fixture(scope="module")
def own():
    return fit_model([simulate_session(HANDS, 10, channels=8, skill=1.0, seed=1)], HANDS).model


@pytest.mark.parametrize("classes", ["left,right", "hands,feet", "left,right,feet"])
def test_the_untrained_model_decodes_a_simulated_person_without_a_label(classes):
    recording = simulate_session(classes, 8, skill=1.0, rest_seconds=0)
    model = untrained_model(opening(recording), ClassSpec.parse(classes), FitSettings())
    assert evaluate(model, [recording]).scores.accuracy > 0.8


def test_the_untrained_model_goes_on_without_a_dead_electrode(recording):
    data = recording.data.copy()
    data[recording.labels.index("Cz")] = np.nan
    spoilt = replace(recording, data=data)
    model = untrained_model(opening(spoilt), HANDS, FitSettings())
    assert "Cz" not in model.channels
    assert evaluate(model, [spoilt]).scores.accuracy > 0.8


def test_there_is_no_untrained_model_where_nothing_is_known(recording):
    start, settings = opening(recording), FitSettings()
    numbered = replace(start, labels=tuple("12345678"), labelled=False)
    assert untrained_model(start, ClassSpec.parse("music,maths"), settings) is None
    assert untrained_model(numbered, HANDS, settings) is None
    assert untrained_model(replace(start, data=0 * start.data), HANDS, settings) is None
    assert untrained_model(opening(recording, 2), HANDS, settings) is None
    assert untrained_model(start, HANDS, FitSettings(band=(35, 70))) is None


def test_a_given_model_scores_every_trial_as_evaluate_does(own, recording):
    feedback, (cued, other, relaxed) = play(own, recording)
    expected = evaluate(own, [recording])
    np.testing.assert_allclose(
        [result.probabilities for result in feedback.results],
        [trial.probabilities for trial in expected.trials],
        atol=1e-9,
    )
    assert scores_of(feedback.runs[0]).accuracy == expected.scores.accuracy
    assert cued > 0.6 and other < 0.2 and relaxed < 0.5


def test_the_warm_up_is_not_scored(own, recording):
    assert not play(own, recording, warm_up=True)[0].results


def test_a_trial_without_clean_signal_is_no_hit_and_counts_as_chance(own, recording):
    feedback, bars = play(own, replace(recording, data=0 * recording.data))
    assert not any(result.hit or result.decoded for result in feedback.results)
    assert scores_of(feedback.results).accuracy == 0.5 and not bars.any()


def test_the_persons_own_model_takes_over_only_when_it_does_as_well(own, recording):
    feedback, _ = play(untrained_model(opening(recording), HANDS, FitSettings()), recording)
    scored = scores_of(feedback.results).accuracy
    assert feedback.is_beaten_by(replace(own, estimate={"accuracy": scored}))
    assert not feedback.is_beaten_by(replace(own, estimate={"accuracy": scored - 0.05}))
