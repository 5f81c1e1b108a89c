"""Whether a window can open here. Qt aborts the process when it cannot, so a child tries."""

import ctypes
import os
import sys
from collections.abc import Callable
from importlib.util import find_spec

from bci_node.child import run_code

_TIMEOUT_SECONDS = 60

# Leaving from the message handler forestalls the abort, with its core file or crash dialog. On
# Windows without a console, a missing plugin brings up a dialog even before the fatal message.
_TRY_QT = """
import os, sys
from pyqtgraph.Qt import QtCore, QtWidgets
from bci_node.gui.app import find_plugins

def report(kind, context, text):
    print(text, file=sys.stderr, flush=True)
    no_plugin = sys.platform == "win32" and context.category == "qt.qpa.plugin"
    if kind == QtCore.QtMsgType.QtFatalMsg or (no_plugin and kind != QtCore.QtMsgType.QtDebugMsg):
        os._exit(1)

QtCore.qInstallMessageHandler(report)
find_plugins()
app = QtWidgets.QApplication(["bci-node"])
os._exit(0)
"""

# What Qt's X11 plugin loads and its wheel does not carry, with the Debian and Ubuntu package.
_LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libfontconfig.so.1": "libfontconfig1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xinerama.so.0": "libxcb-xinerama0",
}
_QT6_LIBRARIES = {"libEGL.so.1": "libegl1", "libxcb-cursor.so.0": "libxcb-cursor0"}


def wants_window(headless: bool, say: Callable[[str], None]) -> bool:
    """Whether to open a window. If one is wanted and cannot open, says why."""
    if headless:
        return False
    if problem := qt_problem():
        say(f"{problem}\nGoing on in the terminal; --headless does so without this message.")
    return problem is None


def qt_problem() -> str | None:
    """Why no window can open, with the remedy; None if one can."""
    on_linux = sys.platform == "linux"
    if on_linux and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        return "There is no display (DISPLAY is not set)."
    if (child := run_code(_TRY_QT, _TIMEOUT_SECONDS)) is None:
        return f"Qt did not start within {_TIMEOUT_SECONDS} s. Check the display."
    if child.returncode == 0:
        return None
    if on_linux and (packages := _missing_packages()):
        return (
            "Qt cannot start, because system libraries are missing. On Debian or Ubuntu: "
            f"sudo apt install {' '.join(packages)}"
        )
    lines = child.stderr.strip().splitlines() or [f"exit status {child.returncode}"]
    return f"Qt cannot start: {lines[-1] if 'Traceback' in child.stderr else lines[0]}"


def _missing_packages() -> list[str]:
    libraries = _LIBRARIES if find_spec("PyQt5") else _LIBRARIES | _QT6_LIBRARIES
    return [package for library, package in libraries.items() if not _loads(library)]


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
