"""The whole way, with the real command, window and LSL: from the signal check to a running node."""

import json
import re
import signal
import threading

import numpy as np
import pytest
from pylsl import local_clock

from bci_node.gui.app import application
from bci_node.gui.cue_view import CueView
from bci_node.lsl.requests import RequestSender
from bci_node.palette import class_colour
from bci_node.simulation.amplifier import SimulationSettings
from bci_node.simulation.live import LiveAmplifier
from scripts.benchmarks.live_rig import Consumer, FaultyAmplifier, wait_until
from tests.support.guided import assert_same_model, markers_in
from tests.support.qt import button, click, colour_at, follow, open_window, press, shown_text
from tests.support.readers import marker_reader

PROTOCOL = """
trials = 9
relax_trials = 2
runs = 2
ready_seconds = 0.2
cross_seconds = 0.1
cue_seconds = 0.5
imagery_seconds = 1.0
pause_seconds = [0.1, 0.2]
rest_seconds = 1
break_seconds = 600
feedback = true
"""
FIT = ("--classes", "left,right", "--interval", "0.7-1.5", "--window", "0.5", "--exclude", "Oz")


@pytest.fixture
def painted(monkeypatch):
    """What the cue view has painted: (phase, label, feedback, when it had finished)."""
    paintings, paint = [], CueView.paintEvent

    def watched(view, event):
        paint(view, event)
        paintings.append((view.phase, view.label, view.share, local_clock()))

    monkeypatch.setattr(CueView, "paintEvent", watched)
    return paintings


@pytest.fixture
def signals_restored():
    """A command that was stopped leaves its handlers in place, since it expects to exit."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    handlers = {number: signal.getsignal(number) for number in numbers}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def operate(person, heard):
    window = open_window()

    def says(text):
        return lambda: text in shown_text(window)

    cues = marker_reader("bci-node-cues")
    yield lambda: button(window, "Continue") and person.following
    click(button(window, "Continue"))
    yield says("Imagine squeezing and releasing your left hand.")
    press(window, "F11")
    assert window.isFullScreen()
    press(window, "Space")

    yield lambda: says("1 of 20 trials done, 10:")() and window.cue.phase == "imagery"
    press(window, "Escape")
    yield says("Paused")
    assert not window.isFullScreen()
    click(button(window, "Resume"))

    yield lambda: says("Accuracy so far: ")() or says("No accuracy yet")()
    assert says("Accuracy so far: ")() and says("Break after run 1 of 2")()
    assert says("Recognised in this run: ")() and not says("could still be chance")()
    click(button(window, "Go on now"))

    yield lambda: button(window, "Open the report") or says("The fit failed")()
    assert says("Cross-validated accuracy")() and says("simulated")()
    heard += cues()
    click(button(window, "Start the node"))


@pytest.mark.timeout(300)
def test_from_guided_calibration_to_a_running_node(
    cli, tmp_path, monkeypatch, painted, signals_restored
):
    (tmp_path / "calibration.py").write_text("raise SystemExit('a script of the lab')")
    monkeypatch.chdir(tmp_path)
    out, protocol = tmp_path / "Zoë M.bci", tmp_path / "protocol.toml"
    protocol.write_text(PROTOCOL, encoding="utf-16")
    heard, statuses, ended = [], [], threading.Event()

    def play_a_game():
        wait_until(lambda: heard or ended.is_set(), 200)
        try:
            if heard:
                with Consumer("bci-node") as game, RequestSender() as sender:
                    game.wait_for("paused")
                    sender.send("resume", timeout=60)
                    statuses.append(game.wait_for("decoding"))
        finally:
            if not ended.is_set():
                signal.raise_signal(signal.SIGINT)

    application()
    with LiveAmplifier(SimulationSettings(name="guided", skill=1.0)) as person:
        timer = follow(operate(person, heard))
        game = threading.Thread(target=play_a_game, daemon=True)
        game.start()
        live = ("--stream", "guided", "--protocol", protocol, "--json")
        status, output, error = cli("calibrate", "--out", out, *live, *FIT)
        ended.set()
        game.join()
    assert (status, timer.isActive()) == (0, False), error
    assert statuses[0]["source"]["name"] == "guided"

    result = json.loads(output)
    [recording] = result["recordings"]
    assert result["trials"] == 18 and result["accuracy"] > 0.7
    assert "Oz" not in result["channels"] and out.with_suffix(".html").is_file()

    texts, stamps = zip(*markers_in(recording), strict=True)
    assert texts == tuple(text for text, _ in heard)
    np.testing.assert_allclose(stamps, [stamp for _, stamp in heard], rtol=0, atol=1e-6)
    assert "trial-cancelled" in texts and texts.count("rest-end") >= 2
    for text, stamp in heard:
        if text in ("left", "right"):
            before, last = [painting for painting in painted if painting[3] <= stamp][-2:]
            assert before[0] == "cross" and last[:2] == ("cue", ("left", "right").index(text))

    first_break = [stamp for text, stamp in heard if text == "run-end"][-2]
    shown = [when for *_, share, when in painted if share is not None]
    assert min(shown) < first_break < max(shown)

    assert cli("calibrate", recording, "--out", tmp_path / "again.bci", *FIT)[0] == 0
    assert_same_model(out, tmp_path / "again.bci")


def test_a_dying_electrode_is_named_and_a_hidden_or_closed_window_gives_no_cue(cli, tmp_path):
    def script(sender):
        window = open_window()
        for text in ("Continue", "Start"):
            yield lambda text=text: button(window, text)
            press(window, "Space")
        sender.spoilt[0] = np.nan
        yield lambda: re.match(r"[1-9].* Bad now: C3$", window.status.text())
        window.showMinimized()
        yield lambda: window.title.text() == "Paused"
        window.close()

    application()
    with FaultyAmplifier("closed", ("C3", "Cz", "C4"), 250) as sender:
        timer = follow(script(sender))
        quick = ("--cross-seconds=0.1", "--imagery-seconds=0.5", "--interval=0.5-1.5")
        quick += ("--warm-up-trials=0", "--relax-trials=0")
        status, _, error = cli("calibrate", "--stream=closed", "--out", tmp_path / "a.bci", *quick)
    assert (status, timer.isActive()) == (1, False)
    assert "No trial is lost" in error and "a.xdf" in error
    texts = [text for text, _ in markers_in(tmp_path / "a.xdf")]
    assert "trial-end" in texts and texts[-1] == "run-end"


@pytest.mark.parametrize(("name", "sign"), [("left", -1), ("Right hand", 1)])
def test_an_arrow_points_the_way_of_its_class(name, sign):
    application()
    view = CueView((name,))
    view.resize(400, 400)
    view.show_step("cue", 0)
    barb, beside_shaft = (colour_at(view, 200 + side * 14, 178) for side in (sign, -sign))
    assert barb == class_colour(0) != beside_shaft
