"""Where requests wait for the live loop. Bad ones are judged, and floods cut, before it."""

import threading
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from bci_node.errors import InputError
from bci_node.node.request_words import Request, parse_request

MAX_AGE_SECONDS = 2.0

# For each sender. Bad requests are counted apart, so that they cannot crowd out good ones.
_AT_ONCE = 50
_GOOD_PER_SECOND, _BAD_PER_SECOND = 25, 5
_MAX_WAITING = 2000


class Letter(NamedTuple):
    text: str
    stamp: float
    """On this computer's clock."""
    sent_stamp: float
    """On the sender's, by which it knows its own request in the status."""
    request: Request | None
    problem: str = ""
    """Why there is no `request`."""


class _Allowance:
    """A token bucket."""

    def __init__(self, per_second: float) -> None:
        self._per_second, self._left, self._at = per_second, float(_AT_ONCE), 0.0

    def take(self, now: float) -> bool:
        self._left = min(self._left + max(now - self._at, 0) * self._per_second, _AT_ONCE)
        self._at, granted = now, self._left >= 1
        self._left -= granted
        return granted


class Inbox:
    """Any thread may post; the loop takes from `letters`."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.letters: deque[Letter] = deque(maxlen=_MAX_WAITING)
        self.n_flooded = 0
        self._now = clock

    def slot(self) -> Callable[[str, float, float], bool]:
        """For one sender: takes a text, its stamp and the clock offset, and says if it was kept."""
        good, bad = _Allowance(_GOOD_PER_SECOND), _Allowance(_BAD_PER_SECOND)
        last_verb, lock = "", threading.Lock()

        def post(text: str, sent_stamp: float, offset: float) -> bool:
            nonlocal last_verb
            letter = _judge(text, sent_stamp, offset, now := self._now())
            verb = letter.request.verb if letter.request else ""
            with lock:
                # A pause gets through any flood.
                if not ((good if verb else bad).take(now) or verb == "pause" != last_verb):
                    self.n_flooded += 1
                    return False
                last_verb = verb or last_verb
                self.letters.append(letter)
            return True

        return post


def _judge(text: str, sent_stamp: float, offset: float, now: float) -> Letter:
    stamp = sent_stamp + offset
    try:
        request = parse_request(text)
    except InputError as error:
        return Letter(text, stamp, sent_stamp, None, str(error))
    if not abs(now - stamp) <= MAX_AGE_SECONDS:
        problem = f"Its stamp is more than {MAX_AGE_SECONDS:g} s from now, on the LSL clock."
        return Letter(text, stamp, sent_stamp, None, problem)
    return Letter(text, stamp, sent_stamp, request)
