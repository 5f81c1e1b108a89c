"""The list from which the amplifier is chosen."""

from pyqtgraph.Qt import QtWidgets

from bci_node.gui.theme import label
from bci_node.guided.picker import Picker
from bci_node.lsl.discovery import Found
from bci_node.metadata.header import StreamHeader


class StreamPanel(QtWidgets.QWidget):
    def __init__(self, picker: Picker) -> None:
        super().__init__()
        self._picker = picker
        self._shown: list[Found] = []
        self.message = label(role="large")
        self.list = QtWidgets.QListWidget()
        self.list.itemActivated.connect(lambda _: self.choose())
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(12)
        layout.addWidget(self.message)
        layout.addWidget(self.list, 100)
        layout.addStretch(1)

    @property
    def selected(self) -> Found | None:
        rows = [index.row() for index in self.list.selectedIndexes()]
        return self._shown[rows[0]] if rows else None

    def choose(self) -> None:
        if found := self.selected:
            self._picker.choose(found)

    def refresh(self) -> None:
        self.message.setText(self._picker.message)
        candidates = self._picker.candidates
        self.list.setVisible(bool(candidates))
        uids = [found.header.uid for found in candidates]
        if uids == [found.header.uid for found in self._shown]:
            return
        selected = self.selected
        self._shown = candidates
        self.list.clear()
        self.list.addItems([_entry(found.header) for found in candidates])
        if selected and selected.header.uid in uids:
            self.list.setCurrentRow(uids.index(selected.header.uid))


def _entry(header: StreamHeader) -> str:
    return (
        f"{header.name}\n{header.n_columns} columns at {header.sfreq:g} Hz, from {header.hostname}"
        + (f", source id {header.source_id}" if header.source_id else "")
    )
