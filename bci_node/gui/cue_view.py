"""What the person looks at. Everything stays near the centre, so that the eyes need not move."""

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node import palette
from bci_node.gui.theme import set_text_height
from bci_node.guided.screens import REST_TEXT
from bci_node.metadata.markers import plain_name

# Degrees clockwise from pointing right.
_ARROWS = {"right": 0, "feet": 90, "foot": 90, "down": 90, "left": 180, "up": 270, "tongue": 270}
_ARROW = [(1, 0), (0.2, -0.7), (0.2, -0.28), (-1, -0.28), (-1, 0.28), (0.2, 0.28), (0.2, 0.7)]
_WORDS = {"ready": "Get ready", "pause": "done", "rest": REST_TEXT}


class CueView(QtWidgets.QWidget):
    """Lengths are in hundredths of its height."""

    def __init__(self, names: tuple[str, ...]) -> None:
        super().__init__()
        self.names = names
        self.phase = ""
        self.label: int | None = None
        self.share: float | None = None

    def show_step(self, phase: str, label: int | None = None, share: float | None = None) -> None:
        """`share` is the feedback: the probability of the cued class."""
        if (phase, label, share) != (self.phase, self.label, self.share):
            self.phase, self.label, self.share = phase, label, share
            self.update()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        painter = QtGui.QPainter(self)
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        painter.translate(self.width() / 2, self.height() / 2)
        unit = self.height() / 100
        if self.label is not None and self.phase in ("cue", "imagery"):
            self._draw_task(painter, unit, self.label)
        elif self.phase in ("cross", "rest"):
            _draw_cross(painter, unit, palette.TEXT if self.phase == "cross" else palette.MUTED)
        if text := _WORDS.get(self.phase):
            below, height = (16, 4) if self.phase == "rest" else (0, 6)
            self._write(painter, text, below * unit, height * unit, palette.MUTED)
        painter.end()

    def _draw_task(self, painter: QtGui.QPainter, unit: float, label: int) -> None:
        name, colour = self.names[label], palette.class_colour(label)
        if self.phase == "cue":
            draw_symbol(painter, name, 13 * unit, colour)
        else:
            _draw_cross(painter, unit, colour)
        self._write(painter, name, 19 * unit, 7 * unit, colour)
        if self.share is not None:
            bar = QtCore.QRectF(-20 * unit, -15 * unit, 40 * unit, 3 * unit)
            painter.fillRect(bar, QtGui.QColor(palette.LINE))
            # From the middle outwards, since a bar that grew to one side would draw the eyes there.
            chance = 1 / len(self.names)
            inset = 20 * unit * (1 - max(0.0, self.share - chance) / (1 - chance))
            painter.fillRect(bar.adjusted(inset, 0, -inset, 0), QtGui.QColor(colour))

    def _write(
        self, painter: QtGui.QPainter, text: str, y: float, height: float, colour: str
    ) -> None:
        set_text_height(painter, min(height, 1.6 * self.width() / len(text)))
        painter.setPen(QtGui.QColor(colour))
        box = QtCore.QRectF(-self.width() / 2, y - height, self.width(), 2 * height)
        painter.drawText(box, QtCore.Qt.AlignmentFlag.AlignCenter, text)


class Symbol(QtWidgets.QWidget):
    """A class's cue, small, for the instructions."""

    def __init__(self, name: str, label: int) -> None:
        super().__init__()
        self._name, self._colour = name, palette.class_colour(label)
        self.setFixedSize(QtCore.QSize(4, 4) * self.fontMetrics().height())

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        painter = QtGui.QPainter(self)
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        painter.translate(self.width() / 2, self.height() / 2)
        draw_symbol(painter, self._name, 0.45 * self.height(), self._colour)
        painter.end()


def draw_symbol(painter: QtGui.QPainter, name: str, radius: float, colour: str) -> None:
    """An arrow if the name has a direction, and otherwise a disc."""
    painter.save()
    painter.setPen(QtCore.Qt.PenStyle.NoPen)
    painter.setBrush(QtGui.QColor(colour))
    if (degrees := _ARROWS.get(plain_name(name))) is None:
        painter.drawEllipse(QtCore.QPointF(0, 0), 0.6 * radius, 0.6 * radius)
    else:
        painter.rotate(degrees)
        painter.drawPolygon(QtGui.QPolygonF([QtCore.QPointF(*xy) * radius for xy in _ARROW]))
    painter.restore()


def _draw_cross(painter: QtGui.QPainter, unit: float, colour: str) -> None:
    painter.setPen(QtGui.QPen(QtGui.QColor(colour), 0.8 * unit))
    painter.drawLine(QtCore.QLineF(-5 * unit, 0, 5 * unit, 0))
    painter.drawLine(QtCore.QLineF(0, -5 * unit, 0, 5 * unit))
