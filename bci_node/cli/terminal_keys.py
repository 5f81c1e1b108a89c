"""Steering the node from its terminal, one key at a time."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from bci_node.decoding.trade_off import next_false_rate

KEYS_HELP = "Space: pause or resume   + -: more or fewer commands   m: mode   c: choose"

_POLL_SECONDS = 0.02


def request_for(key: str, status: Mapping[str, Any]) -> str | None:
    if not status:
        return None
    if key == " ":
        return "resume" if status["paused"] else "pause"
    if key in ("+", "=", "-"):
        return f"false-rate {next_false_rate(status['false_rate'], -1 if key == '-' else 1):g}"
    other_mode = "self-paced" if status["mode"] == "paced" else "paced"
    return {"m": other_mode, "c": "choose"}.get(key.lower())


@contextmanager
def keys_heard(hear: Callable[[str], None]) -> Iterator[bool]:
    """Calls `hear` on another thread. Without a keyboard it gives False, and reads nothing."""
    with _keyboard() as read:
        if read is None:
            yield False
            return
        done = threading.Event()

        def listen() -> None:
            with suppress(OSError, EOFError):  # The terminal has gone, and the node goes on.
                while not done.is_set():
                    if key := read():
                        hear(key)

        thread = threading.Thread(target=listen, name="keys", daemon=True)
        thread.start()
        try:
            yield True
        finally:
            done.set()
            thread.join(1.0)


if sys.platform == "win32":
    import ctypes
    import msvcrt

    @contextmanager
    def _keyboard() -> Iterator[Callable[[], str] | None]:
        def read() -> str:
            if not msvcrt.kbhit():
                time.sleep(_POLL_SECONDS)
                return ""
            if (key := msvcrt.getwch()) in "\0\xe0" and msvcrt.kbhit():
                msvcrt.getwch()  # The second half of an arrow key would pass for a letter.
                return ""
            return key

        if not (_is_console(0) and _is_console(1)):
            yield None
            return
        while msvcrt.kbhit():  # What was typed earlier must not resume the node.
            msvcrt.getwch()
        yield read

    def _is_console(descriptor: int) -> bool:
        """`isatty` also says yes to NUL, and the keys would be those of whoever started us."""
        if not os.isatty(descriptor):
            return False
        handle, mode = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor)), ctypes.c_ulong()
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(mode)))

else:
    import select
    import termios
    import tty

    @contextmanager
    def _keyboard() -> Iterator[Callable[[], str] | None]:
        def read() -> str:
            if not _in_foreground():
                time.sleep(5 * _POLL_SECONDS)
            elif select.select([0], [], [], 5 * _POLL_SECONDS)[0] and _in_foreground():
                if not (typed := os.read(0, 1024)):
                    raise EOFError
                # Several at once are an arrow key or pasted text.
                return typed.decode(errors="replace") if len(typed) == 1 else ""
            return ""

        if not (os.isatty(0) and os.isatty(1) and _in_foreground()):
            yield None
            return
        before = termios.tcgetattr(0)
        tty.setcbreak(0)  # This also drops what was typed earlier, which must not resume the node.
        try:
            yield read
        finally:
            with suppress(termios.error):
                if _in_foreground():
                    termios.tcsetattr(0, termios.TCSANOW, before)

    def _in_foreground() -> bool:
        """A background job that touches its terminal is stopped, and the node with it."""
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:  # It is not our controlling terminal, so there is no such rule.
            return True
