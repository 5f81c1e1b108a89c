"""The simulated amplifier on LSL, in real time."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Self

from bci_node.lsl.markers import MarkerBatch, MarkerWatch
from bci_node.metadata.cues import CUE_STREAM
from bci_node.simulation.amplifier import SimulatedAmplifier, SimulationSettings
from bci_node.simulation.sender import Sender

_DEFAULTS = SimulationSettings()


class LiveAmplifier:
    """Sends from a thread of its own, from when it is made until it is closed.

    The person follows the stream called `follow` and rests without it. With `follow` None, it
    follows a guided calibration's cues while there are any, and otherwise cues itself.
    `on_change` is called, in that thread, when `task` or `following` has changed.
    """

    def __init__(
        self,
        settings: SimulationSettings = _DEFAULTS,
        follow: str | None = None,
        speed: float = 1.0,
        on_change: Callable[["LiveAmplifier"], None] | None = None,
    ) -> None:
        self.amplifier = SimulatedAmplifier(settings)
        self.name = self.amplifier.eeg.name
        self.following = False
        self._cues_itself = follow is None
        self._on_change = on_change
        self.amplifier.subject.cue_itself(self._cues_itself)
        self._sender = Sender(self.amplifier.streams, speed)
        self._heard: deque[MarkerBatch] = deque()
        self._cues = MarkerWatch(self._heard.append, CUE_STREAM if follow is None else follow)
        self._closed = threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="simulated-amplifier", daemon=True)
        self._thread.start()

    @property
    def task(self) -> str:
        """What the person is imagining now: "rest" between trials."""
        return self.amplifier.subject.task

    @property
    def stamp(self) -> float:
        """The LSL time that the signal has reached; on a busy computer, behind the clock."""
        return self._sender.stamp(self.amplifier.subject.n_read / self.amplifier.sfreq)

    def wait(self, seconds: float) -> None:
        """Let it send for this long; raises at once what has stopped it, if anything does."""
        self._thread.join(seconds)
        if self._failure:
            raise self._failure

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._sender.close()
        self._cues.close()
        self.wait(0.0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _run(self) -> None:
        try:
            self._send()
        except Exception as error:  # raised again in the owner's thread
            self._failure = error

    def _send(self) -> None:
        while self._sender.wait_until(self.amplifier.due_seconds, self._closed.is_set):
            before = self.task, self.following
            self._sender.send(self.amplifier.chunk())
            self._take_cues()
            if self._on_change and before != (self.task, self.following):
                self._on_change(self)

    def _take_cues(self) -> None:
        heard = [self._heard.popleft() for _ in range(len(self._heard))]
        following = bool(heard) or not self._cues.absence
        if following != self.following:
            self.following = following
            self.amplifier.subject.cue_itself(self._cues_itself and not following)
        for text, _ in (marker for markers in heard for marker in markers.texts()):
            self.amplifier.subject.hear(text)
