import os
import queue
import sys
import time
from types import SimpleNamespace

import pytest

from bci_node.errors import InputError
from bci_node.guided import terminal
from bci_node.guided.plan import Plan
from bci_node.guided.screens import Action, Screen
from bci_node.simulation.head import cap
from scripts.benchmarks import live_rig
from tests.support.guided import HURRIED, HURRIED_FIT, session_on


@pytest.fixture
def rig(tmp_path):
    plan = Plan(tmp_path / "a.bci", HURRIED, HURRIED_FIT)
    with (
        live_rig.FaultyAmplifier("terminal", cap(8), 250) as sender,
        session_on("terminal", plan) as session,
    ):
        yield sender, session


def test_the_keyboard_starts_pauses_resumes_and_finishes(rig):
    _, session = rig
    typed, lines = queue.Queue(), []
    script = [
        ("Enter: continue", ""),
        ("Enter: start", ""),
        ("1 of 12 trials", ""),
        ("Enter: resume", ""),
        ("10 of 12 trials", ""),
        ("f: finish now", "f"),
        ("record another run", "q"),
    ]

    def say(line):
        lines.append(line)
        if script and script[0][0] in line:
            typed.put(script.pop(0)[1])

    terminal.Terminal(session, say, typed).run()
    assert not script
    assert session.n_trials in (10, 11) and not session.start_node


def test_with_nobody_there_it_gives_up_on_a_silent_amplifier(rig, monkeypatch):
    sender, session = rig
    sender.dropping = True
    monkeypatch.setattr(terminal, "PATIENCE_SECONDS", 0.2)
    with pytest.raises(InputError, match='"terminal"'):
        terminal.Terminal(session, print, terminal.keyboard()).run()


def test_the_keys_after_starting_the_node_are_left_for_the_node(rig, monkeypatch):
    _, session = rig
    ours, theirs = os.pipe()
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: True, fileno=lambda: ours))
    start = Action("Start the node", "s", lambda: setattr(session, "start_node", True))
    os.write(theirs, b"x\ns\n ")
    os.close(theirs)
    screen = Screen("text", "", (), (start,))
    terminal.Terminal(session, print, terminal.keyboard(), lambda _: screen).run()
    time.sleep(0.2)
    assert session.start_node and os.read(ours, 9) == b" "
    os.close(ours)
