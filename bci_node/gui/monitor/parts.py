"""What the monitor's panels have in common."""

from collections.abc import Callable, Sequence

from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node import palette
from bci_node.gui.theme import label

# Left of the time axis, in the EEG and in the history alike, so that the two line up.
GUTTER = 84
SCROLL_BAR = 12

LEFT = QtCore.Qt.AlignmentFlag.AlignLeft | QtCore.Qt.AlignmentFlag.AlignVCenter
RIGHT = QtCore.Qt.AlignmentFlag.AlignRight | QtCore.Qt.AlignmentFlag.AlignVCenter
CENTRE = QtCore.Qt.AlignmentFlag.AlignCenter
_IGNORED = QtWidgets.QSizePolicy.Policy.Ignored

STYLE_SHEET = f"""
QWidget {{ font-size: 9pt; }}
QComboBox {{ background: {palette.PANEL}; border: 1px solid {palette.LINE}; padding: 1px 6px; }}
QComboBox:focus {{ border-color: {palette.ACCENT}; }}
"""


class Panel(QtWidgets.QWidget):
    """A title, with room for controls beside it, over a `body` layout."""

    def __init__(self, title: str) -> None:
        super().__init__()
        # The dashboard's shares decide a panel's size; its contents do not.
        self.setSizePolicy(_IGNORED, _IGNORED)
        heading = label(title, wrap=False)
        heading.setStyleSheet("font-weight: bold;")
        self.note = shrinkable(label(role="muted", wrap=False))
        self._header, self.body = QtWidgets.QHBoxLayout(), QtWidgets.QHBoxLayout()
        self._header.addWidget(heading)
        self._header.addWidget(self.note, 1)
        self._header.setSpacing(8)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addLayout(self._header)
        layout.addLayout(self.body, 1)

    def add_choice(self, options: Sequence[str], action: Callable[[], None]) -> QtWidgets.QComboBox:
        box = QtWidgets.QComboBox()
        box.addItems([one_line(option, 24) for option in options])
        box.currentIndexChanged.connect(lambda _: action())
        self._header.addWidget(box)
        return box


def shrinkable(widget: QtWidgets.QLabel) -> QtWidgets.QLabel:
    """Long text is cut off, where it would otherwise push the window beyond the screen."""
    widget.setSizePolicy(_IGNORED, QtWidgets.QSizePolicy.Policy.Preferred)
    return widget


def one_line(text: str, limit: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= limit else text[: limit - 1] + "…"


def write(
    painter: QtGui.QPainter,
    box: QtCore.QRectF,
    text: str,
    colour: str = palette.TEXT,
    align: QtCore.Qt.AlignmentFlag = LEFT,
) -> None:
    """Plain text on one line, cut to fit."""
    painter.setPen(QtGui.QColor(colour))
    cut = QtCore.Qt.TextElideMode.ElideRight
    fitted = painter.fontMetrics().elidedText(one_line(text, 200), cut, int(box.width()))
    painter.drawText(box.adjusted(0, -20, 0, 20), align, fitted)
