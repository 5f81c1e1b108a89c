"""The terminal front of a live calibration.

With someone at the keyboard it waits for them, as the window does. Otherwise it goes on by itself,
and gives up on a stream that stays away.
"""

import queue
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bci_node.dsp.quality import WINDOW_SECONDS, remedies, summarise
from bci_node.errors import InputError
from bci_node.guided.check import describe
from bci_node.guided.schedule import Step
from bci_node.guided.screens import Screen, cue_words, screen_of
from bci_node.guided.session import Session
from bci_node.metadata.markers import plain_name
from bci_node.training.wording.verdict import summary_lines

PATIENCE_SECONDS = 30.0

_TICK_SECONDS = 0.01
_CUE_WIDTH = 44
_POINTERS = {"left": "<<<<<<  {}        ", "right": "        {}  >>>>>>"}


def keyboard() -> queue.Queue[str | None]:
    """The lines that are typed from now on, and then None: nobody is at the keyboard any more.

    A line is read only after `task_done` for the last. A read cannot be called off, and one that
    was left waiting would take the keys of the node that is started next.
    """
    lines: queue.Queue[str | None] = queue.Queue()

    def read() -> None:
        # Not through sys.stdin: a thread that waits there holds a lock that Python wants at exit.
        with suppress(OSError), open(sys.stdin.fileno(), "rb", 0, closefd=False) as typed:
            while line := typed.readline():
                lines.put(line.decode(errors="replace").strip().casefold())
                lines.join()
        lines.put(None)

    if sys.stdin and sys.stdin.isatty():
        threading.Thread(target=read, name="keyboard", daemon=True).start()
    else:
        lines.put(None)
    return lines


class Terminal:
    def __init__(
        self,
        session: Session,
        say: Callable[[str], None],
        typed: queue.Queue[str | None],
        screens: Callable[[Any], Screen] = screen_of,
    ) -> None:
        self._screen_of = screens
        self._session, self._say, self._typed = session, say, typed
        self._said: dict[str, object] = {}
        self._step: Step | None = None
        self._bars: list[float] = []
        self._fine_at = time.monotonic()

    def run(self) -> None:
        session = self._session
        self._say(describe(session.amplifier))
        while True:
            session.tick()
            if session.stage == "failed" and not session.attended:
                return  # The caller's error says why.
            screen = self._screen_of(session)
            self._show(screen)
            session.drawn()
            if session.attended:
                if not self._typed.empty() and not self._obey(self._typed.get(), screen):
                    return
            elif session.stage == "result":
                return
            else:
                self._go_on_alone()
            time.sleep(_TICK_SECONDS)

    def _obey(self, key: str | None, screen: Screen) -> bool:
        """False if it was to quit, or to start the node."""
        if key is None:
            self._session.attended = False
        elif action := next((action for action in screen.actions if action.key == key), None):
            action.do()
        else:
            self._said.pop("keys", None)
        if key == "q" or self._session.start_node:
            return False
        self._typed.task_done()
        return True

    def _go_on_alone(self) -> None:
        session = self._session
        if session.stage == "check" and session.amplifier.steady_seconds >= WINDOW_SECONDS:
            session.accept_signal()
        elif session.stage == "instructions":
            session.start()
        problem = session.amplifier.problem or (session.listener and session.listener.problem)
        if not problem or session.stage == "fit":
            self._fine_at = time.monotonic()
        elif time.monotonic() - self._fine_at > PATIENCE_SECONDS:
            if not session.n_trials:
                raise InputError(problem)
            self._say(f"Nothing for {PATIENCE_SECONDS:g} s: fitting on the trials so far.")
            session.finish()

    def _changed(self, part: str, value: object) -> bool:
        before, self._said[part] = self._said.get(part), value
        return value != before

    def _show(self, screen: Screen) -> None:
        session, say = self._session, self._say
        if self._changed("title", screen.title):
            self._said = {"title": screen.title}
            say(f"\n{screen.title}" if screen.title else "")
            for line in self._opening(screen):
                say(line)
        for paragraph in screen.paragraphs:
            # A count that grows would otherwise fill the terminal.
            if self._changed("".join(c for c in paragraph if not c.isdigit()), True):
                say(paragraph)
        if screen.kind == "electrodes":
            self._show_signal()
        if session.stage in ("listening", "fit") and self._changed("status", screen.status):
            say(screen.status)
        keys = [f"{action.key or 'Enter'}: {action.label.lower()}" for action in screen.actions]
        if session.attended and keys and self._changed("keys", keys):
            say(f"[{'; '.join(keys)}; q: quit]")
        if screen.kind == "cue" and session.step:
            self._show_step(session.step, screen.status)

    def _opening(self, screen: Screen) -> list[str]:
        session = self._session
        if screen.kind == "instructions":
            task = session.plan.protocol.task
            return [f"  {name.upper()}: {task(name)}" for name in session.plan.cue_names]
        if screen.kind == "result" and session.saved:
            return summary_lines(session.saved.calibration)
        return [screen.status] if screen.kind == "electrodes" and session.stage == "cueing" else []

    def _show_signal(self) -> None:
        amplifier = self._session.amplifier
        lines = [amplifier.problem]
        if electrodes := amplifier.electrodes:
            lines = [summarise(electrodes), *remedies(electrodes)]
        if self._changed("signal", lines) and any(lines):
            self._say("\n".join(lines))

    def _show_step(self, step: Step, status: str) -> None:
        session, feedback = self._session, self._session.feedback
        if feedback and (bar := feedback.bar(step)) is not None:
            self._bars.append(bar)
        words = cue_words(session)
        is_new, self._step = step is not self._step, step
        if step.phase == "pause":
            if self._changed("result", (step, words)):
                if self._bars:
                    words += f"  [{'#' * round(10 * sum(self._bars) / len(self._bars)):10}]"
                self._centre(words, f"{status}\n" if is_new else "")
            self._bars = []
        elif is_new and step.phase == "cue" and step.label is not None:
            name, self._bars = session.plan.cue_names[step.label], []
            self._centre(_POINTERS.get(plain_name(name), "***  {}  ***").format(name.upper()))
        elif is_new and (words or step.phase == "cross"):
            self._centre(words or "+")

    def _centre(self, text: str, ending: str = "") -> None:
        self._say((text.center(_CUE_WIDTH) + ending).rstrip(" "))
