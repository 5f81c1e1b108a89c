import queue

import pytest

from bci_node.errors import InputError
from bci_node.guided import terminal
from bci_node.guided.plan import Plan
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
