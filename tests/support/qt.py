"""Using windows as a person would."""

import time

from pyqtgraph.Qt import QtCore, QtTest, QtWidgets

from bci_node.gui.app import application
from bci_node.gui.calibration_window import CalibrationWindow
from scripts.benchmarks.live_rig import wait_until


def wait_for(condition, what="the window"):
    """Run Qt's events until a condition holds."""

    def look():
        application().processEvents()
        return condition()

    return wait_until(look, 60, what)


def shown_text(window):
    labels = window.findChildren(QtWidgets.QLabel)
    return "\n".join(label.text() for label in labels if label.isVisible())


def colour_at(widget, x, y):
    picture = widget.grab().toImage()
    ratio = picture.width() / widget.width()
    return picture.pixelColor(round(x * ratio), round(y * ratio)).name()


def button(window, text):
    buttons = window.findChildren(QtWidgets.QPushButton)
    usable = (b for b in buttons if b.isVisible() and b.isEnabled())
    return next((b for b in usable if b.text().startswith(text)), None)


def click(widget, point=None):
    place = widget.rect().center() if point is None else point
    QtTest.QTest.mouseClick(widget, QtCore.Qt.MouseButton.LeftButton, pos=place)


def press(window, key):
    QtTest.QTest.keyClick(window, getattr(QtCore.Qt.Key, f"Key_{key}"))


def follow(script):
    """Inside the command's own event loop, go on with `script` whenever what it yields is true."""
    timer, waiting, deadline = QtCore.QTimer(), [lambda: True], time.monotonic() + 170

    def step():
        assert time.monotonic() < deadline, f"stuck at line {script.gi_frame.f_lineno}"
        if waiting[0]():
            waiting[0] = next(script, None)
        if waiting[0] is None:
            timer.stop()

    timer.timeout.connect(step)
    timer.start(20)
    return timer


def open_window():
    [window] = (
        w for w in application().topLevelWidgets() if type(w) is CalibrationWindow and w.isVisible()
    )
    return window
