import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_node import InputError
from bci_node.forwarding.keys import KeyPresser, parse_keys
from bci_node.forwarding.relay import Heard, NodeFacts

MODEL = {"classes": ["left", "right", "rest"], "rest_class": "rest", "threshold": 0.6}
LEFT, RIGHT = [0.8, 0.1, 0.1], [0.1, 0.8, 0.1]


class KeyBench:
    """A presser on a scripted clock, and the keyboard that it presses."""

    def __init__(self, hold=False, wait=0.0, keys="left=a,right=d"):
        self.now, self.down, self.presses, self.status = 0.0, set(), [], {}
        self.presser = KeyPresser(self, parse_keys(keys), hold, wait, lambda _: None)
        self.presser.connect(NodeFacts(MODEL, {}))

    def set(self, key, down):
        assert (key in self.down) != down
        self.down ^= {key}
        self.presses += [key] * down

    def play(self, seconds=0.04, command=0, probabilities=LEFT, evidence=0.0, ok=True):
        for update in range(round(seconds * 25)):
            self.now += 0.04
            control = [evidence] * 3, 0 if update else command, ok
            heard = Heard([(self.now, probabilities)], [control])
            self.presser.take(NodeFacts(MODEL, self.status), heard, self.now)
        return self.down


def test_a_tap_lasts_a_few_frames():
    bench = KeyBench()
    assert bench.play(0.08, command=1) == {"a"}
    assert not bench.play(0.12)
    assert bench.play(command=2) == {"d"}


def test_a_held_key_outlasts_the_dead_time_and_ends_with_the_evidence():
    bench = KeyBench(hold=True)
    assert bench.play(2, command=1) == {"a"}
    assert bench.play(3, evidence=0.4) == {"a"}
    assert bench.play(2, command=1) == {"a"}
    assert bench.presses == ["a"]
    assert not bench.play(1, evidence=0.2)


def test_a_held_key_follows_the_threshold_in_force():
    bench = KeyBench(hold=True)
    bench.status = {"thresholds": {"left": 0.3}}
    assert bench.play(5, command=1, evidence=0.2) == {"a"}


def test_a_held_key_rides_out_a_flicker_but_not_a_change_of_mind():
    bench = KeyBench(hold=True)
    bench.play(1, command=1)
    assert bench.play(0.08, probabilities=RIGHT) == {"a"}
    assert not bench.play(0.3, probabilities=RIGHT)


def test_a_class_without_a_key_lets_go_of_the_held_one():
    bench = KeyBench(hold=True, keys="LEFT=Space")
    assert bench.play(1, command=1) == {"space"}
    assert not bench.play(command=2)


def test_no_key_is_pressed_until_the_wait_is_over_at_the_start_and_after_a_pause():
    bench = KeyBench(hold=True, wait=3)
    for _ in range(2):
        bench.status = {}
        bench.play(2.8)
        assert not bench.play(0.4, command=1)
        assert bench.play(command=1) == {"a"}
        bench.status = {"state": "paused"}
        assert not bench.play(command=1)


@given(st.booleans(), st.lists(st.tuples(st.integers(0, 2), st.booleans()), max_size=30))
def test_one_key_at_most_is_down_and_none_without_ok(hold, script):
    bench = KeyBench(hold, keys="left=a,right=a")
    for command, ok in script:
        assert len(bench.play(command=command, ok=ok)) <= ok
    bench.presser.release()
    assert not bench.down


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "Write it as"),
        ("left", "Write it as"),
        ("left=a,Left=b", "twice"),
        ("left=banana", "no key 'banana'.*space"),
        ("feet=a", "commands are left, right"),
        ("rest=a", "commands are left, right"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        KeyBench(keys=keys)
