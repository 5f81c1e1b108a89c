"""The electrodes on a head seen from above, nose up, showing grades or a spatial pattern."""

from collections.abc import Sequence

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node import palette
from bci_node.gui.theme import blend, set_text_height
from bci_node.metadata.scalp import flatten

_LARGEST_RADIUS = 0.11  # of an electrode, in head radii
_SMALLEST_TEXT = 7  # pixels


class ScalpMap(QtWidgets.QWidget):
    """A good electrode is a circle, a doubtful one a diamond and a bad one a square."""

    clicked = QtCore.Signal(int)

    def __init__(self, labels: Sequence[str], positions: np.ndarray) -> None:
        """`positions` is (n, 3): x right, y nose, z up; NaN rows where unknown."""
        super().__init__()
        self.setMinimumSize(90, 90)
        self._labels = tuple(labels)
        self.has_head = bool(np.isfinite(positions).any())
        self._points = flatten(positions) * (1, -1)  # the screen's y runs down
        distances = np.linalg.norm(self._points[:, None] - self._points, axis=-1)
        distances[distances < 1e-6] = np.inf
        spacing = np.quantile(distances.min(axis=1).clip(max=1), 0.1)
        self._radius = min(_LARGEST_RADIUS, 0.47 * float(spacing))
        self._marked: int | None = None
        self.set_grades([""] * len(labels))

    def mark(self, index: int) -> None:
        """Draw a ring around one electrode."""
        self._marked = index
        self.update()

    def set_grades(self, grades: Sequence[str]) -> None:
        """One of "good", "doubtful" and "bad" for each electrode; anything else is grey."""
        self._shapes = list(grades)
        self._fills = [QtGui.QColor(palette.GRADE_COLOURS.get(g, palette.LINE)) for g in grades]
        self.update()

    def set_values(self, values: np.ndarray) -> None:
        """Colour the electrodes by a signed pattern, scaled to its largest value."""
        shares = values / (np.abs(values).max() or 1.0)
        self._shapes = [""] * len(shares)
        self._fills = [
            blend(palette.LINE, palette.POSITIVE if share > 0 else palette.NEGATIVE, abs(share))
            for share in shares
        ]
        self.update()

    def centres(self) -> np.ndarray:
        """Where the electrodes are drawn, as (n, 2) pixels."""
        origin, scale = self._fit()
        return origin + scale * self._points

    def _fit(self) -> tuple[np.ndarray, float]:
        """The pixel of the head's centre, and the pixels in its radius."""
        outline = [(-1.1, -1.14), (1.1, 1.02)] if self.has_head else []
        margin = 1.6 * self._radius
        corners = np.vstack([self._points - margin, self._points + margin, *outline])
        low, high = corners.min(axis=0), corners.max(axis=0)
        size = np.array([self.width(), self.height()])
        scale = min(float((size / (high - low)).min()), 30 / self._radius)
        return size / 2 - scale * (low + high) / 2, scale

    def mousePressEvent(self, event: QtGui.QMouseEvent) -> None:
        point = event.position() if hasattr(event, "position") else event.pos()  # Qt 6, or 5
        offsets = self.centres() - (point.x(), point.y())
        self.clicked.emit(int(np.linalg.norm(offsets, axis=1).argmin()))

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        origin, scale = self._fit()
        painter = QtGui.QPainter(self)
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        painter.translate(*origin)
        if self.has_head:
            _draw_head(painter, scale)
        for point, *look in zip(self._points, self._labels, self._shapes, self._fills, strict=True):
            _draw_electrode(painter, QtCore.QPointF(*point * scale), self._radius * scale, *look)
        if self._marked is not None:
            ring = 1.5 * self._radius * scale
            painter.setPen(QtGui.QPen(QtGui.QColor(palette.TEXT), 2))
            painter.setBrush(QtCore.Qt.BrushStyle.NoBrush)
            painter.drawEllipse(QtCore.QPointF(*self._points[self._marked] * scale), ring, ring)
        painter.end()


def _draw_head(painter: QtGui.QPainter, radius: float) -> None:
    painter.setPen(QtGui.QPen(QtGui.QColor(palette.LINE), 2))
    painter.setBrush(QtGui.QColor(palette.PANEL))
    nose = [(-0.13, -0.97), (0, -1.12), (0.13, -0.97)]
    painter.drawPolygon(QtGui.QPolygonF([QtCore.QPointF(x * radius, y * radius) for x, y in nose]))
    for side in (-1, 1):
        painter.drawEllipse(QtCore.QPointF(side * radius, 0), 0.08 * radius, 0.19 * radius)
    painter.drawEllipse(QtCore.QPointF(0, 0), radius, radius)
    if (height := 0.07 * radius) >= _SMALLEST_TEXT:  # Someone who faces the person has it mirrored.
        set_text_height(painter, height)
        painter.setPen(QtGui.QColor(palette.MUTED))
        box = QtCore.QRectF(-radius, -0.95 * radius, 2 * radius, 2 * height)
        painter.drawText(box, QtCore.Qt.AlignmentFlag.AlignLeft, "left")
        painter.drawText(box, QtCore.Qt.AlignmentFlag.AlignRight, "right")


def _draw_electrode(
    painter: QtGui.QPainter,
    centre: QtCore.QPointF,
    radius: float,
    name: str,
    shape: str,
    fill: QtGui.QColor,
) -> None:
    box = QtCore.QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
    painter.setPen(QtCore.Qt.PenStyle.NoPen)
    painter.setBrush(fill)
    if shape == "bad":
        painter.drawRect(box)
    elif shape == "doubtful":
        tips = [(-1, 0), (0, -1), (1, 0), (0, 1)]
        painter.drawPolygon(
            QtGui.QPolygonF([centre + QtCore.QPointF(*tip) * 1.3 * radius for tip in tips])
        )
    else:
        painter.drawEllipse(box)
    name = name.strip(" .")[:5]
    height = radius * min(0.78, 2.6 / max(len(name), 1))
    if height >= _SMALLEST_TEXT:
        set_text_height(painter, height)
        painter.setPen(QtGui.QColor(palette.BACKGROUND if fill.value() > 150 else palette.TEXT))
        room = box.adjusted(-radius, 0, radius, 0)
        painter.drawText(room, QtCore.Qt.AlignmentFlag.AlignCenter, name)
