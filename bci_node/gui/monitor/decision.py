"""What the decoder says now: probabilities, evidence against the threshold, and commands."""

import time
from collections import Counter

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node import palette
from bci_node.gui.monitor.description import Description
from bci_node.gui.monitor.parts import CENTRE, RIGHT, Panel, one_line, write
from bci_node.gui.theme import blend, set_text_height
from bci_node.lsl.node_client import NodeOutput

_FLASH_SECONDS = 1.2
_HEADING = 16
_COMMAND_STRIP = 40


class DecisionPanel(Panel):
    def __init__(self, model: Description) -> None:
        super().__init__("Decoder")
        self.view = DecisionView(model)
        self.body.addWidget(self.view)
        self._method = model.method
        self._counts: Counter[str] = Counter()
        self._show_counts()

    def show_output(self, output: NodeOutput, heard: bool) -> None:
        """`heard` is False while the node is silent or gone."""
        view = self.view
        if len(output.probabilities):
            view.probabilities = output.probabilities[-1].tolist()
        if len(output.control):
            *view.evidence, _, ok = output.control[-1].tolist()
            view.ok = bool(ok)
        view.ok &= heard
        for name, _ in output.commands:
            view.command, view.fired_at = name, time.monotonic()
            self._counts[name] += 1
            self._show_counts()
        view.update()

    def _show_counts(self) -> None:
        counts = ", ".join(f"{one_line(name, 16)} {n}" for name, n in sorted(self._counts.items()))
        self.note.setText(f"{self._method}    commands seen: {counts or 'none'}")


class DecisionView(QtWidgets.QWidget):
    """Paints its public attributes. Without `ok` there are no bars, so none can be stale."""

    def __init__(self, model: Description) -> None:
        super().__init__()
        self.setMinimumSize(260, 110)
        self._model = model
        self.probabilities = self.evidence = [0.0] * len(model.classes.names)
        self.thresholds = model.thresholds.tolist()
        self.ok = False
        self.command = ""
        self.fired_at = 0.0

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        model, painter = self._model, QtGui.QPainter(self)
        names, width = model.classes.names, self.width()
        row = (self.height() - _HEADING - _COMMAND_STRIP - 4) / len(names)
        height = min(0.75 * row, 34)
        left, right, span = 0.18 * width, 0.60 * width, 0.40 * width
        set_text_height(painter, 12)
        write(painter, QtCore.QRectF(left, 0, span, _HEADING), "probability", palette.MUTED)
        heading = "evidence" if span < 160 else "evidence, fires at the mark"
        write(painter, QtCore.QRectF(right, 0, span, _HEADING), heading, palette.MUTED)
        set_text_height(painter, min(14, row))
        for index, name in enumerate(names):
            top, colour = _HEADING + index * row + (row - height) / 2, palette.class_colour(index)
            write(painter, QtCore.QRectF(0, top, left - 8, height), name, colour, RIGHT)
            self._bar(
                painter, QtCore.QRectF(left, top, span, height), self.probabilities[index], colour
            )
            box = QtCore.QRectF(right, top, span, height)
            if name == model.rest_class:
                write(painter, box, "rest never fires", palette.MUTED)
            else:
                track = self._bar(painter, box, self.evidence[index], colour)
                x = track.left() + self.thresholds[index] * track.width()
                mark = QtCore.QRectF(x - 1, top - 3, 2, height + 6)
                painter.fillRect(mark, QtGui.QColor(palette.TEXT))
        self._draw_command(painter)
        painter.end()

    def _bar(
        self, painter: QtGui.QPainter, box: QtCore.QRectF, value: float, colour: str
    ) -> QtCore.QRectF:
        track = box.adjusted(0, 0, -42, 0)
        painter.fillRect(track, blend(palette.PANEL, palette.LINE, 0.5))
        if self.ok:
            filled = track.adjusted(0, 0, (value - 1) * track.width(), 0)
            painter.fillRect(filled, QtGui.QColor(colour))
        write(painter, box.adjusted(track.width() + 5, 0, 0, 0), f"{value:.2f}" if self.ok else "–")
        return track

    def _draw_command(self, painter: QtGui.QPainter) -> None:
        box = QtCore.QRectF(0, self.height() - _COMMAND_STRIP, self.width(), _COMMAND_STRIP)
        names, age = self._model.classes.names, time.monotonic() - self.fired_at
        fill, ink = palette.PANEL, palette.MUTED
        if not self.ok:
            text, ink = "No control", palette.BAD
        elif self.command not in names:
            text = "No command yet"
        elif age < _FLASH_SECONDS:
            fill, ink = palette.class_colour(names.index(self.command)), palette.BACKGROUND
            text = f"Command: {self.command}"
        else:
            text = f"Last command: {self.command}, {age:.0f} s ago"
        painter.fillRect(box, QtGui.QColor(fill))
        set_text_height(painter, 19)
        write(painter, box, text, ink, CENTRE)
