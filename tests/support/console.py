"""Pressing Ctrl-C at a process, on any system, and other keys at its console on Windows."""

import os
import signal
import subprocess
import sys

# Options for Popen. On Windows, Ctrl-C goes to all who share a console, so it needs its own.
OWN_CONSOLE = {"creationflags": subprocess.CREATE_NO_WINDOW} if os.name == "nt" else {}

_ATTACH = """
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
"""
_PRESS = f"""{_ATTACH}
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""
# An INPUT_RECORD: a key event, down, once, with no key code or scan code, its letter, no modifier.
_TYPE = f"""{_ATTACH}
import msvcrt, os, struct
keys = ctypes.c_void_p(msvcrt.get_osfhandle(os.open("CONIN$", os.O_RDWR)))
event = struct.pack("HiHHHHI", 1, 1, 1, 0, 0, ord(sys.argv[2]), 0)
assert kernel.WriteConsoleInputW(keys, event, 1, ctypes.byref(ctypes.c_ulong()))
"""


def press_ctrl_c(process):
    """The process must have been started with `OWN_CONSOLE`."""
    if os.name == "nt":
        subprocess.run([sys.executable, "-c", _PRESS, str(process.pid)], check=True)
    else:
        process.send_signal(signal.SIGINT)


def type_at_console(process, key):
    """Windows only. The process must have been started with `OWN_CONSOLE`."""
    subprocess.run([sys.executable, "-c", _TYPE, str(process.pid), key], check=True)
