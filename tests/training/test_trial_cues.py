from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Event, Recording
from bci_node.training.data.timeline import read_timeline
from bci_node.training.fitting.fit import fit_model
from bci_node.training.settings import FitSettings

CLASSES = ClassSpec.parse("left,right")
NAMES = ["left", "right", "right", "left", "left", "left", "right", "left", "right", "right"] * 2


def recording(events, **fields):
    data = np.random.default_rng(0).normal(0, 10, (3, 100 * round(events[-1].onset + 6)))
    events = tuple(sorted(events, key=lambda event: event.onset))
    return Recording(Path("run"), data, 100.0, ("C3", "Cz", "C4"), True, events, **fields)


def cued(every, repeats=(0.0,)):
    return [Event(3 + every * i + at, name) for i, name in enumerate(NAMES) for at in repeats]


@pytest.mark.parametrize(("every", "resent"), [(7, 0.1), (7, 0.3), (10, 2.03), (14, 3.0)])
def test_a_label_that_is_resent_is_one_trial(every, resent):
    events = cued(every, np.arange(0, every / 2, resent))
    timeline = read_timeline(recording(events), CLASSES, (0.5, 2.5))
    assert [trial.onset for trial in timeline.trials] == [3 + every * i for i in range(20)]
    assert f"begin no trial: {len(events) - 20}" in timeline.notes[0]


@pytest.mark.parametrize(("every", "interval"), [(3, (0.5, 2.5)), (2, (0, 2)), (4, (0.5, 4.5))])
def test_trials_laid_end_to_end_are_all_kept(every, interval):
    timeline = read_timeline(recording(cued(every)), CLASSES, interval)
    assert (len(timeline.trials), timeline.notes) == (20, ())


def test_no_two_trials_share_signal():
    rng = np.random.default_rng(0)
    for _ in range(50):
        onsets = np.cumsum(rng.exponential(rng.uniform(0.3, 5), 30))
        events = [Event(float(at), str(rng.choice(CLASSES.names))) for at in onsets]
        length = rng.uniform(1, 5)
        trials = read_timeline(recording(events), CLASSES, (0.5, 0.5 + length)).trials
        assert (np.diff([trial.onset for trial in trials]) > length - 0.06).all()


def test_cues_that_a_loss_of_samples_brought_together_are_two_trials():
    events = [Event(3, "left"), Event(4, "left")]
    lossy = recording(events, gaps=(350,), gap_seconds=(6.0,))
    assert len(read_timeline(lossy, CLASSES, (0.5, 2.5)).trials) == 2


@pytest.mark.parametrize(
    ("mark", "starts", "bad"),
    [
        (Event(12.4, "BAD_moved", 5.2), False, [1, 2]),
        (Event(12.6, "BAD_blink", 4.8), False, []),
        (Event(8, "1023"), True, [1]),
        (Event(14, "1023"), True, [1]),
        (Event(8, "1023"), False, [1]),
        (Event(10, "1023"), False, [1]),
    ],
)
def test_a_bad_mark_spoils_its_own_trials(mark, starts, bad):
    events = cued(7) + [Event(1 + 7 * i, "768") for i in range(20) if starts]
    trials = read_timeline(recording(events, bad=(mark,)), CLASSES, (0.5, 2.5)).trials
    assert [i for i, trial in enumerate(trials) if trial.marked_bad] == bad


def test_the_rejection_of_another_class_spares_the_next_trial():
    events = [Event(1, "768"), Event(3, "771"), Event(8, "768"), Event(10, "769")]
    marked = recording(events, bad=(Event(1, "1023"),))
    assert not read_timeline(marked, CLASSES, (0.5, 2.5)).trials[0].marked_bad


def test_a_calibration_on_resent_noise_counts_trials_and_says_what_it_left_out():
    noise = replace(recording(cued(7, np.arange(0, 3.5, 0.3))), bad=(Event(3, "BAD_", 3),))
    calibration = fit_model([noise], CLASSES, FitSettings(method="csp"))
    assert calibration.model.estimate["trials"] == 19
    assert calibration.model.estimate["p_value"] > 0.05
    assert calibration.trials[0].dropped == "a bad mark in the file"
    assert any("repeat the cue" in warning for warning in calibration.warnings)
