import re
from collections import Counter
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_node.guided.cueing import Cueing
from bci_node.guided.protocol import Protocol
from bci_node.guided.schedule import schedule

SMALL = Protocol(trials=3, runs=2, rest_seconds=8, break_seconds=3)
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


def test_the_default_takes_about_eight_minutes_and_its_pauses_vary():
    steps = steps_of(Protocol())
    assert Cueing(steps, "LR").seconds_left(0) == pytest.approx(8 * 60, abs=15)
    pauses = [step.seconds for step in steps if step.phase == "pause"]
    assert 1.5 <= min(pauses) < 1.7 and 2.3 < max(pauses) <= 2.5


@given(st.integers(2, 5), st.integers(5, 40), st.integers(1, 5), st.integers(0, 1000))
def test_every_run_is_balanced_and_has_no_long_streak(n_classes, trials, runs, seed):
    steps = steps_of(Protocol(trials=trials, runs=runs), n_classes, seed)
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
