"""The result of a calibration at a glance. The report has the rest."""

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node import palette
from bci_node.decoding.model import Model
from bci_node.gui.scalp import ScalpMap
from bci_node.gui.theme import label, set_text_height
from bci_node.training.fitting.result import Calibration
from bci_node.training.wording.verdict import doubt_warnings, summary_lines, tone

_COLOURS = palette.GRADE_COLOURS | {"paced": palette.ACCENT}
_MOST_PATTERNS = 4


class ResultPanel(QtWidgets.QWidget):
    def __init__(self, calibration: Calibration, remarks: tuple[str, ...]) -> None:
        super().__init__()
        model = calibration.model
        figures = QtWidgets.QVBoxLayout()
        figures.setSpacing(10)
        figures.addWidget(_Gauge(model))
        doubts = doubt_warnings(model)
        for text in doubts:
            figures.addWidget(warning := _paragraph(f"{palette.GRADE_SIGNS['doubtful']} {text}"))
            warning.setStyleSheet(f"color: {palette.DOUBTFUL}")
        for text in remarks:
            if text not in doubts:
                figures.addWidget(_paragraph(text))
        for text in summary_lines(calibration):
            figures.addWidget(_paragraph(text, "muted"))
        figures.addStretch(1)
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(32)
        layout.addLayout(figures, 5)
        layout.addLayout(_patterns(model), 4)


def _paragraph(text: str, role: str = "") -> QtWidgets.QLabel:
    return label(text.replace(" %", "\N{NO-BREAK SPACE}%").replace("`", ""), role)


def _patterns(model: Model) -> QtWidgets.QGridLayout:
    """The first pattern of each class."""
    grid = QtWidgets.QGridLayout()
    firsts = [i for i, name in enumerate(model.pattern_names) if name.endswith(" 1")]
    for place, index in enumerate(firsts[:_MOST_PATTERNS]):
        row, column = divmod(place, 2)
        scalp = ScalpMap(model.channels, model.positions)
        scalp.setMaximumHeight(14 * scalp.fontMetrics().height())
        scalp.set_values(model.patterns[index])
        name = label(f"Rhythm that is strongest in “{model.pattern_names[index][:-2]}”", "muted")
        name.setAlignment(QtCore.Qt.AlignmentFlag.AlignHCenter)
        grid.addWidget(scalp, 2 * row, column)
        grid.addWidget(name, 2 * row + 1, column)
        grid.setRowStretch(2 * row, 100)
    hint = label(
        "Imagining a hand quietens the opposite side of the head. Expect a focus near C3 or C4 "
        "(Cz for feet). One at the forehead, the rim or the back suggests eyes, muscle or vision.",
        "muted",
    )
    grid.addWidget(hint, grid.rowCount(), 0, 1, 2)
    grid.setRowStretch(grid.rowCount(), 1)
    return grid


class _Gauge(QtWidgets.QWidget):
    """The accuracy and its interval, on a scale with the chance level."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._estimate = model.estimate
        self._colour = QtGui.QColor(_COLOURS[tone(model)])
        self.ensurePolished()
        self.setFixedHeight(8 * self.fontMetrics().height())

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        line, estimate = self.fontMetrics().height(), self._estimate
        painter = QtGui.QPainter(self)
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)

        def bar(start: float, end: float, half_height: float, colour: QtGui.QColor) -> None:
            left, right = (2 + share * (self.width() - 4) for share in (start, end))
            box = QtCore.QRectF(left - 1, (5 - half_height) * line, 0, 2 * half_height * line)
            box.setRight(right + 1)
            painter.fillRect(box, colour)

        faint = QtGui.QColor(self._colour)
        faint.setAlpha(110)
        bar(0, 1, 0.15, QtGui.QColor(palette.LINE))
        low, high = estimate["interval"]
        bar(low, high, 0.4, faint)
        bar(estimate["accuracy"] - 0.003, estimate["accuracy"] + 0.003, 0.7, self._colour)
        bar(estimate["chance"], estimate["chance"], 0.7, QtGui.QColor(palette.MUTED))

        align = QtCore.Qt.AlignmentFlag
        below = QtCore.QRectF(0, 5.9 * line, self.width(), 1.2 * line)
        painter.setPen(QtGui.QColor(palette.MUTED))
        painter.drawText(below, align.AlignLeft, "0 %")
        painter.drawText(below, align.AlignRight, "100 %")
        shift = (estimate["chance"] - 0.5) * self.width()
        painter.drawText(below.translated(shift, 0), align.AlignHCenter, "chance")
        figure, plain = f"{100 * estimate['accuracy']:.0f} % ", painter.font()
        set_text_height(painter, 3 * line)
        painter.setPen(self._colour)
        painter.drawText(QtCore.QPointF(0, 3.2 * line), figure)
        after = QtCore.QPointF(painter.fontMetrics().horizontalAdvance(figure), 3.2 * line)
        painter.setFont(plain)
        painter.setPen(QtGui.QColor(palette.MUTED))
        painter.drawText(after, "of the trials were decoded correctly")
        painter.end()
