"""The window of `bci-node check`."""

from pyqtgraph.Qt import QtCore, QtWidgets

from bci_node.gui.app import fit_to_screen
from bci_node.gui.electrodes import ElectrodePanel
from bci_node.gui.streams import StreamPanel
from bci_node.gui.theme import button, label
from bci_node.guided.picker import Picker


class CheckWindow(QtWidgets.QWidget):
    def __init__(self, picker: Picker) -> None:
        super().__init__()
        self.setWindowTitle("bci-node: signal check")
        self._picker = picker
        self.title = label("Choose the amplifier", "title")
        self.streams = StreamPanel(picker)
        self.electrodes: ElectrodePanel | None = None
        self.use = button("Use this stream", self.streams.choose, "primary")
        self._layout = QtWidgets.QVBoxLayout(self)
        self._layout.setContentsMargins(24, 16, 24, 16)
        self._layout.addWidget(self.title)
        self._layout.addWidget(self.streams, 1)
        self._layout.addWidget(self.use, 0, QtCore.Qt.AlignmentFlag.AlignRight)
        fit_to_screen(self)
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self._refresh)
        self._timer.start(60)
        self._refresh()

    def closeEvent(self, event: QtCore.QEvent) -> None:
        self._timer.stop()

    def _refresh(self) -> None:
        if self.electrodes is None and self._picker.amplifier:
            self.title.setText("Signal check")
            self.streams.hide()
            self.use.hide()
            self.electrodes = ElectrodePanel(self._picker.amplifier)
            self._layout.addWidget(self.electrodes, 1)
        if self.electrodes is None:
            self.streams.refresh()
            self.use.setEnabled(self.streams.selected is not None)
        else:
            self.electrodes.refresh()
