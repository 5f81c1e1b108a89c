from dataclasses import replace

import numpy as np
import pytest

from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Event
from bci_node.training.data.timeline import read_timeline
from bci_node.training.data.trial_ends import imagery_seconds
from bci_node.training.fitting.fit import fit_model
from bci_node.training.settings import FitSettings
from tests.support.models import simulated

CLASSES = ClassSpec.parse("left,right")
LENGTHS = [5.0, 1.8, 3.1, 7.5, 2.2]
CUES = [Event(12.0 * i, "left") for i in range(5)]


def after_cues(text, delays, duration=(0,) * 5):
    return [Event(c.onset + d, text, x) for c, d, x in zip(CUES, delays, duration, strict=True)]


@pytest.mark.parametrize(
    ("others", "expected"),
    [
        *((after_cues(end, LENGTHS), LENGTHS) for end in ("trial-end", "800", "33549", "Hit")),
        (after_cues("781", [1] * 5, np.subtract(LENGTHS, 1)), LENGTHS),
        (after_cues("stop", [4] * 5) + after_cues("800", [7] * 5), [4] * 5),
        (after_cues("781", [1] * 5), [np.nan] * 5),
        (after_cues("800", [1] * 5), [np.nan] * 5),
        (after_cues("blink", LENGTHS), [np.nan] * 5),
    ],
)
def test_each_trial_ends_where_the_recording_says(others, expected):
    events = sorted(CUES + others, key=lambda event: event.onset)
    np.testing.assert_allclose(imagery_seconds(events, CUES, 2.5), expected)


def test_a_cues_duration_counts_unless_it_is_only_the_pictures():
    stated = [replace(cue, duration=d) for cue, d in zip(CUES, LENGTHS, strict=True)]
    np.testing.assert_allclose(imagery_seconds(stated, stated, 2.5), LENGTHS)
    shown = [replace(cue, duration=1.25) for cue in CUES]
    assert np.isnan(imagery_seconds(shown, shown, 2.5)).all()


def test_nothing_is_learnt_from_after_the_end_of_a_trial_that_was_won():
    recording = simulated(n_trials=8, rest_seconds=0)
    cues = [e for e in recording.events if CLASSES.label_of(e.text) is not None]
    events = sorted(cues + [Event(c.onset + 1.4, "hit") for c in cues], key=lambda e: e.onset)
    won, data = replace(recording, events=tuple(events)), recording.data.copy()
    for cue in cues:
        data[0, round((cue.onset + 2) * won.sfreq) : round((cue.onset + 2.2) * won.sfreq)] *= 1.5
    first, second = (
        fit_model([each], CLASSES, FitSettings(method="csp")).model.class_covariances[0, :, 0, 0]
        for each in (won, replace(won, data=data))
    )
    np.testing.assert_allclose(first, second, rtol=1e-3)


def test_rest_in_place_of_a_cue_is_told_from_a_stretch_of_rest():
    script = {0: "trial-start", 1: "rest-start", 5: "rest-end", 5.01: "trial-end"}
    script |= {8: "rest-start", 20: "rest-end"}
    events = tuple(Event(onset, text) for onset, text in script.items())
    recording = replace(simulated(n_trials=8, rest_seconds=0), events=events)
    timeline = read_timeline(recording, CLASSES, (0.5, 2.5))
    assert timeline.rest == ((1.5, 5), (8.5, 20))
    assert timeline.cued_rest == ((1.5, 5),)
