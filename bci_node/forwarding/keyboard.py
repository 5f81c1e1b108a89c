"""Pressing keys as the person at the keyboard would, in whichever window has the focus."""

import contextlib
import io
import os
import string
import sys
from collections.abc import Iterable
from typing import Protocol

from bci_node.errors import BciNodeError, InputError

# Our names for the keys, which are also pynput's, and X11's names for them.
_NAMED = {
    **{name: name.capitalize() for name in ("left", "right", "up", "down", "tab", "home", "end")},
    "space": "space",
    "enter": "Return",
    "esc": "Escape",
    "backspace": "BackSpace",
    "page_up": "Prior",
    "page_down": "Next",
    "shift": "Shift_L",
    "ctrl": "Control_L",
    "alt": "Alt_L",
}
_KEYS = {
    **_NAMED,
    **{f"f{number}": f"F{number}" for number in range(1, 13)},
    **{character: character for character in string.ascii_lowercase + string.digits},
}
_ALIASES = {"return": "enter", "escape": "esc", "control": "ctrl"}


def key_named(text: str) -> str:
    name = text.strip().lower()
    if (key := _ALIASES.get(name, name)) not in _KEYS:
        raise InputError(
            f"--keys knows no key '{text}'. Give a letter, a digit, f1 to f12, or one of "
            f"{', '.join(_NAMED)}."
        )
    return key


class Keyboard(Protocol):
    def set(self, key: str, down: bool) -> None: ...


def open_keyboard(keys: Iterable[str]) -> Keyboard:
    """A keyboard that can press these keys, named as `key_named` gives them."""
    return _X11Keyboard(keys) if sys.platform == "linux" else _PynputKeyboard(keys)


class _PynputKeyboard:
    def __init__(self, keys: Iterable[str]) -> None:
        from pynput.keyboard import Controller, Key

        self._controller = Controller()
        self._keys = {key: key if len(key) == 1 else Key[key] for key in keys}

    def set(self, key: str, down: bool) -> None:
        self._controller.touch(self._keys[key], down)


class _X11Keyboard:
    """On Linux pynput needs a C compiler to install, and its letters do not count as held down."""

    def __init__(self, keys: Iterable[str]) -> None:
        from Xlib import XK, X, display, error

        try:
            with contextlib.redirect_stdout(io.StringIO()):  # It remarks on a missing .Xauthority.
                self._display = display.Display()
        except (error.DisplayError, error.ConnectionClosedError, OSError) as problem:
            raise BciNodeError(
                f"--keys needs an X11 display, and DISPLAY is '{os.environ.get('DISPLAY', '')}'. "
                "Run it on the desktop that shows the game, or use --osc."
            ) from problem
        if not self._display.has_extension("XTEST"):
            raise BciNodeError("This display lacks XTEST, so no key can be pressed. Use --osc.")
        self._events = {True: X.KeyPress, False: X.KeyRelease}
        self._codes = {
            key: self._display.keysym_to_keycode(XK.string_to_keysym(_KEYS[key])) for key in keys
        }
        if absent := [key for key, code in self._codes.items() if not code]:
            raise InputError(f"This keyboard's layout has no {absent[0]}. Choose another key.")

    def set(self, key: str, down: bool) -> None:
        self._display.xtest_fake_input(self._events[down], self._codes[key])
        self._display.sync()
