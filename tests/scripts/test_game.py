import ast
import random
import sys
from pathlib import Path
from unittest.mock import Mock

import pylsl
import pytest

from scripts import game as meteors
from scripts.benchmarks.live_rig import wait_until
from scripts.game import Arcade, Game
from tests.support.models import calibrated
from tests.support.scripted_node import ScriptedNode


def with_meteor(game):
    while game.target is None:
        game.advance(0.1, [])
    return game


@pytest.mark.parametrize("script", ["game.py", "prosthesis.py"])
def test_the_consumers_need_only_pylsl_and_the_standard_library(script):
    tree = ast.parse(Path(meteors.__file__).with_name(script).read_text(encoding="utf-8"))
    modules = {n.module for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)}
    modules |= {a.name for n in ast.walk(tree) if isinstance(n, ast.Import) for a in n.names}
    assert modules - sys.stdlib_module_names == {"pylsl"}


def test_a_quick_hit_scores_more_and_a_wrong_lane_ends_the_streak():
    quick, slow = (with_meteor(Game(["a", "b"], random.Random(0))) for _ in range(2))
    slow.advance(4.0, [])
    for game in (quick, slow):
        game.advance(0.1, [game.target])
    assert quick.score > slow.score > 0 and quick.target is None and quick.streak == 1
    with_meteor(quick).advance(0.1, ["b" if quick.target == "a" else "a"])
    assert quick.streak == 0 and quick.target


def test_three_landings_end_the_game_and_commands_at_rest_score_nothing():
    game = Game(["a", "b"])
    for _ in range(1000):
        game.advance(0.1, [] if game.target else ["a", "b"])
    assert (game.shields, game.score, game.target) == (0, 0, None)


def test_the_lanes_are_balanced():
    game, targets = Game(["a", "b", "c"], random.Random(1)), []
    for _ in range(12):
        targets.append(with_meteor(game).target)
        game.advance(0.1, targets[-1:])
    assert sorted(targets) == sorted("abc" * 4)


def test_the_node_plays_it_and_it_waits_while_the_node_cannot():
    model = calibrated(classes="left,right,rest", rest="rest", n_trials=8).model
    canvas = Mock(**{"winfo_width.return_value": 900, "winfo_height.return_value": 600})
    with ScriptedNode(model) as node:
        arcade = Arcade(node.name, canvas)

        def play_until(condition):
            wait_until(lambda: arcade.step() or condition(), what=lambda: arcade.controller.problem)

        node.ok = False
        play_until(lambda: "signal is clean" in arcade.controller.problem)
        assert arcade.game.lanes == ["left", "right"], "rest has no lane"
        cues = pylsl.StreamInlet(pylsl.resolve_byprop("name", "bci-node-game", timeout=30)[0])
        cues.open_stream(30)
        arcade.game.rest_left = 0
        arcade.step()
        assert arcade.game.target is None

        node.ok, node.evidence = True, [model.threshold / 2, 0, 0]
        play_until(lambda: arcade.game.target and arcade.controller.charges["left"])
        assert arcade.controller.charges["left"] == pytest.approx(0.5)
        target = arcade.game.target
        node.command = model.classes.index(target) + 1
        play_until(lambda: arcade.game.score)
        assert [cues.pull_sample(30)[0] for _ in range(2)] == [[target], ["trial-end"]]

        node.silent = True
        play_until(lambda: "quiet" in arcade.controller.problem)
        node.silent = False
        play_until(lambda: not arcade.controller.problem)
    play_until(lambda: "gone" in arcade.controller.problem)
    assert arcade.game.score
