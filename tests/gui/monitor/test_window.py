"""The real widgets, over real LSL."""

import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import psutil
import pytest
from pylsl import local_clock
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node import palette
from bci_node.errors import InputError
from bci_node.gui.app import application
from bci_node.gui.monitor.description import Description
from bci_node.gui.monitor.window import MonitorWindow
from bci_node.lsl.outlets import open_outlet
from scripts.benchmarks.live_rig import running, wait_until
from tests.support.models import calibrated
from tests.support.node import LABELS, model_file, run_node, unique_name
from tests.support.qt import click, press, wait_for
from tests.support.scripted_node import ScriptedNode


@contextmanager
def monitor(name):
    application()
    window = MonitorWindow(name)
    window.resize(1346, 718)
    window.show()
    try:
        yield window
    finally:
        window.close()


def see(window, condition):
    return wait_for(condition, lambda: f"{window.windowTitle()}: {window.banner.reason.text()}")


def see_headline(window, words):
    see(window, lambda: words in window.banner.headline.text())


def share_in(widget, colour):
    """How much of a widget is painted in a colour."""
    image = widget.grab().toImage().convertToFormat(QtGui.QImage.Format.Format_RGB32)
    places = [(x, y) for x in range(0, image.width(), 3) for y in range(0, image.height(), 3)]
    return np.mean([image.pixel(x, y) == QtGui.QColor(colour).rgb() for x, y in places])


def test_it_shows_a_real_node_its_eeg_its_cues_and_a_failing_amplifier(tmp_path):
    with (
        run_node(model_file(tmp_path)) as node,
        monitor(node.name) as window,
        # Other order, other unit and another clock than the model's, and none of it declared.
        node.amplifier(reverse=True, volts=True, unit="") as amplifier,
    ):
        amplifier.clock_shift = 1e6
        see_headline(window, "Decoding")
        board = window.dashboard
        see(window, lambda: "Every electrode is good" in board.quality.findings.toPlainText())
        see(window, lambda: board.feed.eeg.gain == 1e6 and 20 <= board.eeg.view.row_uv <= 200)
        assert board.eeg.note.text() == f"{node.name}-eeg, 250 Hz"
        see(window, lambda: len(board.spectrum.curve.xData) and board.spectrum.curve.yData[10] > -9)
        assert "Delay" in window.banner.figures.text()
        assert "Model person.bci, " in window.banner.figures.text()
        cue = see(window, lambda: board.feed.cues)[-1]
        assert cue.text == ("left", "right")[cue.label] and local_clock() - cue.time < 10
        see(window, lambda: board.decision.view.command)

        amplifier.spoilt = {LABELS[::-1].index("C4"): 0.0}
        see(window, lambda: "C4 is bad: flat" in board.quality.findings.toPlainText())
        assert board.eeg.view.grades[LABELS.index("C4")] == "bad"

        amplifier.dropping = True
        see_headline(window, "EEG stalled")
        see(window, lambda: board.eeg.view.notice == "No EEG is arriving")
        see(window, lambda: "No signal" in board.quality.findings.toPlainText())
        assert share_in(window.banner, palette.BAD) > 0.8
        amplifier.dropping = False
        see(window, lambda: not board.eeg.view.notice)


def test_bars_and_commands_follow_the_node_and_vanish_with_it():
    name, left = unique_name(), palette.class_colour(0)
    with monitor(name) as window:
        see_headline(window, "No node")
        assert "bci-node run" in window.banner.reason.text()
        with ScriptedNode(calibrated().model, name) as node:
            node.probabilities, node.evidence = [0.25, 0.75], [0.125, 0.5]
            see_headline(window, "Decoding")
            view, history = window.dashboard.decision.view, window.dashboard.history
            see(window, lambda: view.evidence == [0.125, 0.5])
            assert view.probabilities == [0.25, 0.75]
            assert share_in(view, palette.class_colour(1)) > 2 * share_in(view, left) > 0.01
            assert share_in(window.banner, palette.BAD) == 0

            node.command = 2
            see(window, lambda: view.command == "right" and len(history.commands.data))
            assert "right 1" in window.dashboard.decision.note.text()

            node.silent = True
            see_headline(window, "Node not responding")
            assert share_in(window.banner, palette.BAD) > 0.8
            assert share_in(view, left) < 0.003, "no bar may stay as it was"
            start, end = history.no_control.spans[-1]
            assert start < -1 and end == 0
            node.silent = False
            see_headline(window, "Decoding")
        see_headline(window, "Node gone")
        assert window.windowTitle().startswith("Node gone")

        three = calibrated(classes="left,right,rest", rest="rest", n_trials=8).model
        with ScriptedNode(three, name):
            see_headline(window, "Decoding")
            assert len(window.dashboard.history.probability) == 3
            window.grab()


def test_names_stay_plain_text_and_cannot_stretch_the_window():
    markup, model = "<h1><img src=x>&amp;" + "W" * 300, calibrated().model
    model = replace(
        model,
        classes=(markup, "b"),
        channels=tuple(f"{markup}{i}" for i in range(16)),
        pattern_names=(markup,) * len(model.patterns),
        positions=np.full((16, 3), np.nan),
    )
    cues = open_outlet(unique_name(), "Markers", [""], 0, "string", "cues")
    with ScriptedNode(model) as node, monitor(node.name) as window:
        node.status |= {"state": "artifact", "reason": markup, "warnings": ["Disk full."]}
        see_headline(window, "Artifact")
        see(window, cues.have_consumers)
        for marker in ("trial-start", "9.000000", markup, "left"):
            cues.push_sample([marker])
        see(window, lambda: len(window.dashboard.feed.cues) == 3)
        texts = [cue.text[:8] for cue in window.dashboard.feed.cues]
        assert texts == ["9", "<h1><img", "<h1><img"]
        assert window.banner.reason.text() == f"{markup} Disk full."
        formats = {label.textFormat() for label in window.findChildren(QtWidgets.QLabel)}
        assert formats == {QtCore.Qt.TextFormat.PlainText}
        window.grab()
        assert window.size() == QtCore.QSize(1346, 718)
        assert window.dashboard.width() == 1346 and window.dashboard.eeg.view.width() > 600


def test_a_node_of_another_version_is_refused_with_the_cause():
    with pytest.raises(InputError, match="same version"):
        Description.parse({"classes": ["left", "right"]})


def test_freezing_and_killing_the_monitor_does_not_disturb_the_node(tmp_path):
    with (
        run_node(model_file(tmp_path)) as node,
        node.amplifier(),
        running("-m", "bci_node", "monitor", "--name", node.name) as child,
    ):
        process = psutil.Process(child.pid)
        if sys.platform == "win32" and sys.prefix != sys.base_prefix:  # past the venv's launcher
            (process,) = wait_until(process.children)

        def n_subscriptions():
            time.sleep(2 if sys.platform == "win32" else 0)  # Asked without a pause, Wine crawls.
            return sum(c.status == psutil.CONN_ESTABLISHED for c in process.net_connections("tcp"))

        # The node's four streams, the EEG and the cues.
        wait_until(lambda: n_subscriptions() >= 6, 60, "the monitor's connections")
        node.wait_for_decoding()
        process.suspend()
        node.wait_for_command()
        process.kill()
        node.wait_for_command()
        assert node.consumer.status["connections"] == 1
        node.assert_kept_the_contract()


def test_without_a_display_the_command_says_so(cli, monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    for variable in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(variable, raising=False)
    status, _, error = cli("monitor")
    assert status == 1 and "no display" in error


def test_its_controls_steer_a_real_node_and_show_what_is_in_force(tmp_path):
    table = calibrated().model.trade_off
    with (
        run_node(model_file(tmp_path), "--paused") as node,
        monitor(node.name) as window,
        node.amplifier(),
    ):
        controls = window.controls

        def do(action, effect):
            """A request that a busy node has not taken in time is dropped, and is made again."""
            while not effect():
                action()
                see(window, lambda: effect() or "did not take" in controls.expected.text())

        see_headline(window, "Paused")
        assert controls.pause.text().startswith("Resume")
        window.activateWindow()
        see(window, window.isActiveWindow)
        do(lambda: press(window, "Space"), lambda: controls.pause.text().startswith("Pause"))
        see_headline(window, "Decoding")

        press(controls.sensitivity, "End")
        see(window, lambda: window.dashboard.decision.view.thresholds == [*table.thresholds[-1]])
        assert "30 a minute" in controls.expected.text()
        assert f"{100 * table.right[-1]:.0f} % correct" in controls.expected.text()

        click(controls.modes["paced"])
        see(window, controls.choose.isEnabled)
        click(controls.choose)
        see(window, lambda: "Chosen: " in controls.expected.text())
        click(controls.pause)
        see_headline(window, "Paused")
