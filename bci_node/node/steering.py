"""Carrying out requests, and saying how each one ended."""

import math
from collections import deque
from typing import Any

from bci_node.decoding.model import Model
from bci_node.errors import InputError
from bci_node.lsl.request_watch import NOTICE_SECONDS
from bci_node.node.inbox import Inbox, Letter
from bci_node.node.live_decoder import LiveDecoder
from bci_node.node.request_words import Request

_SHOWN_CHARACTERS = 80
_FLOOD = "A program sends too many requests, and some were ignored."
_PAUSED = "The node is paused."
_NO_SIGNAL = "The signal was bad or missing."


class Steering:
    """The settings live in the decoder. `news` holds the outcomes that no status has shown yet."""

    def __init__(self, model: Model, live: LiveDecoder, inbox: Inbox) -> None:
        self.news: deque[dict[str, Any]] = deque(maxlen=100)
        self._model, self._live, self._inbox = model, live, inbox
        rate = model.provenance.get("false_rate")
        self._false_rate = rate if isinstance(rate, int | float) else None
        self._shown: dict[str, Any] | None = None
        self._asked: Letter | None = None
        self._deadline = math.inf
        self._ignored, self._ignored_at = "", -math.inf
        self._n_flooded, self._flooded_at = 0, -math.inf

    def take_requests(self, now: float) -> None:
        letters = self._inbox.letters
        for _ in range(len(letters)):
            letter = letters.popleft()
            try:
                self._carry_out(letter)
            except InputError as error:
                self._tell(letter, "ignored", str(error))
                self._ignored = f'The request "{_shown(letter.text)}" was ignored. {error}'
                self._ignored_at = now

    def set(self, request: Request) -> None:
        """Change a setting, or raise `InputError` and change nothing."""
        decoder, verb = self._live.decoder, request.verb
        if verb in ("pause", "resume"):
            decoder.paused = verb == "pause"
            if decoder.paused:
                self._live.withdraw()
                self._end_choice("unanswered", _PAUSED)
        elif verb in ("paced", "self-paced"):
            decoder.paced = verb == "paced"
            if decoder.paced and not self._asked:
                self._live.withdraw()
        elif verb == "false-rate":
            decoder.thresholds = self._model.thresholds_at(request.number)
            self._false_rate = request.number
        else:
            thresholds = list(decoder.thresholds)
            thresholds[self._firing_class(request.class_name)] = request.number
            decoder.thresholds, self._false_rate = thresholds, None

    def follow_choice(self, command: int, signal_until: float, now: float) -> None:
        """`command` is what has just gone out, if anything: only that counts as an answer."""
        if self._asked is None:
            return
        choice, classes, rest = self._live.choice, self._model.classes, self._model.rest_label
        if command:
            self._end_choice("chosen", choice=classes[command - 1])
        elif choice and rest is not None and choice.winner == rest:
            self._end_choice("chosen", choice=classes[rest])
        elif choice and choice.ended and not self._live.held_command:
            self._end_choice("unanswered", _NO_SIGNAL)
        elif now > max(self._deadline, signal_until):
            self._live.withdraw()
            self._end_choice("unanswered", _NO_SIGNAL)

    def report(self) -> dict[str, Any]:
        """Its part of a status, with the oldest of the news."""
        decoder = self._live.decoder
        if self.news:
            self._shown = self.news.popleft()
        return {
            "paused": decoder.paused,
            "mode": "paced" if decoder.paced else "self-paced",
            "false_rate": self._false_rate,
            "thresholds": dict(zip(self._model.classes, decoder.thresholds, strict=True)),
            "request": self._shown,
        }

    def warnings(self, now: float) -> list[str]:
        if self._inbox.n_flooded != self._n_flooded:
            self._n_flooded, self._flooded_at = self._inbox.n_flooded, now
        if now < self._flooded_at + NOTICE_SECONDS:
            return [_FLOOD]
        return [self._ignored] if now < self._ignored_at + NOTICE_SECONDS else []

    def _carry_out(self, letter: Letter) -> None:
        if (request := letter.request) is None:
            raise InputError(letter.problem)
        if request.verb != "choose":
            self.set(request)
            self._tell(letter, "done")
        elif self._live.decoder.paused:
            self._tell(letter, "unanswered", _PAUSED)
        else:
            self._end_choice("unanswered", "Another choice was asked for.")
            self._live.choose(request.number, letter.stamp)
            self._asked, self._deadline = letter, letter.stamp + request.number
            self._tell(letter, "choosing")

    def _firing_class(self, name: str) -> int:
        model = self._model
        firing = {own: k for k, own in enumerate(model.classes) if k != model.rest_label}
        spelt = {" ".join(own.split()).casefold(): k for own, k in firing.items()}
        if (index := firing.get(name, spelt.get(name.casefold()))) is None:
            raise InputError(f"The classes that fire are {', '.join(firing)}.")
        return index

    def _end_choice(self, outcome: str, reason: str = "", choice: str | None = None) -> None:
        if self._asked:
            self._tell(self._asked, outcome, reason, choice)
            self._asked = None

    def _tell(
        self, letter: Letter, outcome: str, reason: str = "", choice: str | None = None
    ) -> None:
        stamp = letter.sent_stamp if math.isfinite(letter.sent_stamp) else None
        said = {"outcome": outcome, "reason": reason, "choice": choice}
        self.news.append({"text": _shown(letter.text), "stamp": stamp, **said})


def _shown(text: str) -> str:
    short = text if len(text) <= _SHOWN_CHARACTERS else text[: _SHOWN_CHARACTERS - 1] + "…"
    return "".join(letter if letter.isprintable() else " " for letter in short)
