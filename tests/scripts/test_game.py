import ast
import random
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pylsl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Event
from bci_node.training.data.timeline import read_timeline
from scripts import game as meteors
from scripts.benchmarks.live_rig import wait_until
from scripts.game import Arcade, Cockpit, Game
from tests.support.models import calibrated, simulated
from tests.support.scripted_node import ScriptedNode

STEP = 0.25


def new_game(classes=("left", "right"), rest_class=None, seed=0):
    return Game(list(classes), rest_class, random.Random(seed))


def until(game, phase, **signal):
    while game.phase != phase:
        game.advance(STEP, [], **signal)
    return game


def take_turn(game, hit, lead=0.2):
    until(game, "turn").advance(STEP, [game.turn.target] * hit, lead)
    until(game, "shot", lead=lead)


def flight(accuracy, seed):
    """Each step of a whole game, by a player who is right this often."""
    game, rng, lead = new_game(seed=seed), random.Random(seed), 0.0
    while game.phase != "over":
        fired = []
        if game.phase == "turn" and not game.elapsed:
            right = rng.random() < accuracy
            fired, lead = [game.turn.target if right else "other"], rng.uniform(0, 0.3 + right / 2)
        game.advance(STEP, fired, lead)
        yield game


class Canvas:
    """Keeps the last frame: (kind, coordinates, options) for each item."""

    def winfo_width(self):
        return 900

    winfo_height = winfo_width

    def delete(self, _):
        self.items = []

    def __getattr__(self, kind):
        return lambda pixels, **look: self.items.append((kind, pixels, look))


@pytest.mark.parametrize("script", ["game.py", "prosthesis.py"])
def test_the_consumers_need_only_pylsl_and_the_standard_library(script):
    tree = ast.parse(Path(meteors.__file__).with_name(script).read_text(encoding="utf-8"))
    modules = {n.module for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)}
    modules |= {a.name for n in ast.walk(tree) if isinstance(n, ast.Import) for a in n.names}
    assert modules - sys.stdlib_module_names == {"pylsl"}


def test_a_strong_hit_does_double_damage_and_a_miss_costs_one_step_of_the_combo():
    game = new_game()
    game.armour = game.full_armour = 9
    for hit, lead, outcome, armour, combo in (
        (True, 0.2, "hit", 8, 2),
        (True, 0.9, "critical", 6, 3),
        (False, 0.3, "graze", 6, 3),
        (False, 0.0, "miss", 6, 2),
    ):
        take_turn(game, hit, lead)
        assert (game.outcome, game.armour, game.combo) == (outcome, armour, combo)


def test_a_turn_without_signal_is_free_and_the_next_waits_for_one():
    game = until(until(new_game(), "turn"), "shot", ok=False)
    for _ in range(100):
        game.advance(STEP, [], ok=False)
    assert (game.phase, game.turns_left, game.n_turns) == ("shot", meteors.TURNS, 0)


def test_a_turn_of_the_rest_class_is_won_by_giving_no_command():
    for fired, n_hits in (([], 1), (["grasp"], 0)):
        game = until(new_game(["relax"], "relax"), "turn")
        game.advance(STEP, fired)
        assert until(game, "shot").n_hits == n_hits
        assert game.markers[-4:] == ["rest-start", "relax", "trial-end", "rest-end"]


def test_the_difficulty_follows_the_player_so_that_70_percent_mostly_wins():
    ends = {
        accuracy: [list(flight(accuracy, seed))[-1] for seed in range(30)]
        for accuracy in (0.5, 0.7, 1.0)
    }
    assert 0.7 < np.mean([game.broken for game in ends[0.7]]) < 0.95
    for measure in ("score", "full_armour"):
        low, middle, high = (np.mean([getattr(g, measure) for g in ends[a]]) for a in ends)
        assert low < middle < high


def test_a_turn_looks_the_same_for_every_class_but_for_a_word_in_the_middle():
    frames = []
    for target in ("left", "right"):
        game, canvas = until(new_game(), "turn"), Canvas()
        game.turn.target = target
        game.advance(1.0, [target], 0.5)
        Cockpit(canvas).draw(game, 1.0, 0.5, "", "keys")
        frames.append(canvas.items)
    ((first, second),) = [pair for pair in zip(*frames, strict=True) if pair[0] != pair[1]]
    assert first[1] == second[1] == [450, 450]
    assert {**first[2], "text": "right"} == second[2]


def test_every_moment_of_a_flight_can_be_drawn():
    canvas, words = Canvas(), set()
    screen = Cockpit(canvas)
    for game in flight(0.6, seed=3):
        if game.elapsed % 1.25 == 0:
            screen.draw(game, STEP, 0.0, "", "")
            words |= {look.get("text") for _, _, look in canvas.items}
    assert {"Hit!", "Critical!", "Missed", "relax", "Press Space to fly again"} <= words


@given(st.integers(0, 99), st.sets(st.integers(0, 1000), max_size=5))
def test_the_markers_give_evaluate_the_whole_turns_and_rest_free_of_imagery(seed, breaks):
    events, turns, imagining, relaxing, now, began = [], [], [], [], 0.0, None
    for step, game in enumerate(flight(0.7, seed)):
        now += STEP
        if began is not None and game.phase != "turn":
            turns.append((began, game.classes.index(game.turn.target)))
        if step in breaks:
            game.interrupt()
        began = (began or now) if game.phase == "turn" else None
        imagining += [now] * (game.phase == "turn")
        relaxing += [now] * (game.phase == "relax" and game.elapsed > 0.5)
        events += [Event(now, marker) for marker in game.markers]
        game.markers.clear()
        now += 30 * (step in breaks)
    recording = replace(simulated(), data=np.zeros((1, 1000)), sfreq=1.0, events=tuple(events))
    timeline = read_timeline(recording, ClassSpec.parse("left,right"), (0.5, 2.5))

    def at_rest(time):
        return any(start < time <= end for start, end in timeline.rest)

    assert [(trial.onset, trial.label) for trial in timeline.trials] == turns
    assert abs(sum(2 * label - 1 for _, label in turns)) <= 2
    assert all(map(at_rest, relaxing))
    assert not any(at_rest(time + STEP / 2) for time in imagining)


def listen(name):
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=30)[0], recover=False)
    inlet.open_stream(30)
    return inlet


@pytest.fixture
def long_turns(monkeypatch):
    """A turn ends when the test says so, and a busy computer does not pass for a frozen window."""
    monkeypatch.setattr(meteors, "SECONDS", {"intro": 0, "aim": 0, "turn": 1e6, "shot": 0})
    monkeypatch.setattr(meteors, "ANSWER_SECONDS", 1e6)
    monkeypatch.setattr(meteors, "MAX_AGE_SECONDS", 1e6)


def play_until(arcade, condition):
    return wait_until(lambda: arcade.step() or condition(), what=lambda: arcade.controller.problem)


def test_a_self_paced_node_plays_it_and_it_waits_while_the_node_cannot(long_turns, monkeypatch):
    model = replace(calibrated().model, markers=(("T1",), ("T2",)))
    with ScriptedNode(model) as node:
        node.ok, node.evidence = False, [0.1, 0.1]
        node.status["thresholds"] = {"left": 0.4, "right": 0.4}
        arcade = Arcade(node.name, Canvas())
        cues = listen("bci-node-game")
        play_until(arcade, lambda: not arcade.controller.problem and arcade.controller.aims)
        assert arcade.game.phase == "intro"

        node.ok = True
        play_until(arcade, lambda: arcade.game.phase == "turn")
        label = model.classes.index(target := arcade.game.turn.target)
        assert arcade.controller.aims[target] == pytest.approx(0.25)
        node.command = label + 1
        play_until(arcade, lambda: arcade.game.turn.hit)
        node.status = {"state": "paused"}
        play_until(arcade, lambda: "paused" in arcade.controller.problem)
        expected = [
            "run-start",
            "trial-start",
            target,
            f"T{label + 1}",
            "trial-cancelled",
            "run-end",
        ]
        assert [cues.pull_sample(30)[0][0] for _ in expected] == expected

        with monkeypatch.context() as patch:
            patch.setattr(meteors, "MAX_AGE_SECONDS", 1.0)
            node.silent, node.status = True, {"state": "decoding"}
            play_until(arcade, lambda: "quiet" in arcade.controller.problem)
        node.silent = False
        play_until(arcade, lambda: not arcade.controller.problem)
    play_until(arcade, lambda: "gone" in arcade.controller.problem)


def test_the_model_is_read_before_its_header_is_freed(monkeypatch):
    # Freed memory often keeps its text, so here a header that is let go loses it for certain.
    monkeypatch.setattr(pylsl.StreamInfo, "__del__", lambda own: own.desc().remove_child(b"model"))
    with ScriptedNode(model := calibrated().model) as node:
        arcade = Arcade(node.name, Canvas())
        assert play_until(arcade, lambda: arcade.controller.model["classes"]) == list(model.classes)


def test_a_weak_model_is_played_paced_and_the_mode_is_put_back(long_turns):
    with ScriptedNode(calibrated().model) as node:
        node.status |= {"mode": "self-paced", "model": {"grade": "weak", "use": "paced"}}
        arcade = Arcade(node.name, Canvas())
        requests = listen(f"{node.name}-requests")
        assert play_until(arcade, lambda: requests.pull_sample(0.0)[0]) == ["paced"]
        assert arcade.game.phase == "intro", "no turn until the status shows the mode"
        node.status["mode"] = "paced"
        play_until(arcade, lambda: requests.pull_sample(0.0)[0] == ["choose 4"])
        node.command = arcade.game.classes.index(arcade.game.turn.target) + 1
        play_until(arcade, lambda: arcade.game.turn.hit)
        arcade.close()
        assert requests.pull_sample(30)[0] == ["self-paced"]


@pytest.mark.parametrize(
    ("status", "remark"), [({}, "no paced mode"), ({"mode": "self-paced"}, "--remote-control")]
)
def test_a_node_that_cannot_be_paced_is_played_as_it_is(long_turns, monkeypatch, status, remark):
    monkeypatch.setattr(meteors, "ANSWER_SECONDS", 0.1)
    with ScriptedNode(calibrated().model) as node:
        node.status |= status
        arcade = Arcade(node.name, Canvas(), "paced")
        play_until(arcade, lambda: arcade.game.phase == "turn")
        assert remark in arcade.controller.remark
