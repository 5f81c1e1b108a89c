"""The Qt application, and running a window until it closes."""

import signal
import sys
from pathlib import Path
from types import TracebackType

import pyqtgraph as pg
from pyqtgraph.Qt import QT_LIB, QtCore, QtGui, QtWidgets

from bci_node.gui.theme import STYLE_SHEET
from bci_node.palette import ACCENT, BACKGROUND, MUTED

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def find_plugins() -> None:
    """PyQt5 tells Qt its own folder in Latin-1, so under C:/Users/Łukasz no window would open."""
    if (plugins := Path(sys.modules[QT_LIB].__path__[0]) / "Qt5" / "plugins").is_dir():
        QtCore.QCoreApplication.addLibraryPath(str(plugins))


def application() -> QtWidgets.QApplication:
    """The one application, themed. Call it before making any widget."""
    if QtWidgets.QApplication.instance() is None:
        find_plugins()
    app = pg.mkQApp("bci-node")  # also turns on high-DPI scaling
    if not app.styleSheet():
        app.setStyle("Fusion")
        app.setStyleSheet(STYLE_SHEET)
        app.setWindowIcon(_icon())
        pg.setConfigOptions(background=BACKGROUND, foreground=MUTED)
    return app


def _icon() -> QtGui.QIcon:
    picture = QtGui.QPixmap(64, 64)
    picture.fill(QtGui.QColor(BACKGROUND))
    painter = QtGui.QPainter(picture)
    painter.setRenderHint(QtGui.QPainter.RenderHint.Antialiasing)
    painter.setPen(QtGui.QPen(QtGui.QColor(ACCENT), 5))
    wave = [(4, 32), (14, 32), (22, 12), (32, 52), (42, 22), (50, 32), (60, 32)]
    painter.drawPolyline(QtGui.QPolygonF([QtCore.QPointF(*point) for point in wave]))
    painter.end()
    return QtGui.QIcon(picture)


def fit_to_screen(
    window: QtWidgets.QWidget,
    width: int = 1200,
    height: int = 680,
    screen: QtGui.QScreen | None = None,
) -> None:
    room = (screen or application().primaryScreen()).availableGeometry()
    window.resize(min(width, room.width() - 20), min(height, room.height() - 50))


def run_window(window: QtWidgets.QWidget) -> None:
    """Show a window until it closes. Ctrl-C closes it; an error in a slot closes it and is raised.

    Left alone, PyQt5 aborts the process on such an error, and no file would be closed.
    """
    app = application()
    errors: list[BaseException] = []

    def stop(*_: object) -> None:
        window.close()
        app.quit()

    def keep(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        errors.append(error)
        QtCore.QTimer.singleShot(0, stop)

    # Python handles a signal only while it runs code, which an idle event loop does not.
    pulse = QtCore.QTimer()
    pulse.timeout.connect(lambda: None)
    pulse.start(200)
    handlers = {number: signal.signal(number, stop) for number in _STOP_SIGNALS}
    hook, sys.excepthook = sys.excepthook, keep
    try:
        window.show()
        app.exec()
    finally:
        pulse.stop()
        sys.excepthook = hook
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if errors:
        raise errors[0]
