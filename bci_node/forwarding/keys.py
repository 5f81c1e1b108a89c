"""From commands to key presses. It has no clock: each call is told the time."""

import math
from collections.abc import Callable, Mapping

from bci_node.errors import InputError
from bci_node.forwarding.keyboard import Keyboard, key_named
from bci_node.forwarding.relay import Heard, NodeFacts

TAP_SECONDS = 0.1  # A game looks at the keys once a frame, and would miss a shorter one.

# A command empties the evidence for a second, and it then takes as long again to come back.
_REGATHER_SECONDS = 2.5
_HOLDING_SHARE = 0.5  # of the threshold
_SMOOTHING_SECONDS = 0.25


def parse_keys(text: str) -> dict[str, str]:
    """Read `left=a,right=d`."""
    keys: dict[str, str] = {}
    for part in text.split(","):
        name, _, key = (piece.strip() for piece in part.rpartition("="))
        if not name or not key:
            raise InputError(f"--keys cannot read '{part}'. Write it as left=a,right=d.")
        if name.casefold() in map(str.casefold, keys):
            raise InputError(f"--keys names {name} twice. Give each class one key.")
        keys[name] = key_named(key)
    return keys


class KeyPresser:
    """Taps a class's key at its command or, with `hold`, keeps it down while the evidence lasts.

    One key at most is down. None is pressed for `wait_seconds` after a connection or a pause,
    when the focus is likely to be on a terminal or the monitor.
    """

    def __init__(
        self,
        keyboard: Keyboard,
        keys: Mapping[str, str],
        hold: bool,
        wait_seconds: float,
        tell: Callable[[str], None],
    ) -> None:
        self._keyboard, self._keys, self._hold = keyboard, keys, hold
        self._wait_seconds, self._tell = wait_seconds, tell
        self._key_of: dict[int, str] = {}
        self._down: int | None = None
        self._fired_at = self._smoothed_at = -math.inf
        self._armed_at: float | None = None
        self._smoothed: list[float] = []

    def connect(self, node: NodeFacts) -> None:
        self.release()
        firing = {name.casefold(): node.classes.index(name) for name in node.firing}
        if unknown := [name for name in self._keys if name.casefold() not in firing]:
            raise InputError(
                f"--keys names {', '.join(unknown)}, but the node's commands are "
                f"{', '.join(node.firing)}. Map those, as in {node.firing[0]}=space."
            )
        self._key_of = {firing[name.casefold()]: key for name, key in self._keys.items()}
        self._armed_at, self._smoothed = None, [0.0] * len(node.classes)

    def take(self, node: NodeFacts, heard: Heard, now: float) -> None:
        if node.paused:
            self.release()
            self._armed_at = None
            return
        if self._armed_at is None:
            self._armed_at = now + self._wait_seconds
            self._tell(f"Keys begin in {self._wait_seconds:g} s. Click on the game's window.")
        for stamp, probabilities in heard.probabilities:
            gain = -math.expm1(min(self._smoothed_at - stamp, 0) / _SMOOTHING_SECONDS)
            pairs = zip(self._smoothed, probabilities, strict=True)
            self._smoothed, self._smoothed_at = [s + gain * (p - s) for s, p in pairs], stamp
        for evidence, command, ok in heard.control:
            if not ok:
                self.release()
            elif command and now >= self._armed_at:
                self._press(command - 1, now)
            elif self._hold and self._down is not None:
                enough = _HOLDING_SHARE * node.threshold(self._down)
                if now - self._fired_at > _REGATHER_SECONDS and evidence[self._down] < enough:
                    self.release()
        if self._down is not None and now - self._fired_at >= TAP_SECONDS:
            is_likeliest = self._smoothed[self._down] == max(self._smoothed)
            if not (self._hold and is_likeliest):
                self.release()

    def release(self) -> None:
        if self._down is not None:
            self._keyboard.set(self._key_of[self._down], False)
            self._down = None

    def _press(self, label: int, now: float) -> None:
        if not (self._hold and label == self._down):
            self.release()
            if label in self._key_of:
                self._down = label
                self._keyboard.set(self._key_of[label], True)
        self._fired_at = now
