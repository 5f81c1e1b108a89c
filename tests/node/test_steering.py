"""Requests, on a scripted clock."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_node.errors import InputError
from bci_node.node.request_words import parse_request
from bci_node.training.scoring.evaluation import evaluate
from tests.support.models import calibrated, simulated

SETTINGS = ("paused", "mode", "false_rate", "thresholds")


def ask(bench, text, age=0.0):
    bench.node.request(text, bench.wire.now() - age)
    bench.run(0.1)
    return bench.status["request"]


def test_a_pause_holds_from_the_next_update_and_outlives_the_amplifier(bench, amplifier):
    bench.node.request("pause")
    bench.run_without_control(4)
    bench.wire.amplifiers.clear()
    bench.run_without_control(2)
    assert "was lost" in bench.status["reason"]
    amplifier = bench.wire.plug()
    bench.run_without_control(6)
    assert {status["state"] for status in bench.statuses} == {"paused"}
    assert ask(bench, "resume")["outcome"] == "done"
    assert bench.status["state"] == "decoding"
    bench.assert_follows(amplifier)


def test_the_status_shows_the_thresholds_that_are_in_force(bench, amplifier):
    ask(bench, "false-rate 30")
    assert tuple(bench.status["thresholds"].values()) == calibrated().model.trade_off.thresholds[-1]
    assert bench.status["false_rate"] == 30
    ask(bench, "threshold left 1")
    ask(bench, " Threshold RIGHT 0.2\n")
    assert bench.status["thresholds"] == {"left": 1, "right": 0.2}
    assert bench.status["false_rate"] is None
    assert {update.command for update in bench.run(12)} == {0, 2}


def test_a_model_without_a_trade_off_says_why_and_takes_a_threshold(start):
    bench = start(replace(calibrated().model, trade_off=None))
    assert "format 1" in ask(bench, "false-rate 2")["reason"]
    assert ask(bench, "threshold left 0.4")["outcome"] == "done"


@pytest.mark.parametrize("late", [0.0, 0.9])
def test_paced_it_gives_the_commands_that_evaluate_gives(start, late):
    model, recording = calibrated().model, simulated(n_trials=4, seed=1, rest_seconds=0)
    bench = start()
    ask(bench, "paced")
    amplifier = bench.wire.plug(signal=np.tile(recording.data, 2))
    bench.run(3)
    # The node joined late, so `evaluate` is given the same part of the signal.
    n_missed = round((amplifier.inlets[0].opened_at - amplifier.started_at + 1e-6) // 0.04) * 10
    trials = evaluate(model, [_from(recording, n_missed)], paced=True).trials
    zero = amplifier.started_at + (n_missed + 1) / recording.sfreq
    for trial in trials:
        cue = zero + trial.onset
        bench.run(cue + late - bench.wire.now())
        bench.node.request("choose", cue)
    bench.run(5)
    fired = [(u.command - 1, u.stamp) for u in bench.updates if u.command]
    ends = [zero + t.onset + t.choice.elapsed - 1 / recording.sfreq for t in trials]
    assert [k for k, _ in fired] == [trial.choice.winner for trial in trials]
    np.testing.assert_allclose([stamp for _, stamp in fired], ends, atol=0.003, rtol=0)
    assert bench.status["request"]["outcome"] == "chosen"
    assert bench.status["request"]["choice"] == model.classes[fired[-1][0]]


def _from(recording, n_missed):
    shift = n_missed / recording.sfreq
    events = tuple(replace(e, onset=e.onset - shift) for e in recording.events if e.onset > 3)
    return replace(recording, path=Path("part"), data=recording.data[:, n_missed:], events=events)


def test_between_choices_it_is_ok_and_silent(bench, amplifier):
    ask(bench, "paced")
    assert {tuple(update.control) for update in bench.run(12)} == {(0, 0, 0, 1)}


@pytest.mark.parametrize("fault", ["pause", "stall", "loss", "flat"])
def test_a_choice_that_is_cut_short_ends_without_a_command(bench, amplifier, fault):
    ask(bench, "paced")
    assert ask(bench, "choose 2")["outcome"] == "choosing"
    if fault == "pause":
        bench.node.request("pause")
        bench.node.request("resume")
    elif fault == "loss":
        bench.wire.amplifiers.clear()
    amplifier.holding = fault == "stall"
    amplifier.spoilt = dict.fromkeys(range(16), 0.0) if fault == "flat" else {}
    updates = bench.run(2.2)
    assert "unanswered" in [status["request"]["outcome"] for status in bench.statuses]
    amplifier.holding, amplifier.spoilt = False, {}
    assert not any(update.command for update in updates + bench.run(6))


def test_bad_requests_change_nothing_and_are_told_of(bench, amplifier):
    bench.run(1)
    before = [bench.status[key] for key in SETTINGS]
    texts = ["", "stop", "pause now", "choose 0", "choose nan", "false-rate", "false-rate 31"]
    texts += ["false-rate nan", "threshold 0.5", "threshold up 0.5", "threshold left inf"]
    texts += ["pause" + " " * 300, "\x1b[2J\0"]
    stale = [("pause", age) for age in (2.1, -2.1, np.nan)]
    for text, age in [(text, 0) for text in texts] + stale:
        answer = ask(bench, text, age)
        assert answer["outcome"] == "ignored" and answer["text"].isprintable()
        assert answer["reason"] in bench.status["warnings"][0]
        assert [bench.status[key] for key in SETTINGS] == before


@pytest.mark.parametrize("text", ["nonsense", "self-paced"])
def test_a_flood_is_cut_short_and_a_pause_gets_through_it(bench, amplifier, text):
    for _ in range(5000):
        bench.node.request(text)
    assert ask(bench, "pause")["outcome"] == "done"
    assert len(bench.statuses) < 60 and "too many" in bench.status["warnings"][0]


@given(st.lists(st.sampled_from(["choose", "threshold", "false-rate", "1"]) | st.text()))
def test_any_text_is_a_request_or_an_input_error(words):
    try:
        assert parse_request(" ".join(words)).verb in " ".join(words).casefold()
    except InputError as error:
        assert len(str(error)) < 120
