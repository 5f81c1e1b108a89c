"""Every panel, for one connection to a node."""

import itertools
from typing import Any

from pylsl import local_clock
from pyqtgraph.Qt import QtWidgets

from bci_node.dsp.quality import assess
from bci_node.gui.monitor.decision import DecisionPanel
from bci_node.gui.monitor.description import Description
from bci_node.gui.monitor.feed import Feed
from bci_node.gui.monitor.history import HistoryPanel
from bci_node.gui.monitor.parts import one_line
from bci_node.gui.monitor.recent_eeg import RecentEeg
from bci_node.gui.monitor.signal_panels import PatternPanel, QualityPanel, SpectrumPanel
from bci_node.gui.monitor.traces import EegPanel
from bci_node.lsl.node_client import NodeOutput

_STALE_SECONDS = 1.5
_CHORE_SECONDS = 0.3


class Dashboard(QtWidgets.QWidget):
    def __init__(self, model: Description) -> None:
        super().__init__()
        self._model = model
        self.feed = Feed(model)
        self.eeg, self.history = EegPanel(model), HistoryPanel(model)
        self.quality, self.spectrum = QualityPanel(model), SpectrumPanel(model)
        self.patterns, self.decision = PatternPanel(model), DecisionPanel(model)
        self.quality.scalp.clicked.connect(self.spectrum.channel.setCurrentIndex)
        # One at a time, so that no frame has to wait for all of them.
        self._chores = itertools.cycle((self._measure_spectrum, self._rescale, self._grade))
        self._chore_due = 0.0

        side = QtWidgets.QVBoxLayout()
        for panel, share in ((self.quality, 38), (self.spectrum, 33), (self.patterns, 29)):
            side.addWidget(panel, share)
        grid = QtWidgets.QGridLayout(self)
        grid.setContentsMargins(10, 8, 10, 8)
        grid.setHorizontalSpacing(16)
        grid.setVerticalSpacing(8)
        grid.addWidget(self.eeg, 0, 0)
        grid.addLayout(side, 0, 1)
        grid.addWidget(self.history, 1, 0)
        grid.addWidget(self.decision, 1, 1)
        for index, (width, height) in enumerate(((63, 72), (37, 28))):
            grid.setColumnStretch(index, width)
            grid.setRowStretch(index, height)

    def refresh(self, output: NodeOutput, status: dict[str, Any], heard: bool) -> None:
        source, feed = status.get("source") or {}, self.feed
        feed.poll(source.get("uid"))
        now = local_clock()
        live = feed.eeg if feed.eeg and now - feed.eeg.newest < _STALE_SECONDS else None
        if source:
            self.eeg.note.setText(f"{one_line(source['name'], 60)}, {source['sfreq']:g} Hz")
        connecting = source and not feed.eeg
        notice = feed.problem or ("Connecting to the EEG" if connecting else "No EEG is arriving")
        self.eeg.show_eeg(feed.eeg, feed.cues, now, "" if live else notice)
        self.decision.view.thresholds = thresholds = self._model.thresholds_in(status)
        self.history.show_thresholds(thresholds)
        self.history.show_output(output, feed.cues, now)
        self.decision.show_output(output, heard)
        if now >= self._chore_due:
            self._chore_due = now + _CHORE_SECONDS
            next(self._chores)(live)

    def _measure_spectrum(self, eeg: RecentEeg | None) -> None:
        spectrum = eeg.spectrum() if eeg else None
        self.spectrum.show_spectrum(spectrum)
        if eeg and spectrum:
            (frequencies, power), (low, high) = spectrum, self._model.band
            in_band = power[:, (frequencies >= low) & (frequencies <= high)]
            eeg.correct_unit(in_band.sum(axis=1) * frequencies[0], self._model.amplitudes_uv)

    def _rescale(self, eeg: RecentEeg | None) -> None:
        if eeg:
            self.eeg.rescale()

    def _grade(self, eeg: RecentEeg | None) -> None:
        labels, electrodes = self._model.channels, []
        if eeg and (samples := eeg.unfiltered()) is not None:
            electrodes = assess(samples, eeg.sfreq, labels)
        self.quality.show_quality(electrodes)
        self.eeg.view.grades = [e.grade for e in electrodes] or [""] * len(labels)
