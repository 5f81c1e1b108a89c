"""The slower panels: electrode quality, the spectrum and the spatial patterns."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from pyqtgraph.Qt import QtCore, QtWidgets

from bci_node import palette
from bci_node.dsp.quality import ElectrodeQuality, remedies, summarise, worst_first
from bci_node.gui.monitor.description import Description
from bci_node.gui.monitor.parts import CENTRE, Panel, one_line, shrinkable
from bci_node.gui.scalp import ScalpMap
from bci_node.gui.theme import blend, label, scrolling, still_plot
from bci_node.metadata.channels import canonical

_HIGHEST_HZ = 70  # past the mains


class QualityPanel(Panel):
    def __init__(self, model: Description) -> None:
        super().__init__("Electrodes")
        self._n_channels = len(model.channels)
        self.scalp = ScalpMap(model.channels, model.positions)
        self.findings = QtWidgets.QPlainTextEdit(readOnly=True)
        self.findings.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
        self.findings.setMinimumHeight(40)
        self.body.addWidget(self.scalp, 1)
        self.body.addWidget(self.findings, 1)
        self.show_quality([])

    def show_quality(self, electrodes: Sequence[ElectrodeQuality]) -> None:
        """An empty list means that there is no signal to judge."""
        self.scalp.set_grades([e.grade for e in electrodes] or [""] * self._n_channels)
        faults = [e for e in worst_first(electrodes) if e.problem]
        lines = [summarise(electrodes) if electrodes else "No signal to judge."]
        lines += [f"{one_line(e.label, 16)} is {e.grade}: {e.reason}" for e in faults]
        lines += [f"\n{remedy}" for remedy in remedies(electrodes)]
        if (text := "\n".join(lines)) != self.findings.toPlainText():
            scrolled = self.findings.verticalScrollBar().value()
            self.findings.setPlainText(text)
            self.findings.verticalScrollBar().setValue(scrolled)


class SpectrumPanel(Panel):
    def __init__(self, model: Description) -> None:
        super().__init__("Spectrum")
        self.note.setText("dB re 1 µV²/Hz; grey: median of all")
        self._spectrum: tuple[np.ndarray, np.ndarray] | None = None
        self._plot = still_plot()
        self._plot.setMinimumHeight(80)
        self._plot.setRange(xRange=(0, _HIGHEST_HZ), yRange=(-20, 30), padding=0)
        ticks = [(hz, f"{hz} Hz" if hz == 60 else str(hz)) for hz in range(10, _HIGHEST_HZ, 10)]
        self._plot.getAxis("bottom").setTicks([ticks])
        self._plot.getAxis("left").setTickSpacing(20, 20)
        self._plot.getAxis("left").setWidth(30)
        shade = blend(palette.PANEL, palette.LINE, 0.6)
        band = pg.LinearRegionItem(model.band, brush=shade, pen=shade, movable=False)
        self._median = pg.PlotCurveItem(pen=palette.MUTED, antialias=True)
        self.curve = pg.PlotCurveItem(pen=pg.mkPen(palette.TEXT, width=2), antialias=True)
        for item in (band, self._median, self.curve):
            self._plot.addItem(item)
        self.body.addWidget(self._plot)
        self.channel = self.add_choice(model.channels, lambda: self.show_spectrum(self._spectrum))
        keys = [canonical(name) for name in model.channels]
        self.channel.setCurrentIndex(keys.index("c3") if "c3" in keys else 0)

    def show_spectrum(self, spectrum: tuple[np.ndarray, np.ndarray] | None) -> None:
        self._spectrum = spectrum
        if spectrum is None:
            self._median.setData([], [])
            self.curve.setData([], [])
            return
        shown = spectrum[0] <= _HIGHEST_HZ
        frequencies, decibels = spectrum[0][shown], 10 * np.log10(spectrum[1][:, shown] + 1e-12)
        self._median.setData(frequencies, np.median(decibels, axis=0))
        self.curve.setData(frequencies, chosen := decibels[self.channel.currentIndex()])
        # The axis holds still unless the curve would leave it at the top.
        self._plot.setYRange(-25, max(35, 20 * np.ceil(chosen.max() / 20 - 0.75) + 15), padding=0)


class PatternPanel(Panel):
    def __init__(self, model: Description) -> None:
        super().__init__("Patterns")
        placed = np.isfinite(model.positions).any()
        self.note.setText("the sources that the model uses" if placed else "channels in rows")
        strip = QtWidgets.QWidget()
        grid = QtWidgets.QGridLayout(strip)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setHorizontalSpacing(6)
        grid.setVerticalSpacing(0)
        grid.setRowStretch(0, 1)
        for index, (name, values) in enumerate(
            zip(model.pattern_names, model.patterns, strict=True)
        ):
            scalp = ScalpMap(model.channels, model.positions)
            scalp.setMinimumSize(64, 30)
            scalp.set_values(values)
            caption = shrinkable(label(one_line(name, 24), "muted", wrap=False))
            caption.setAlignment(CENTRE)
            grid.addWidget(scalp, 0, index)
            grid.addWidget(caption, 1, index)
        area = scrolling(strip)
        area.setVerticalScrollBarPolicy(QtCore.Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.body.addWidget(area)
