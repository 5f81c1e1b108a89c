"""What practice asks and says, apart from the amplifier and the window."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bci_node.guided.cap_changes import describe_changes
from bci_node.guided.feedback import TrialResult
from bci_node.guided.plan import Plan
from bci_node.guided.practice import Practice, Run, protocol_for
from bci_node.guided.practice_screens import today
from bci_node.metadata.markers import ClassSpec
from tests.support.models import calibrated


def practice_of(model, **given):
    return closing(Practice(Plan(Path("anna.bci"), protocol_for(model, given), model=model)))


@pytest.mark.parametrize("classes", [("left", "right"), ("left", "right", "feet", "tongue")])
@pytest.mark.parametrize("trials", [1, 9, 24, 50])
def test_the_first_run_is_brief_and_the_runs_hold_all_the_trials(classes, trials):
    model = replace(calibrated().model, classes=classes, markers=tuple((c,) for c in classes))
    runs = []
    with practice_of(model, trials=trials) as practice:
        while not practice.is_over:
            runs.append(practice.next_steps(np.random.default_rng(trials)))
            practice.recordings.append(Path())
    cued = [step.label for run in runs for step in run if step.phase == "cue"]
    assert np.bincount(cued)[: len(classes)].tolist() == [trials] * len(classes)
    assert sum(step.seconds for step in runs[0]) < 115


@pytest.mark.parametrize(
    ("hits", "trials", "decoded", "expected"),
    [
        (15, 16, True, "works"),
        (30, 40, True, "weaker"),
        (5, 6, True, "unsure"),
        (9, 16, True, "fails"),
        (8, 16, False, "unread"),
    ],
)
def test_the_first_run_tells_whether_the_model_works_today(hits, trials, decoded, expected):
    model = replace(calibrated().model, estimate={"accuracy": 0.97, "interval": [0.9, 0.99]})
    sure = [(0.9, 0.1), (0.1, 0.9)]
    results = [TrialResult(k, k % 2, sure[(k + (k >= hits)) % 2], decoded) for k in range(trials)]
    with practice_of(model) as practice:
        practice.runs.append(Run(Path(), results))
        assert today(practice) == expected


@pytest.mark.parametrize("markers", [(("T1",), ("T2",)), (("right",), ("left",))])
def test_its_cues_never_mean_another_class_to_the_model(markers):
    model = replace(calibrated().model, markers=markers)
    cues = ClassSpec.parse(protocol_for(model, {}).classes)
    own = ClassSpec(model.classes, markers)
    assert cues.names == model.classes
    assert all(own.label_of(sent) in (None, k) for k, (sent, *_) in enumerate(cues.markers))


def test_a_change_of_gain_is_not_blamed_on_the_electrodes():
    same = dict.fromkeys(("C3", "Cz", "C4", "Pz", "Fz"), 1.1)
    assert describe_changes(same).endswith("no electrode has changed.")
    louder = dict.fromkeys(same, 3.0) | {"C3": 0.0, "Pz": 9.0, "Fz": 1.0}
    assert describe_changes(louder).endswith(
        "C3 is silent; Fz is weaker; Pz is stronger; the whole signal is 3 times the size."
    )
