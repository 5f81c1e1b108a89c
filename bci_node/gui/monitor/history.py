"""The decoder's last seconds, a lane for each class, in step with the EEG above it."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from pyqtgraph.Qt import QtCore, QtGui

from bci_node import palette
from bci_node.gui.monitor.description import Description
from bci_node.gui.monitor.feed import ShownCue
from bci_node.gui.monitor.parts import GUTTER, SCROLL_BAR, Panel, one_line
from bci_node.gui.monitor.recent_eeg import SHOWN_SECONDS
from bci_node.gui.theme import blend, still_plot
from bci_node.lsl.node_client import NodeOutput

_LANE = 0.88  # of the distance between lanes
_HOLE_SECONDS = 0.6


class HistoryPanel(Panel):
    def __init__(self, model: Description) -> None:
        super().__init__("History")
        self.note.setText(
            "shaded: probability    white: evidence    dashed: threshold    "
            "▼ command    hatched: no control"
        )
        names = model.classes.names
        self._floors = np.arange(len(names))[::-1]
        # Rows of a stamp and then a sample.
        self._probabilities = np.empty((0, 1 + len(names)))
        self._control = np.empty((0, 3 + len(names)))

        plot = still_plot()
        plot.setRange(xRange=(-SHOWN_SECONDS, 0), yRange=(0, len(names)), padding=0)
        lanes = zip(self._floors + _LANE / 2, [one_line(n, 11) for n in names], strict=True)
        plot.getAxis("left").setTicks([list(lanes)])
        plot.getAxis("left").setStyle(tickLength=0)
        plot.getAxis("left").setWidth(GUTTER)
        plot.getAxis("bottom").setTicks([[(-s, f"−{s} s") for s in range(2, 10, 2)]])
        self.body.addWidget(plot)
        self.body.setContentsMargins(0, 0, SCROLL_BAR, 0)

        self.no_control = _Hatching(len(names))
        self.probability, self.evidence = [], []
        self.thresholds: dict[int, pg.InfiniteLine] = {}
        for index, floor in enumerate(self._floors):
            colour = palette.class_colour(index)
            fill = blend(palette.PANEL, colour, 0.45)
            self.probability.append(
                pg.PlotCurveItem(pen=colour, fillLevel=floor, brush=fill, antialias=True)
            )
            self.evidence.append(pg.PlotCurveItem(pen=palette.TEXT, antialias=True))
            plot.addItem(self.probability[-1])
            if names[index] != model.rest_class:
                dashed = pg.mkPen(palette.MUTED, style=QtCore.Qt.PenStyle.DashLine)
                self.thresholds[index] = plot.addLine(y=floor, pen=dashed)
                plot.addItem(self.evidence[-1])
        self._cues = pg.PlotCurveItem(pen=palette.MUTED, connect="pairs")
        self.commands = pg.ScatterPlotItem(
            symbol="t", size=13, pen=palette.BACKGROUND, brush=palette.TEXT
        )
        for item in (self.no_control, self._cues, self.commands):
            plot.addItem(item)

    def show_thresholds(self, thresholds: Sequence[float]) -> None:
        for index, line in self.thresholds.items():
            line.setValue(float(self._floors[index] + _LANE * thresholds[index]))

    def show_output(self, output: NodeOutput, cues: Sequence[ShownCue], now: float) -> None:
        self._probabilities = _extend(
            self._probabilities, output.probability_stamps, output.probabilities, now
        )
        self._control = _extend(self._control, output.control_stamps, output.control, now)
        times, command, ok = self._control[:, 0] - now, self._control[:, -2], self._control[:, -1]
        if not len(times):
            times, command, ok = np.array([-SHOWN_SECONDS]), np.zeros(1), np.zeros(1)

        # Each update stands until the next, but not through a silence.
        ends = np.append(times[1:], 0.0)
        lost = (ok == 0) | (ends - times > _HOLE_SECONDS)
        edges = np.flatnonzero(np.diff(lost, prepend=False, append=False))
        self.no_control.spans = list(zip(times[edges[::2]], ends[edges[1::2] - 1], strict=True))
        self.no_control.update()

        probability_times = self._probabilities[:, 0] - now
        valid = np.interp(probability_times, times, ~lost & ~np.append(False, lost[:-1])) > 0.5
        for index, floor in enumerate(self._floors):
            heights = _LANE * self._probabilities[:, 1 + index] * valid
            self.probability[index].setData(probability_times, floor + heights)
            heights = _LANE * self._control[:, 1 + index] * ~lost[: len(self._control)]
            self.evidence[index].setData(self._control[:, 0] - now, floor + heights)
        fired = command > 0
        self.commands.setData(times[fired], len(self._floors) - command[fired] + _LANE)
        cued = [cue.time - now for cue in cues if cue.label is not None]
        self._cues.setData(np.repeat(cued, 2), np.tile([0.0, len(self._floors)], len(cued)))


class _Hatching(pg.GraphicsObject):
    """Stretches of time. pyqtgraph's own items would scale the hatching with the axes."""

    def __init__(self, height: float) -> None:
        super().__init__()
        self.spans: list[tuple[float, float]] = []
        self._height = height

    def boundingRect(self) -> QtCore.QRectF:
        return QtCore.QRectF(-SHOWN_SECONDS, 0, SHOWN_SECONDS, self._height)

    def paint(self, painter: QtGui.QPainter, *_: object) -> None:
        to_pixels = painter.transform()
        painter.resetTransform()
        brush = QtGui.QBrush(QtGui.QColor(palette.BAD), QtCore.Qt.BrushStyle.BDiagPattern)
        for start, end in self.spans:
            box = QtCore.QRectF(start, 0, end - start, self._height) & self.boundingRect()
            painter.fillRect(to_pixels.mapRect(box), brush)


def _extend(rows: np.ndarray, stamps: np.ndarray, samples: np.ndarray, now: float) -> np.ndarray:
    """Add the new samples, and forget all but one of those that have left the screen."""
    rows = np.vstack([rows, np.column_stack([stamps, samples])])
    return rows[max(0, np.searchsorted(rows[:, 0], now - SHOWN_SECONDS) - 1) :]
