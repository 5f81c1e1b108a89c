import ctypes
import sys
import threading

import pytest

from bci_node import awake
from scripts.benchmarks.live_rig import wait_until


@pytest.mark.skipif(sys.platform == "win32", reason="Windows is told once, with no program")
def test_the_screen_saver_is_put_off_again_and_again_until_the_end(tmp_path, monkeypatch):
    log, program = tmp_path / "log", tmp_path / "xset"
    program.write_text(f'#!/bin/sh\necho "$@" >> "{log}"\n')
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("DISPLAY", "unused")
    monkeypatch.setattr(awake, "_EVERY_SECONDS", 0.01)
    with awake.display_awake():
        wait_until(lambda: log.exists() and log.read_text().count("s reset\n") >= 2, 30)
    wait_until(lambda: "awake" not in [thread.name for thread in threading.enumerate()], 30)


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows is told")
def test_windows_is_asked_for_the_display_until_the_end():
    def asked():
        """Each call replaces the request, and returns the one before."""
        return ctypes.windll.kernel32.SetThreadExecutionState(0x80000000) & 0x3

    with awake.display_awake():
        assert asked() == 0x3  # ES_SYSTEM_REQUIRED | ES_DISPLAY_REQUIRED
    with awake.display_awake():
        pass
    assert asked() == 0
