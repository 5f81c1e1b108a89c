"""The electrodes on a head seen from above, nose up, showing grades or a spatial pattern."""

import math
from collections.abc import Sequence

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node import palette
from bci_node.gui.theme import blend, set_text_height

_LARGEST_RADIUS = 0.11  # of an electrode, in head radii
_SMALLEST_TEXT = 7  # pixels


def flatten(positions: np.ndarray) -> np.ndarray:
    """(n, 3) directions as (n, 2) points, with the equator on the unit circle.

    Electrodes with no position go in rows under the head, or fill a grid if none has one.
    """
    x, y, z = np.asarray(positions, dtype=float).T
    polar, azimuth = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    points = np.column_stack([polar * np.cos(azimuth), polar * np.sin(azimuth)])
    unknown = np.isnan(points).any(axis=1)
    if unknown.all():
        per_row, top = math.ceil(math.sqrt(len(points))), 0.0
    else:
        per_row, top = 9, min(-1.0, points[~unknown, 1].min()) - 0.3
    row, column = np.divmod(np.arange(unknown.sum()), max(per_row, 1))
    points[unknown] = np.column_stack([(column - (per_row - 1) / 2) * 0.26, top - row * 0.26])
    return points


class ScalpMap(QtWidgets.QWidget):
    """A good electrode is a circle, a doubtful one a diamond and a bad one a square."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(90, 90)
        self.set_electrodes((), np.empty((0, 3)))

    def set_electrodes(self, labels: Sequence[str], positions: np.ndarray) -> None:
        """`positions` is (n, 3): x right, y nose, z up; NaN rows where unknown."""
        self._labels = tuple(labels)
        self._has_head = bool(np.isfinite(positions).any())
        self._points = flatten(positions) * (1, -1)  # the screen's y runs down
        distances = np.linalg.norm(self._points[:, None] - self._points, axis=-1)
        distances[distances < 1e-6] = np.inf
        spacing = np.quantile(distances.min(axis=1).clip(max=1), 0.1) if labels else 1.0
        self._radius = min(_LARGEST_RADIUS, 0.47 * float(spacing))
        self.set_grades([""] * len(labels))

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

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        if not self._labels:
            return
        outline = [(-1.1, -1.14), (1.1, 1.02)] if self._has_head else []
        margin = 1.3 * self._radius
        corners = np.vstack([self._points - margin, self._points + margin, *outline])
        low, high = corners.min(axis=0), corners.max(axis=0)
        size = np.array([self.width(), self.height()])
        scale = min(float((size / (high - low)).min()), 40 / self._radius)
        origin = size / 2 - scale * (low + high) / 2
        painter = QtGui.QPainter(self)
        painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
        painter.translate(*origin)
        if self._has_head:
            _draw_head(painter, scale)
        for point, *look in zip(self._points, self._labels, self._shapes, self._fills, strict=True):
            _draw_electrode(painter, QtCore.QPointF(*point * scale), self._radius * scale, *look)
        painter.end()


def _draw_head(painter: QtGui.QPainter, radius: float) -> None:
    painter.setPen(QtGui.QPen(QtGui.QColor(palette.LINE), 2))
    painter.setBrush(QtGui.QColor(palette.PANEL))
    nose = [(-0.13, -0.97), (0, -1.12), (0.13, -0.97)]
    painter.drawPolygon(QtGui.QPolygonF([QtCore.QPointF(x * radius, y * radius) for x, y in nose]))
    for side in (-1, 1):
        painter.drawEllipse(QtCore.QPointF(side * radius, 0), 0.08 * radius, 0.19 * radius)
    painter.drawEllipse(QtCore.QPointF(0, 0), radius, radius)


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
    height = radius * min(0.8, 2.7 / max(len(name[:5]), 1))
    if height >= _SMALLEST_TEXT:
        set_text_height(painter, height)
        painter.setPen(QtGui.QColor(palette.BACKGROUND if fill.value() > 150 else palette.TEXT))
        painter.drawText(box, QtCore.Qt.AlignmentFlag.AlignCenter, name[:5])
