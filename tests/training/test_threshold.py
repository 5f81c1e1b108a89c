import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import softmax

from bci_node.decoding.commands import Accumulator
from bci_node.decoding.trade_off import FALSE_RATES
from bci_node.errors import InputError
from bci_node.training.data.timeline import Timeline, Trial
from bci_node.training.fitting.threshold import HeldOutRun
from bci_node.training.scoring.command_scores import Course

RATE = 10


def held_out(seed, n_trials, pause=5.0, strength=1.0, noise=(1, 1, 1)):
    """Outputs with smooth noise, for trials of 4 s that take turns."""
    period = 4.5 + pause
    trials = tuple(Trial(period * i, i % 2, period * i + 4.5) for i in range(n_trials))
    ends = np.arange(1, round(period * n_trials * RATE)) / RATE
    timeline = Timeline(trials, tuple((t.end, t.end + pause) for t in trials))
    timing = {"reaction_seconds": 0.5, "window_seconds": 1, "update_rate": RATE}
    course = Course.of(ends, timeline, n_classes=2, rest_label=None, **timing)
    states = np.where(course.trial_of >= 0, course.labels[course.trial_of], 2)
    white = np.random.default_rng(seed).normal(size=(len(ends), 3)) * noise
    scores = lfilter(np.ones(RATE) / RATE**0.5, 1, white, axis=0) + strength * np.eye(3)[states]
    return HeldOutRun(course, softmax(scores, axis=1), np.ones(len(ends), bool), strength > 0)


@pytest.mark.parametrize("seed", range(3))
def test_many_thresholds_at_once_fire_as_the_live_accumulator_does(seed):
    run, rng = held_out(seed, 10), np.random.default_rng(seed)
    run.ok[:] = rng.random(len(run.ok)) > 0.02
    thresholds = rng.uniform(0.2, 0.7, (4, 2))
    for row, commands in zip(thresholds, run.commands(thresholds), strict=True):
        live = Accumulator(row, evidence_seconds=1, dead_seconds=1, update_rate=RATE)
        expected = [
            live.add(p) if ok else live.clear() or 0
            for p, ok in zip(run.probabilities.tolist(), run.ok, strict=True)
        ]
        assert commands.tolist() == expected
        assert any(expected)


@pytest.mark.parametrize("false_rate", [0.3, 1, 3])
def test_a_minute_of_rest_sets_a_rate_that_holds_for_an_hour(false_rate):
    thresholds = [held_out(seed, 16).thresholds(false_rate) for seed in range(8)]
    later = held_out(99, 200, pause=20)
    rates = [later.course.score(c).false_per_minute for c in later.commands(np.array(thresholds))]
    assert false_rate / 4 < np.median(rates) < 1.5 * false_rate


def test_the_class_that_is_noisier_at_rest_gets_the_higher_threshold():
    calm, noisy = held_out(0, 60, noise=(0.3, 1.5, 0.3)).thresholds(1)
    assert noisy > calm + 0.1


def test_a_decoder_that_knows_nothing_stays_silent_at_any_rate():
    run = held_out(0, 30, strength=0, noise=(0.02, 0.02, 0.02))
    assert set(run.trade_off().right) == {0}


def test_the_trade_off_buys_right_commands_with_false_ones():
    run = held_out(0, 60)
    table = run.trade_off()
    assert (table.false_rates[0], table.false_rates[-1]) == (0.1, 30)
    assert (np.diff(table.thresholds, axis=0) <= 0).all()
    assert table.outcomes_at(3)[0] > table.outcomes_at(0.1)[0] + 0.2
    assert [table.thresholds_at(rate) for rate in FALSE_RATES] == list(table.thresholds)
    with pytest.raises(InputError, match=r"from 0\.1 to 30"):
        table.thresholds_at(31)
