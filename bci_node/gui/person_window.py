"""The person's own display: cues, feedback and a few calm words, and none of the figures."""

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node.errors import InputError
from bci_node.gui.app import application
from bci_node.gui.cue_view import CueView, task_list
from bci_node.gui.theme import label
from bci_node.guided.plan import Plan
from bci_node.guided.screens import Screen


def display(number: int) -> QtGui.QScreen:
    """The one that --screen names, counting from 1."""
    screens = application().screens()
    if len(screens) < 2:
        raise InputError(
            "--screen needs two displays, and there is one. Extend the desktop to the second "
            "(do not mirror it), or use --full-screen."
        )
    if not 1 <= number <= len(screens):
        found = "; ".join(
            f"{n}: {screen.name()}, {screen.size().width()} x {screen.size().height()}"
            for n, screen in enumerate(screens, 1)
        )
        raise InputError(f"There is no display {number} for --screen. Choose from {found}.")
    return screens[number - 1]


class PersonWindow(QtWidgets.QWidget):
    """Keys that are pressed here, and closing it, go to the operator's window."""

    def __init__(self, plan: Plan, operator: QtWidgets.QWidget) -> None:
        super().__init__()
        self.setWindowTitle("bci-node: cues")
        self.setAttribute(QtCore.Qt.WidgetAttribute.WA_ShowWithoutActivating)
        self.setCursor(QtCore.Qt.CursorShape.BlankCursor)
        self._operator = operator
        self.title, self.text = label(role="title"), label(role="large")
        self.cue, self._tasks = CueView(plan.cue_names), task_list(plan)
        self._words = QtWidgets.QWidget()
        column = QtWidgets.QVBoxLayout(self._words)
        column.setContentsMargins(64, 24, 64, 24)
        column.setSpacing(24)
        column.addStretch(1)
        column.addWidget(self.title)
        column.addWidget(self.text)
        column.addWidget(self._tasks, 12)
        column.addStretch(1)
        self._stack = QtWidgets.QStackedLayout(self)
        self._stack.addWidget(self._words)
        self._stack.addWidget(self.cue)

    def fill(self, screen: QtGui.QScreen) -> None:
        self.create()
        self.windowHandle().setScreen(screen)
        self.setGeometry(screen.geometry())
        line = screen.geometry().height() // 32  # It is read from further away than a desk.
        self.title.setStyleSheet(f"font-size: {round(1.7 * line)}px")
        self.text.setStyleSheet(f"font-size: {line}px")
        self.showFullScreen()

    def show_screen(self, screen: Screen) -> None:
        has_tasks, align = screen.kind == "instructions", QtCore.Qt.AlignmentFlag
        for widget, text in (
            (self.title, screen.title),
            (self.text, "\n\n".join(screen.paragraphs)),
        ):
            widget.setText(text)
            widget.setAlignment(align.AlignLeft if has_tasks else align.AlignHCenter)
        self._tasks.setVisible(has_tasks)
        self._stack.setCurrentWidget(self.cue if screen.kind == "cue" else self._words)

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        self._operator.keyPressEvent(event)

    def closeEvent(self, event: QtCore.QEvent) -> None:
        self._operator.close()
