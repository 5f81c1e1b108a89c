"""Keeping the display on while a person uses it without touching a key."""

import os
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_UNTIL_CHANGED, _SYSTEM_AND_DISPLAY = 0x80000000, 0x3
_EVERY_SECONDS = 45.0  # A screen saver waits a minute at least.
_PATIENCE_SECONDS = 5.0


@contextmanager
def display_awake() -> Iterator[None]:
    """Where the system offers no way, it does nothing. No setting outlives the process."""
    _tell_windows(_SYSTEM_AND_DISPLAY)
    ended = threading.Event()
    if command := _nudge():
        threading.Thread(target=_repeat, args=(command, ended), name="awake", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        _tell_windows(0)


def _tell_windows(needs: int) -> None:
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetThreadExecutionState(_UNTIL_CHANGED | needs)


def _nudge() -> list[str] | None:
    """A command that counts as the user's activity."""
    commands = [["caffeinate", "-u", "-t", "1"]] if sys.platform == "darwin" else []
    if os.environ.get("DISPLAY"):
        commands += [["xdg-screensaver", "reset"], ["xset", "s", "reset"]]
    return next((command for command in commands if shutil.which(command[0])), None)


def _repeat(command: list[str], ended: threading.Event) -> None:
    while not ended.wait(_EVERY_SECONDS):
        with suppress(OSError, subprocess.SubprocessError):
            subprocess.run(command, input=b"", capture_output=True, timeout=_PATIENCE_SECONDS)
