import sys

import pytest

from bci_node.gui import probe

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="X11")


def test_a_qt_that_would_abort_is_found_out_and_the_terminal_takes_over(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-plugin")
    said = []
    assert not probe.wants_window(False, said.append)
    assert "Qt cannot start" in said[0] and "terminal" in said[0]


@on_linux
def test_the_packages_of_missing_libraries_are_named(monkeypatch):
    missing = ("libxcb-icccm.so.4", "libxcb-keysyms.so.1", "libxcb-xinerama.so.0")
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-plugin")
    monkeypatch.setattr(probe, "_loads", lambda library: library not in missing)
    assert probe.qt_problem().endswith("install libxcb-icccm4 libxcb-keysyms1 libxcb-xinerama0")


@on_linux
def test_no_display_is_said_plainly(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "no display" in probe.qt_problem()
