"""What the person looks at. Everything stays near the centre, so that the eyes need not move."""

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node import palette
from bci_node.gui.theme import label, scrolling, set_text_height
from bci_node.guided.plan import Plan
from bci_node.metadata.markers import plain_name

# Degrees clockwise from pointing right.
_ARROWS = {"right": 0, "feet": 90, "foot": 90, "down": 90, "left": 180, "up": 270, "tongue": 270}
_ARROW = [(1, 0), (0.2, -0.7), (0.2, -0.28), (-1, -0.28), (-1, 0.28), (0.2, 0.28), (0.2, 0.7)]


class CueView(QtWidgets.QWidget):
    """Lengths are in hundredths of its height."""

    def __init__(self, names: tuple[str, ...]) -> None:
        super().__init__()
        self.names = names
        self.phase = ""
        self.label: int | None = None
        self.share: float | None = None
        self.words = ""

    def show_step(
        self, phase: str, label: int | None = None, share: float | None = None, words: str = ""
    ) -> None:
        """`share` is the feedback: how much of the bar is filled."""
        if (phase, label, share, words) != (self.phase, self.label, self.share, self.words):
            self.phase, self.label, self.share, self.words = phase, label, share, words
            self.update()

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        painter = QtGui.QPainter(self)
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        painter.translate(self.width() / 2, self.height() / 2)
        unit = self.height() / 100
        if self.phase == "cue" and self.label is not None:
            name, colour = self.names[self.label], palette.class_colour(self.label)
            draw_symbol(painter, name, 13 * unit, colour)
            self._write(painter, name, 19 * unit, 7 * unit, colour)
        elif self.phase in ("cross", "imagery", "rest"):
            _draw_cross(painter, unit, palette.MUTED if self.phase == "rest" else palette.TEXT)
        if self.phase == "imagery":
            self._draw_imagery(painter, unit)
        if self.words:
            below, height = (0, 6) if self.phase in ("ready", "pause") else (30, 4)
            self._write(painter, self.words, below * unit, height * unit, palette.MUTED)
        painter.end()

    def _draw_imagery(self, painter: QtGui.QPainter, unit: float) -> None:
        """The same for every class, or the model could learn the picture."""
        painter.drawEllipse(QtCore.QPointF(0, 0), 9 * unit, 9 * unit)
        if self.share is not None:
            bar = QtCore.QRectF(-20 * unit, -17 * unit, 40 * unit, 3 * unit)
            painter.fillRect(bar, QtGui.QColor(palette.LINE))
            # From the middle outwards, since a bar that grew to one side would draw the eyes there.
            inset = 20 * unit * (1 - self.share)
            painter.fillRect(bar.adjusted(inset, 0, -inset, 0), QtGui.QColor(palette.GOOD))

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


def task_list(plan: Plan) -> QtWidgets.QWidget:
    page = QtWidgets.QWidget()
    grid = QtWidgets.QGridLayout(page)
    grid.setHorizontalSpacing(24)
    grid.setColumnStretch(2, 1)
    grid.setRowStretch(0, 1)
    for index, name in enumerate(plan.cue_names):
        grid.addWidget(Symbol(name, index), index + 1, 0)
        grid.addWidget(label(name, "title", wrap=False), index + 1, 1)
        grid.addWidget(label(plan.protocol.task(name), "large"), index + 1, 2)
    grid.setRowStretch(grid.rowCount(), 2)
    return scrolling(page)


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
