"""What a running node shows: a live view on a terminal, and otherwise plain log lines.

All writing happens on a thread of its own, since a terminal or a pipe can block.
"""

import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Self

from bci_node.cli.output import console, plain

if TYPE_CHECKING:
    from bci_node.node.outputs import SentUpdate

_FRAME_SECONDS = 0.1
_SUMMARY_SECONDS = 10.0
_REPEAT_SECONDS = 2.0
_BAR_WIDTH = 24
_COLOURS = {
    "decoding": "green",
    "warming-up": "cyan",
    "waiting": "cyan",
    "artifact": "yellow",
    "paused": "magenta",
}

Line = list[tuple[str, str]]  # pieces of text, each with a Rich style


class NodeView:
    """Give `hear` to the node as its listener. `footer` adds lines to the live view."""

    def __init__(self, classes: Sequence[str], footer: Callable[[], list[str]] = list) -> None:
        self._classes, self._footer = classes, footer
        self._is_live = sys.stdout.isatty()
        self._log: deque[str] = deque(maxlen=1000)
        self._update: SentUpdate | None = None
        self._status: dict[str, Any] = {}
        self._last_command = "none yet"
        self._keys_help = ""
        self._logged = ("", "")
        self._logged_at = self._drawn_at = 0.0
        self._closed = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        self._wake.set()
        self._thread.join(2.0)

    def log(self, text: str) -> None:
        """Print a line, from any thread."""
        self._log.append(f"{time.strftime('%H:%M:%S')} {plain(text)}")
        self._wake.set()

    @contextmanager
    def keys(self, request: Callable[[str], None]) -> Iterator[None]:
        """Meanwhile the terminal's keys, if there are any, are turned into requests."""
        from bci_node.cli.terminal_keys import KEYS_HELP, keys_heard, request_for

        def press(key: str) -> None:
            if text := request_for(key, self._status):
                request(text)

        with keys_heard(press) as has_keys:
            self._keys_help = KEYS_HELP if has_keys else ""
            yield

    def hear(self, updates: list["SentUpdate"], status: dict[str, Any] | None) -> None:
        now = time.monotonic()
        for update in updates:
            self._update = update
            if update.command:
                name = self._classes[update.command - 1]
                self._last_command = f"{name} at {time.strftime('%H:%M:%S')}"
                if not self._is_live:
                    self.log(f"command: {name}")
        if status:
            self._note_changes(status, now)
            self._status = status
        # Drawing starts just after an update, so that it is over before the next one.
        if self._is_live and now - self._drawn_at >= _FRAME_SECONDS:
            self._drawn_at = now
            self._wake.set()

    def _note_changes(self, status: dict[str, Any], now: float) -> None:
        if not self._status:
            self.log(status["model"]["summary"])
        if _is_simulated(status) and not _is_simulated(self._status):
            self.log(f'"{status["source"]["name"]}" is simulated: it is nobody\'s EEG.')
        for warning in status["warnings"]:
            if warning not in self._status.get("warnings", ()):
                self.log(f"warning: {warning}")
        if (request := status["request"]) != self._status.get("request"):
            if request["outcome"] == "done":
                self.log(f"request: {request['text']}")
            elif request["outcome"] == "unanswered":
                self.log(f"no choice: {request['reason']}")
        if self._is_live:
            return
        if not self._status or settings_line(status) != settings_line(self._status):
            self.log(settings_line(status))
        state, reason = status["state"], status["reason"]
        # An artifact's reason can change with each update.
        pause = _REPEAT_SECONDS if state == "artifact" else 0.0
        if state != self._logged[0] or (
            reason != self._logged[1] and now - self._logged_at > pause
        ):
            self.log(f"{state}: {reason}" if reason else state)
        elif status["source"] and now - self._logged_at >= _SUMMARY_SECONDS:
            self.log(f"{state}: {_figures(status)}")
        else:
            return
        self._logged, self._logged_at = (state, reason), now

    def _show(self) -> None:
        # A reader that has gone away is no reason to stop decoding.
        with suppress(OSError), self._screen() if self._is_live else _plain_log() as write:
            closed = False
            while not closed:
                self._wake.wait()
                self._wake.clear()
                closed = self._closed
                write([self._log.popleft() for _ in range(len(self._log))])

    @contextmanager
    def _screen(self) -> Iterator[Callable[[list[str]], None]]:
        from rich.live import Live
        from rich.text import Text

        screen = console()
        blocks = "#." if screen.options.ascii_only else "█·"
        with Live(
            console=screen, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
        ) as live:

            def write(lines: list[str]) -> None:
                for line in lines:
                    screen.print(line)
                frame = (
                    Text.assemble(*((plain(text), style) for text, style in line))
                    for line in self._frame(blocks)
                )
                live.update(Text("\n").join(frame), refresh=True)

            yield write

    def _frame(self, blocks: str) -> Iterator[Line]:
        status, update = self._status, self._update
        if not status or not update:
            return
        state, width = status["state"], max(map(len, self._classes))
        colour = (
            "yellow" if status["warnings"] and state == "decoding" else _COLOURS.get(state, "red")
        )
        yield []
        yield [(state, f"bold {colour}"), (f"  {status['reason']}", "")]
        for name, p, evidence in zip(
            self._classes, update.probabilities, update.evidence, strict=True
        ):
            n_full = round(p * _BAR_WIDTH)
            yield [
                (f"{name:>{width}} ", "bold" if update.ok else "dim"),
                (blocks[0] * n_full, "blue" if update.ok else "dim"),
                (blocks[1] * (_BAR_WIDTH - n_full), "dim"),
                (f" {p:4.0%}   evidence {evidence:.2f}", "" if update.ok else "dim"),
            ]
        yield [(f"last command: {self._last_command}", "")]
        yield [(settings_line(status), "")]
        yield [(status["model"]["summary"], "dim")]
        if status["source"]:
            yield [(_figures(status), "dim")]
        yield from ([(warning, "yellow")] for warning in status["warnings"])
        yield from ([(line, "")] for line in self._footer())
        if self._keys_help:
            yield [(self._keys_help, "cyan")]


def settings_line(status: dict[str, Any]) -> str:
    if status["mode"] == "paced":
        return "paced: a command comes only when a choice is asked for"
    levels = ", ".join(f"{name} {level:.2f}" for name, level in status["thresholds"].items())
    rate = f"false rate {status['false_rate']:g} a minute, " if status["false_rate"] else ""
    return f"self-paced: {rate}thresholds {levels}"


def _figures(status: dict[str, Any]) -> str:
    delay = "none" if status["delay_ms"] is None else f"{status['delay_ms']:.1f} ms"
    counts = ", ".join(f"{name} {status[name]}" for name in ("commands", "gaps", "stalls"))
    name = f'"{status["source"]["name"]}"{" (simulated)" * _is_simulated(status)}'
    return f"{name}, delay {delay}, {counts}"


def _is_simulated(status: dict[str, Any]) -> bool:
    return bool(status.get("source") and status["source"]["simulated"])


@contextmanager
def _plain_log() -> Iterator[Callable[[list[str]], None]]:
    """Writes past Python's buffer, whose lock a blocked thread would hold against our exit."""
    file = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
    encoding = sys.stdout.encoding

    def write(lines: list[str]) -> None:
        for line in lines:
            file.write(f"{line}\n".encode(encoding, "replace"))

    yield write
