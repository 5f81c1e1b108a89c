"""The monitor's window: the node's condition and controls at the top, and the panels beneath."""

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node import palette
from bci_node.gui.app import fit_to_screen
from bci_node.gui.monitor.condition import Condition, node_condition
from bci_node.gui.monitor.controls import Controls
from bci_node.gui.monitor.dashboard import Dashboard
from bci_node.gui.monitor.description import Description
from bci_node.gui.monitor.parts import STYLE_SHEET, one_line, shrinkable
from bci_node.gui.theme import label
from bci_node.lsl.node_client import NodeClient

_FRAME_MILLISECONDS = 30
_BANNER_HEIGHT = 58


class Banner(QtWidgets.QFrame):
    """Quiet while the node decodes; a solid block of colour when it cannot."""

    def __init__(self) -> None:
        super().__init__()
        self._level = ""
        self.headline, self.figures = label(wrap=False), label(wrap=False)
        self.reason = shrinkable(label())
        self.figures.setAlignment(
            QtCore.Qt.AlignmentFlag.AlignRight | QtCore.Qt.AlignmentFlag.AlignVCenter
        )
        self.headline.setMinimumWidth(220)
        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(14, 0, 14, 0)
        layout.setSpacing(20)
        for widget, share in ((self.headline, 0), (self.reason, 1), (self.figures, 0)):
            layout.addWidget(widget, share)

    def show_condition(self, condition: Condition) -> None:
        sign = palette.GRADE_SIGNS[condition.level]
        self.headline.setText(f"{sign} {one_line(condition.headline, 24)}")
        self.reason.setText(one_line(condition.reason, 700))
        self.figures.setText(condition.figures)
        needed = self.reason.heightForWidth(self.reason.width()) + 8
        self.setFixedHeight(min(max(needed, _BANNER_HEIGHT), 3 * _BANNER_HEIGHT))
        if condition.level != self._level:
            self._level = condition.level
            fill, ink, accent = palette.PANEL, palette.TEXT, palette.GRADE_COLOURS[self._level]
            if self._level == "bad":
                fill, ink, accent = accent, palette.BACKGROUND, palette.BACKGROUND
            self.setStyleSheet(f"* {{ background: {fill}; color: {ink}; font-size: 10pt; }}")
            self.headline.setStyleSheet(f"color: {accent}; font-size: 20pt; font-weight: bold;")


class MonitorWindow(QtWidgets.QWidget):
    """Waits for the node called `name`, and outlives it."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setStyleSheet(STYLE_SHEET)
        self.setMinimumSize(900, 560)
        fit_to_screen(self, 1600, 900)
        self.banner, self.controls = Banner(), Controls(name)
        self.dashboard: Dashboard | None = None
        self._layout = QtWidgets.QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(0)
        self._layout.addWidget(self.banner)
        self._layout.addWidget(self.controls)
        self._layout.addStretch()
        self._client = NodeClient(name)
        self._connections = 0
        self._timer = QtCore.QTimer(self)
        self._timer.setTimerType(QtCore.Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_FRAME_MILLISECONDS)

    def refresh(self) -> None:
        """Read every stream and ask for a new frame."""
        client = self._client
        output = client.poll()
        if client.connections != self._connections:
            self._connections = client.connections
            self._replace_dashboard(Description.parse(client.model))
        condition = node_condition(client)
        self.banner.show_condition(condition)
        self.controls.refresh(output, client.status if client.connected else {})
        # The title shows on the task bar, even when a game covers the window.
        self.setWindowTitle(f"{condition.headline} – {client.name} monitor")
        if self.dashboard:
            self.dashboard.refresh(output, client.status, heard=condition.level != "bad")

    def closeEvent(self, event: QtGui.QCloseEvent) -> None:
        self._timer.stop()
        self.hide()
        if self.dashboard:
            self.dashboard.feed.close()
        self.controls.release()
        self._client.close()

    def _replace_dashboard(self, model: Description) -> None:
        if self.dashboard:
            self.dashboard.feed.close(wait=False)
            self._layout.removeWidget(self.dashboard)
            self.dashboard.deleteLater()
        self.dashboard, self.controls.model = Dashboard(model), model
        self._layout.insertWidget(2, self.dashboard, 1)
