"""The scrolling EEG, with its labels, scale and cue marks."""

import math
from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node import palette
from bci_node.gui.monitor.description import Description
from bci_node.gui.monitor.feed import ShownCue
from bci_node.gui.monitor.parts import CENTRE, GUTTER, RIGHT, SCROLL_BAR, Panel, write
from bci_node.gui.monitor.recent_eeg import SHOWN_SECONDS, WIDE_BAND, RecentEeg
from bci_node.gui.theme import set_text_height

_SCALES_UV = (5, 10, 20, 50, 100, 200, 500, 1000, 5000)  # from one trace to the next
_PAGE_SIZES = (64, 32, 16, 8)
_ROWS_PER_RMS = 6.0
_MAX_SWING_ROWS = 2.0
_BREAK_SECONDS = 0.5
_TILE_PIXELS = 16
_CUE_STRIP = 18
_LABEL_HEIGHT = 12
_TRACE_COLOURS = ("#c5ced8", "#8fa3b8")


class EegPanel(Panel):
    def __init__(self, model: Description) -> None:
        super().__init__("EEG")
        self.view = TraceView(model.channels)
        self._bands = (WIDE_BAND, model.band)
        self._pages = [len(model.channels), *(n for n in _PAGE_SIZES if n < len(model.channels))]
        self.band = self.add_choice([f"{a:g}–{b:g} Hz" for a, b in self._bands], self._set_band)
        scales = ["Auto scale", *(f"{scale} µV a row" for scale in _SCALES_UV)]
        self.scale = self.add_choice(scales, self.rescale)
        self.page = self.add_choice([f"{n} channels" for n in self._pages], self._turn_page)
        self.scroll_bar = QtWidgets.QScrollBar()
        self.scroll_bar.setFixedWidth(SCROLL_BAR)
        policy = self.scroll_bar.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.scroll_bar.setSizePolicy(policy)
        self.scroll_bar.valueChanged.connect(lambda _: self._turn_page())
        self.body.setSpacing(0)
        self.body.addWidget(self.view, 1)
        self.body.addWidget(self.scroll_bar)
        self.page.setCurrentIndex(int(len(model.channels) > _PAGE_SIZES[0]))
        self._turn_page()

    def show_eeg(
        self, eeg: RecentEeg | None, cues: Sequence[ShownCue], now: float, notice: str
    ) -> None:
        view = self.view
        view.cues, view.now, view.notice = cues, now, notice
        if eeg is not view.eeg:
            view.eeg = eeg
            self._set_band()
        view.update()

    def rescale(self) -> None:
        """Apply the chosen scale; the automatic one moves only when it is well out."""
        view = self.view
        if self.scale.currentIndex():
            view.row_uv = _SCALES_UV[self.scale.currentIndex() - 1]
        else:
            view.row_uv = fitting_scale(view)

    def wheelEvent(self, event: QtGui.QWheelEvent) -> None:
        self.scroll_bar.setValue(self.scroll_bar.value() - round(event.angleDelta().y() / 40))

    def _set_band(self) -> None:
        self.view.band = self._bands[self.band.currentIndex()]
        if self.view.eeg:
            self.view.eeg.set_band(self.view.band)
            self.rescale()

    def _turn_page(self) -> None:
        n_shown = self._pages[self.page.currentIndex()]
        self.scroll_bar.setMaximum(self._pages[0] - n_shown)
        self.scroll_bar.setPageStep(n_shown)
        self.scroll_bar.setVisible(n_shown < self._pages[0])
        self.view.rows = range(self.scroll_bar.value(), self.scroll_bar.value() + n_shown)


class TraceView(QtWidgets.QWidget):
    """Paints its public attributes. Time runs by the clock, so a stalled signal drifts away.

    Each narrow tile of signal is drawn once and then only moved. Drawing every trace for every
    frame would take a whole core at 64 channels.
    """

    def __init__(self, labels: Sequence[str]) -> None:
        super().__init__()
        self.setMinimumSize(300, 150)
        self.eeg: RecentEeg | None = None
        self.band = WIDE_BAND
        self.rows = range(len(labels))
        self.row_uv = 50
        self.grades = [""] * len(labels)
        self.cues: Sequence[ShownCue] = ()
        self.now = 0.0
        self.notice = ""
        self._labels = labels
        self._look: tuple[object, ...] = ()
        self._tiles: dict[int, tuple[float, QtGui.QPixmap]] = {}

    def paintEvent(self, event: QtGui.QPaintEvent) -> None:
        area = QtCore.QRectF(self.rect()).adjusted(GUTTER, _CUE_STRIP, 0, 0)
        painter = QtGui.QPainter(self)
        painter.fillRect(area, QtGui.QColor(palette.PANEL))
        self._draw_labels(painter, area)
        painter.setClipRect(area.adjusted(0, -_CUE_STRIP, 0, 0))
        set_text_height(painter, 12)
        if self.eeg:
            self._draw_traces(painter, area, self.eeg)
            self._draw_scale(painter, area)
        self._draw_cues(painter, area)
        if self.notice:
            box = QtCore.QRectF(area.left(), area.center().y() - 22, area.width(), 44)
            painter.fillRect(box, QtGui.QColor(palette.LINE))
            set_text_height(painter, 15)
            write(painter, box, self.notice, align=CENTRE)
        painter.end()

    def _row_height(self, area: QtCore.QRectF) -> float:
        return area.height() / (len(self.rows) + 0.5)

    def _draw_labels(self, painter: QtGui.QPainter, area: QtCore.QRectF) -> None:
        """In two staggered columns where one would be too crowded, and then only every n-th."""
        row = self._row_height(area)
        n_columns = 1 if row >= _LABEL_HEIGHT else 2
        stride = math.ceil(_LABEL_HEIGHT / (row * n_columns))
        width = (GUTTER - 4) / n_columns
        set_text_height(painter, 12 if n_columns == 1 else 10)
        for count, channel in enumerate(self.rows[::stride]):
            y = area.top() + (count * stride + 0.75) * row
            grade = self.grades[channel]
            sign = "" if grade == "good" else palette.GRADE_SIGNS.get(grade, "")
            colour = palette.GRADE_COLOURS[grade] if sign else palette.MUTED
            box = QtCore.QRectF(count % n_columns * width, y, width, 0)
            write(painter, box, sign + self._labels[channel], colour, RIGHT)

    def _draw_traces(self, painter: QtGui.QPainter, area: QtCore.QRectF, eeg: RecentEeg) -> None:
        ratio = self.devicePixelRatioF()
        look = (area, ratio, eeg, eeg.gain, self.band, self.rows, self.row_uv)
        known = self._tiles if look == self._look else {}
        self._look, self._tiles = look, {}
        tile_seconds = _TILE_PIXELS * SHOWN_SECONDS / (area.width() * ratio)
        left = (self.now - SHOWN_SECONDS) / tile_seconds
        origin = round(area.left() * ratio - left * _TILE_PIXELS)
        for index in range(math.floor(left), math.ceil(self.now / tile_seconds)):
            start, end = index * tile_seconds, (index + 1) * tile_seconds
            if start >= eeg.newest:
                break
            # A tile needs one point beyond its end before it is final.
            filled_to = min(eeg.newest, end + 0.1)
            if index not in known or known[index][0] != filled_to:
                known[index] = filled_to, self._draw_tile(eeg, start, end, area, ratio)
            self._tiles[index] = known[index]
            corner = QtCore.QPointF((origin + index * _TILE_PIXELS) / ratio, area.top())
            painter.drawPixmap(corner, known[index][1])

    def _draw_tile(
        self, eeg: RecentEeg, start: float, end: float, area: QtCore.QRectF, ratio: float
    ) -> QtGui.QPixmap:
        tile = QtGui.QPixmap(_TILE_PIXELS, round(area.height() * ratio))
        tile.fill(QtGui.QColor(palette.PANEL))
        times, traces = eeg.traces(start, end)
        if len(times) > 1:
            swing = (traces[self.rows] / self.row_uv).clip(-_MAX_SWING_ROWS, _MAX_SWING_ROWS)
            y = (np.arange(len(swing))[:, None] + 0.75 - swing) * self._row_height(area) * ratio
            x = (times - start) / (end - start) * _TILE_PIXELS
            joined = np.append(np.diff(times) < _BREAK_SECONDS, False)
            painter = QtGui.QPainter(tile)
            painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
            for parity, colour in enumerate(_TRACE_COLOURS):
                if n_rows := len(y[parity::2]):
                    painter.setPen(pg.mkPen(colour))
                    connect = np.tile(joined, n_rows)
                    path = pg.arrayToQPath(np.tile(x, n_rows), y[parity::2].ravel(), connect)
                    painter.drawPath(path)
            painter.end()
        tile.setDevicePixelRatio(ratio)
        return tile

    def _draw_scale(self, painter: QtGui.QPainter, area: QtCore.QRectF) -> None:
        row = self._row_height(area)
        share = next((s for s in (0.2, 0.5, 1, 2, 4, 10) if s * row >= 20), 20)
        height = share * row
        box = QtCore.QRectF(area.left(), area.bottom() - height - 10, 78, height + 10)
        painter.fillRect(box, QtGui.QColor(palette.BACKGROUND))
        bar = QtCore.QRectF(box.left() + 6, box.top() + 5, 3, height)
        painter.fillRect(bar, QtGui.QColor(palette.TEXT))
        write(painter, box.adjusted(14, 0, 0, 0), f"{share * self.row_uv:g} µV")

    def _draw_cues(self, painter: QtGui.QPainter, area: QtCore.QRectF) -> None:
        for cue in self.cues:
            x = area.right() - (self.now - cue.time) / SHOWN_SECONDS * area.width()
            if x < area.left():
                continue
            line, ink = palette.LINE, palette.MUTED
            if cue.label is not None:
                line = ink = palette.class_colour(cue.label)
            width = min(160, painter.fontMetrics().horizontalAdvance(cue.text) + 14)
            box = QtCore.QRectF(x, 0, width, _CUE_STRIP)
            painter.fillRect(box, QtGui.QColor(palette.BACKGROUND))
            painter.fillRect(QtCore.QRectF(x, 0, 2, self.height()), QtGui.QColor(line))
            write(painter, box.adjusted(6, 0, 0, 0), cue.text, ink)


def fitting_scale(view: TraceView) -> int:
    """The microvolts a row that suit the recent signal: the present ones, unless well out."""
    if view.eeg and (recent := view.eeg.traces(view.now - 3, view.now)[1]).shape[1] > 20:
        wanted = _ROWS_PER_RMS * 1.48 * np.median(np.abs(recent)) + 1e-9
        if not 0.5 < wanted / view.row_uv < 2:
            return min(_SCALES_UV, key=lambda scale: abs(math.log(scale / wanted)))
    return view.row_uv
