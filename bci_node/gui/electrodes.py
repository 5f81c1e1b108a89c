"""The signal check: a scalp map, the list of electrodes, what to do, and one electrode's trace."""

import numpy as np
import pyqtgraph as pg
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node import palette
from bci_node.dsp.filter import BandFilter
from bci_node.dsp.quality import WINDOW_SECONDS, ElectrodeQuality, remedies, summarise, worst_first
from bci_node.gui.scalp import ScalpMap
from bci_node.gui.theme import label, still_plot
from bci_node.guided.amplifier import Amplifier
from bci_node.guided.check import describe
from bci_node.recordings.positions import electrode_positions

_COLUMNS = ("Electrode", "Grade", "Signal", "Mains", "Reason")
_TRACE_RANGES_UV = (50, 100, 200, 500, 1000, 5000)
_MOST_REMEDIES = 4


class ElectrodePanel(QtWidgets.QWidget):
    def __init__(self, amplifier: Amplifier, montage: str | None = None) -> None:
        super().__init__()
        self._amplifier = amplifier
        self._electrodes: list[ElectrodeQuality] | None = None
        self._listed = list(amplifier.labels)
        self._chosen: str | None = None
        positions = electrode_positions(amplifier.labels, amplifier.layout.positions, montage)
        self.scalp = ScalpMap(amplifier.labels, positions)
        self.scalp.clicked.connect(lambda index: self._choose(amplifier.labels[index]))
        self.summary, self.advice, self.caption = label(role="large"), label(), label(role="muted")
        self.table = _table(len(amplifier.labels))
        self.table.cellClicked.connect(lambda row, *_: self._choose(self._listed[row]))
        self._plot = _plot()
        self._curve = self._plot.plot(pen=pg.mkPen(palette.ACCENT, width=self.devicePixelRatio()))

        left, right = QtWidgets.QVBoxLayout(), QtWidgets.QVBoxLayout()
        left.addWidget(self.scalp, 1)
        hint = "" if self.scalp.has_head else " Give --labels to see them on a head."
        left.addWidget(label(describe(amplifier) + hint, "muted"))
        right.setSpacing(8)
        right.addWidget(self.summary)
        right.addWidget(self.advice)
        right.addWidget(self.table, 3)
        right.addWidget(self.caption)
        right.addWidget(self._plot, 1)
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(24)
        layout.addLayout(left, 9)
        layout.addLayout(right, 11)

    def refresh(self) -> None:
        problem, electrodes = self._amplifier.problem, self._amplifier.electrodes
        if electrodes:
            self.summary.setText(summarise(electrodes))
            self.advice.setText("\n".join(remedies(electrodes)[:_MOST_REMEDIES]))
        else:
            self.summary.setText("No signal." if problem else "Measuring…")
            self.advice.setText(problem)
        self.advice.setVisible(bool(self.advice.text()))
        if electrodes != self._electrodes:
            self._electrodes = electrodes
            self._fill_table(electrodes)
            self.scalp.set_grades([e.grade for e in electrodes] or [""] * len(self._listed))
        self._draw_trace(self._chosen or self._listed[0], silent=bool(problem))

    def _choose(self, name: str) -> None:
        self._chosen = name
        self._fill_table(self._electrodes or [])
        self.table.scrollToItem(self.table.item(self._listed.index(name), 0))

    def _fill_table(self, electrodes: list[ElectrodeQuality]) -> None:
        rows = [_cells(e) for e in worst_first(electrodes)] or [
            (name, "", "", "", "") for name in self._amplifier.labels
        ]
        self._listed = [cells[0] for cells in rows]
        for row, cells in enumerate(rows):
            is_shown = cells[0] == (self._chosen or self._listed[0])
            background = QtGui.QColor(palette.LINE if is_shown else palette.PANEL)
            for column, text in enumerate(cells):
                self.table.item(row, column).setText(text)
                self.table.item(row, column).setBackground(background)
            colour = palette.GRADE_COLOURS.get(cells[1][2:], palette.TEXT)
            self.table.item(row, 1).setForeground(QtGui.QColor(colour))

    def _draw_trace(self, name: str, silent: bool) -> None:
        sfreq, index = self._amplifier.sfreq, self._amplifier.labels.index(name)
        band = (1.0, min(40.0, 0.45 * sfreq))
        raw = self._amplifier.latest(0 if silent else WINDOW_SECONDS + 1)[index : index + 1]
        trace = BandFilter(sfreq, band, 1).apply(raw)[0, -round(WINDOW_SECONDS * sfreq) :]
        size = 2 * np.percentile(np.abs(trace), 90) if trace.size else 0.0
        limit = next((uv for uv in _TRACE_RANGES_UV if uv > size), _TRACE_RANGES_UV[-1])
        step = max(1, int(sfreq // 250))
        times = np.arange(-len(trace), 0) / sfreq
        self._curve.setData(times[::step], trace[::step].clip(-limit, limit))
        self._plot.setYRange(-limit, limit, padding=0.03)
        self.scalp.mark(index)
        self.caption.setText(
            f"{name[:20]}: the last {WINDOW_SECONDS:g} s, {band[0]:g}–{band[1]:.0f} Hz, "
            f"±{limit} µV. Click an electrode to see another."
        )


def _cells(electrode: ElectrodeQuality) -> tuple[str, ...]:
    return (
        electrode.label,
        f"{palette.GRADE_SIGNS[electrode.grade]} {electrode.grade}",
        f"{electrode.amplitude_uv:.1f} µV",
        f"{electrode.mains_uv:.0f} µV",
        electrode.reason,
    )


def _table(n_rows: int) -> QtWidgets.QTableWidget:
    table = QtWidgets.QTableWidget(n_rows, len(_COLUMNS))
    table.setHorizontalHeaderLabels(_COLUMNS)
    table.setShowGrid(False)
    table.setWordWrap(False)
    table.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
    table.setEditTriggers(table.EditTrigger.NoEditTriggers)
    table.setSelectionMode(table.SelectionMode.NoSelection)
    table.ensurePolished()
    line = table.fontMetrics().height()
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(round(1.5 * line))
    header = table.horizontalHeader()
    header.setDefaultAlignment(QtCore.Qt.AlignmentFlag.AlignLeft)
    header.setStretchLastSection(True)
    for column, widest in enumerate(("Electrode", "◆ doubtful", "100.0 µV", "1000 µV")):
        header.resizeSection(column, table.fontMetrics().horizontalAdvance(widest) + line)
    for row, column in np.ndindex(n_rows, len(_COLUMNS)):
        table.setItem(row, column, QtWidgets.QTableWidgetItem())
    return table


def _plot() -> pg.PlotWidget:
    plot = still_plot()
    plot.setSizePolicy(QtWidgets.QSizePolicy.Policy.Ignored, QtWidgets.QSizePolicy.Policy.Ignored)
    plot.setMinimumHeight(60)
    plot.hideAxis("left")
    plot.hideAxis("bottom")
    plot.setXRange(-WINDOW_SECONDS, 0, padding=0)
    return plot
