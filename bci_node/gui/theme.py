"""The one look of every window. Sizes are in points or in lines of text, so they follow the DPI."""

from collections.abc import Callable

import pyqtgraph as pg
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node.palette import ACCENT, BACKGROUND, LINE, MUTED, PANEL, TEXT

STYLE_SHEET = f"""
QWidget {{ background: {BACKGROUND}; color: {TEXT}; font-size: 11pt; }}
QLabel {{ background: transparent; }}
QLabel[role="title"] {{ font-size: 20pt; }}
QLabel[role="large"] {{ font-size: 15pt; }}
QLabel[role="muted"] {{ color: {MUTED}; }}
QPushButton {{
    background: {PANEL}; border: 1px solid {LINE}; border-radius: 5px; padding: 0.4em 1.1em;
}}
QPushButton:hover, QPushButton:focus {{ border-color: {ACCENT}; outline: none; }}
QPushButton[role="primary"] {{ background: {ACCENT}; color: {BACKGROUND}; font-weight: bold; }}
QPushButton[role="primary"]:hover, QPushButton[role="primary"]:focus {{ border-color: {TEXT}; }}
QPushButton[role="quiet"] {{ background: none; color: {MUTED}; }}
QPushButton:disabled, QPushButton[role="primary"]:disabled {{
    background: {PANEL}; color: {LINE};
}}
QAbstractItemView {{
    background: {PANEL}; border: none; outline: none;
    selection-background-color: {LINE}; selection-color: {TEXT};
}}
QListView::item {{ padding: 0.6em; border-bottom: 1px solid {BACKGROUND}; }}
QListView::item:selected {{ background: {LINE}; color: {TEXT}; }}
QHeaderView::section {{ background: {PANEL}; color: {MUTED}; border: none; padding: 0.3em; }}
QProgressBar {{ background: {PANEL}; border: none; max-height: 6px; }}
QProgressBar::chunk {{ background: {ACCENT}; }}
QProgressBar[role="quiet"]::chunk {{ background: {LINE}; }}
QScrollBar {{ background: {PANEL}; border: none; }}
QScrollBar::handle {{ background: {LINE}; border-radius: 4px; margin: 3px; min-height: 2em; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
"""


def label(text: str = "", role: str = "", *, wrap: bool = True) -> QtWidgets.QLabel:
    """A label that never reads HTML in a name. `role` is "title", "large" or "muted"."""
    widget = QtWidgets.QLabel()
    widget.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    widget.setProperty("role", role)
    widget.setWordWrap(wrap)
    if wrap:  # Otherwise one long name would push the window off the screen.
        widget.setMinimumWidth(1)
    widget.setText(text)
    return widget


def button(text: str, action: Callable[[], object], role: str = "") -> QtWidgets.QPushButton:
    widget = QtWidgets.QPushButton(text)
    widget.setProperty("role", role)
    widget.clicked.connect(lambda: action())
    return widget


def scrolling(page: QtWidgets.QWidget) -> QtWidgets.QScrollArea:
    """A page whose length depends on the user's classes or data."""
    area = QtWidgets.QScrollArea(widgetResizable=True)
    area.setFrameShape(QtWidgets.QFrame.Shape.NoFrame)
    area.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
    area.setWidget(page)
    return area


def still_plot() -> pg.PlotWidget:
    """A plot whose axes the mouse cannot move."""
    plot = pg.PlotWidget(enableMenu=False)
    plot.setMouseEnabled(False, False)
    plot.hideButtons()
    plot.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
    plot.getPlotItem().setContentsMargins(0, 0, 0, 0)
    plot.getPlotItem().layout.setContentsMargins(0, 0, 0, 0)
    plot.getViewBox().setBackgroundColor(PANEL)
    for side in ("left", "bottom"):
        plot.getAxis(side).setPen(LINE)
        plot.getAxis(side).setTextPen(MUTED)
    return plot


def blend(start: str, end: str, share: float) -> QtGui.QColor:
    """The colour that lies `share` of the way from `start` to `end`."""
    pairs = zip(QtGui.QColor(start).getRgb(), QtGui.QColor(end).getRgb(), strict=True)
    return QtGui.QColor(*(round(a + (b - a) * share) for a, b in pairs))


def set_text_height(painter: QtGui.QPainter, pixels: float) -> None:
    font = painter.font()
    font.setPixelSize(max(1, round(pixels)))
    painter.setFont(font)
