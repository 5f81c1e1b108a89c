import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_node import Decoder, InputError, load_model
from bci_node.decoding.choice import Choice
from tests.support.models import calibrated
from tests.support.signals import perform

SFREQ = 250


def paced(model=None):
    decoder = Decoder(model or calibrated().model)
    decoder.paced = True
    return decoder


def commands(decisions):
    return [(d.command, (d.index + 1) / SFREQ) for d in decisions if d.command]


def ask_at(decoder, samples, seconds, deadline=4):
    """The choice, and the commands with their times from the request."""
    assert not commands(decoder.decode(samples[:, : seconds * SFREQ]))
    choice = decoder.choose(deadline)
    return choice, commands(decoder.decode(samples[:, seconds * SFREQ :]))


@pytest.mark.parametrize("p", [0.55, 0.7, 0.95])
def test_steady_odds_meet_the_falling_bound_when_the_formula_says(p):
    choice, period = Choice(2, bound=2, start=1, seconds=4, period=0.001), 0.001
    while not choice.ended:
        choice.add([1 - p, p], choice.elapsed + period)
    slope = math.log(p / (1 - p))  # slope * (t - 1) = 2 * (4 - t) / 3
    assert choice.winner == 1
    assert choice.elapsed == pytest.approx((slope + 8 / 3) / (slope + 2 / 3), abs=0.003)


def test_a_paced_decoder_fires_once_for_what_follows_the_request():
    samples = perform(("left", 5), ("right", 8))
    choice, [(command, seconds)] = ask_at(paced(), samples, 5)
    assert (command, choice.winner, choice.ended) == (2, 1, True)
    assert 1 <= seconds == pytest.approx(choice.elapsed) and seconds < 3


@pytest.mark.parametrize("deadline", [0.4, 2, 4])
def test_the_best_guess_fires_at_the_deadline(deadline):
    model = replace(calibrated().model, choice_bound=1e6)
    assert ask_at(paced(model), perform(("left", 9)), 4, deadline)[1] == [(1, deadline)]


def test_bad_signal_gives_no_command_even_after_it_has_recovered():
    samples = perform(("left", 14))
    samples[:, round(3.5 * SFREQ) : 7 * SFREQ] = np.nan
    choice, fired = ask_at(paced(), samples, 3)
    assert (choice.ended, choice.winner, fired) == (True, None, [])


def test_a_rest_class_can_win_and_fires_nothing():
    model = replace(calibrated().model, rest_class="right")
    choice, fired = ask_at(paced(model), perform(("right", 8)), 3)
    assert (choice.winner, fired) == (1, [])


@settings(max_examples=10)
@given(st.integers(-400, 300))
def test_a_request_that_is_early_or_late_counts_from_its_cue(n_late):
    samples, cue = perform(("left", 3), ("right", 5)), 3 * SFREQ
    on_time, _ = ask_at(paced(), samples, 3)
    decoder = paced()
    decoder.decode(samples[:, : cue + n_late])
    choice = decoder.choose(ago=n_late / SFREQ)
    decoder.decode(samples[:, cue + n_late :])
    assert (choice.winner, choice.elapsed) == (on_time.winner, on_time.elapsed)


def test_nothing_gathered_before_a_pause_fires_after_it():
    samples = perform(("rest", 2), ("right", 8))
    model = replace(calibrated().model, thresholds=(1.0, 0.6))
    first = next(d.index for d in Decoder(model).decode(samples) if d.command)
    for choosing in (False, True):
        decoder = Decoder(model)
        decoder.decode(samples[:, : first - 10])
        choice = decoder.choose(0.2) if choosing else None
        decoder.paused = True
        decoder.paused = False
        assert not commands(decoder.decode(samples[:, first - 10 : first + SFREQ // 2]))
        assert not choice or (choice.ended and choice.winner is None)


def test_a_paused_decoder_says_no_command_and_why():
    decoder = Decoder(calibrated().model)
    decoder.decode(perform(("left", 6))[:, : 3 * SFREQ])
    decoder.paused = True
    assert decoder.choose().ended
    decisions = decoder.decode(perform(("left", 6))[:, 3 * SFREQ :])
    said = {(*d.probabilities, *d.evidence, *d[3:6]) for d in decisions}
    assert said == {(0.5, 0.5, 0, 0, 0, False, "paused")}


def test_settings_outlive_a_reconnection():
    decoder = Decoder(calibrated().model)
    decoder.thresholds = (1, 0.3)
    decoder.reconnect(SFREQ)
    assert {k for k, _ in commands(decoder.decode(perform(("left", 6), ("right", 4))))} == {2}


def test_a_model_of_format_1_can_choose_but_has_no_other_false_rates():
    model = load_model(Path(__file__).parents[1] / "released/1/auto.bci")
    assert not paced(model).choose().ended
    with pytest.raises(InputError, match="format 1"):
        model.thresholds_at(2)


@pytest.mark.parametrize("value", [0, -1, 61, math.nan, math.inf])
def test_impossible_settings_are_refused(value):
    decoder = paced()
    with pytest.raises(InputError, match="choice takes"):
        decoder.choose(value)
    with pytest.raises(InputError, match="threshold"):
        decoder.thresholds = (0.5, value)
