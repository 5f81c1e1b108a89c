"""What the operator watches during a run: every electrode's grade and trace, with the cues."""

from collections import deque

import numpy as np
from pylsl import local_clock
from pyqtgraph.Qt import QtWidgets

from bci_node.dsp.quality import summarise
from bci_node.gui.monitor.feed import ShownCue
from bci_node.gui.monitor.recent_eeg import RecentEeg
from bci_node.gui.monitor.traces import TraceView, fitting_scale
from bci_node.gui.scalp import ScalpMap
from bci_node.gui.theme import label
from bci_node.guided.amplifier import Amplifier
from bci_node.lsl.link import Samples
from bci_node.recordings.positions import electrode_positions

_MOST_WAITING = 500
_MOST_CUES = 20


class RunPanel(QtWidgets.QWidget):
    def __init__(self, amplifier: Amplifier, montage: str | None) -> None:
        super().__init__()
        self._amplifier = amplifier
        self._waiting: deque[tuple[np.ndarray, float]] = deque(maxlen=_MOST_WAITING)
        self._grades: list[str] = []
        self.cues: deque[ShownCue] = deque(maxlen=_MOST_CUES)
        positions = electrode_positions(amplifier.labels, amplifier.layout.positions, montage)
        self.scalp, self.summary = ScalpMap(amplifier.labels, positions), label()
        self.traces = TraceView(amplifier.labels)
        self.traces.cues = self.cues
        left = QtWidgets.QVBoxLayout()
        left.addWidget(self.scalp, 1)
        left.addWidget(self.summary)
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(left, 3)
        layout.addWidget(self.traces, 7)

    def hear(self, samples: Samples) -> None:
        """Called on the amplifier's thread."""
        self._waiting.append((samples.eeg.copy(), float(samples.local_stamps[-1])))

    def refresh(self) -> None:
        amplifier, view = self._amplifier, self.traces
        if view.eeg is None or view.eeg.sfreq != amplifier.sfreq:
            view.eeg = RecentEeg(len(amplifier.labels), amplifier.sfreq, amplifier.sfreq)
        while self._waiting:
            view.eeg.push(*self._waiting.popleft())
        view.now = local_clock()
        view.row_uv = fitting_scale(view)
        if electrodes := amplifier.electrodes:
            self.summary.setText(summarise(electrodes))
            if (grades := [str(electrode.grade) for electrode in electrodes]) != self._grades:
                self._grades = view.grades = grades
                self.scalp.set_grades(grades)
        view.update()
