import re
from collections import Counter
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_node.guided.cueing import Cueing
from bci_node.guided.plan import Plan
from bci_node.guided.protocol import Protocol
from bci_node.guided.schedule import schedule
from bci_node.recordings.recording import Event, Recording
from bci_node.training.data.timeline import read_timeline
from bci_node.training.settings import FitSettings

SMALL = Protocol(trials=3, warm_up_trials=0, runs=2, rest_seconds=8, break_seconds=3)
TICK = 0.125


def steps_of(protocol, n_classes=2, seed=0):
    return schedule(protocol, n_classes, np.random.default_rng(seed))


def play(cueing, is_held=lambda now: False):
    """The markers, with their times."""
    markers, now = [], 0.0
    while not cueing.finished:
        cueing.hold(now) if is_held(now) else cueing.resume()
        cueing.advance(now)
        markers += [(text, now) for text in cueing.drawn(now)]
        now += TICK
    return markers


def plan_of(protocol, **settings):
    return Plan(Path("anna.bci"), protocol, FitSettings(**settings))


@pytest.mark.parametrize("seed", range(20))
def test_the_default_stays_within_ten_minutes_and_every_run_has_relax_trials(seed):
    steps = plan_of(Protocol()).steps(np.random.default_rng(seed))
    assert 9 * 60 < Cueing(steps, "LR").seconds_left(0) <= 10 * 60
    cues = [step for step in steps if step.phase == "cue"]
    assert [(step.label, step.warm_up) for step in cues[:3]] == [(0, True), (1, True), (2, True)]
    assert Counter((step.run, step.label) for step in cues[3:]) == {
        (run, label): n for run in range(3) for label, n in enumerate((10, 10, 4))
    }


@pytest.mark.parametrize(
    ("classes", "rest"), [("left,Rest", None), ("grasp,relax", "relax"), ("go,stay", "stay")]
)
def test_a_class_of_doing_nothing_takes_the_place_of_the_relax_trials(classes, rest):
    plan = plan_of(Protocol(classes), rest=rest)
    assert plan.cue_names == plan.classes.names
    assert {step.label for step in plan.steps(np.random.default_rng(0))} == {0, 1, None}


@given(st.lists(st.integers(0, 120), max_size=6), st.integers(0, 100))
def test_a_fit_reads_relax_trials_as_cued_rest_and_nothing_of_the_warm_up(pauses, seed):
    plan = plan_of(replace(SMALL, relax_trials=3, warm_up_trials=1))
    cueing = Cueing(plan.steps(np.random.default_rng(seed)), plan.classes.names)
    markers = play(cueing, lambda now: any(start <= now < start + 1 for start in pauses))
    events = tuple(Event(time, text) for text, time in markers)
    recording = Recording(Path("a.xdf"), np.zeros((1, 400)), 1.0, ("C3",), True, events)
    timeline = read_timeline(recording, plan.classes, (0.5, 2.5))
    assert Counter(trial.label for trial in timeline.trials) == {0: 3, 1: 3}
    assert [end - start for start, end in timeline.cued_rest] == [3.0] * 3
    assert (cueing.n_done, cueing.n_relaxed, cueing.n_trials) == (9, 3, 9)
    for trial in timeline.trials:
        assert not any(start < trial.end and trial.onset < end for start, end in timeline.rest)


def test_the_blind_protocol_takes_about_eight_minutes_and_its_pauses_vary():
    blind = Protocol(relax_trials=0, warm_up_trials=0, feedback=False)
    steps = plan_of(blind).steps(np.random.default_rng(0))
    assert Cueing(steps, "LR").seconds_left(0) == pytest.approx(8 * 60, abs=15)
    pauses = [step.seconds for step in steps if step.phase == "pause"]
    assert 1.5 <= min(pauses) < 1.7 and 2.3 < max(pauses) <= 2.5


@given(st.integers(2, 5), st.integers(5, 40), st.integers(1, 5), st.integers(0, 1000))
def test_every_run_is_balanced_and_has_no_long_streak(n_classes, trials, runs, seed):
    steps = steps_of(Protocol(trials=trials, runs=runs, warm_up_trials=0), n_classes, seed)
    cues = [step for step in steps if step.phase == "cue"]
    assert Counter(step.label for step in cues) == dict.fromkeys(range(n_classes), trials)
    for run in range(runs):
        labels = [step.label for step in cues if step.run == run]
        assert len(set(np.bincount(labels, minlength=n_classes))) == 1
        assert max(len(list(streak)) for _, streak in groupby(labels)) <= 3


def test_the_order_follows_the_seed():
    first, again, other = ([s.label for s in steps_of(Protocol(), seed=n)] for n in (1, 1, 2))
    assert first == again != other


def test_the_markers_keep_the_protocols_times():
    markers = play(Cueing(steps_of(SMALL), "LR"))
    texts, times = zip(*markers[:4], strict=True)
    assert texts[:2] == ("run-start", "trial-start") and texts[2] in "LR"
    assert times == (3, 3, 4, 7.5)


def test_a_step_neither_ends_nor_is_marked_until_it_has_been_drawn():
    cueing = Cueing(steps_of(SMALL), "LR")
    cueing.drawn(0)
    for now in (100, 200):
        cueing.advance(now)
    assert cueing.step.phase == "cross"
    assert cueing.drawn(200) == ["run-start", "trial-start"]
    assert cueing.step_seconds_left(200.25) == 0.75


@given(st.lists(st.integers(0, 90), max_size=8))
def test_pauses_at_any_moment_cost_no_trial_and_no_rest(pauses):
    cueing = Cueing(steps_of(SMALL), "LR")
    markers = play(cueing, lambda now: any(start <= now < start + 1 for start in pauses))
    said = " ".join(text for text, _ in markers) + " "
    run = (
        "run-start (trial-start [LR] trial-end )*"
        "(trial-start ([LR] )?trial-cancelled |rest-start rest-end )?run-end "
    )
    assert re.fullmatch(f"({run})+", said)
    assert (said.count("L trial-end"), said.count("R trial-end"), cueing.n_done) == (3, 3, 6)
    rest = np.diff([time for text, time in markers if text.startswith("rest")])[::2].sum()
    assert rest == pytest.approx(8, abs=1)
