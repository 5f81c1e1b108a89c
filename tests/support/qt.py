"""Using windows as a person would."""

import time

from pyqtgraph.Qt import QtCore, QtTest, QtWidgets

from bci_node.gui.app import application


def wait_for(condition, seconds=60):
    """Run Qt's events until a condition holds."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the window did not get there"
        application().processEvents()
        time.sleep(0.005)
    return result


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
