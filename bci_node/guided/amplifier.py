"""Listening to an amplifier on a thread, so that a busy window loses no sample."""

import threading
from collections.abc import Callable

import numpy as np
from pylsl import local_clock

from bci_node.dsp.quality import SHORTEST_SECONDS, WINDOW_SECONDS, ElectrodeQuality, assess
from bci_node.dsp.ring import RingBuffer
from bci_node.errors import InputError
from bci_node.guided.tape import Batch
from bci_node.lsl.discovery import Found, identity, list_streams
from bci_node.lsl.inlet import EegInlet, StreamLost
from bci_node.lsl.timeline import STALL_SECONDS, Timeline
from bci_node.metadata.channels import ChannelOptions, match_channels

_GRADE_EVERY_SECONDS = 0.5
_FIRST_SAMPLE_SECONDS = 2.0
_LOWEST_SFREQ = 32.0


class Amplifier:
    """Keeps the newest signal and its grades, and finds the stream again if it is lost.

    `on_chunk` is called on the thread with what arrived, and with its EEG in the order of
    `labels`, which a reconnection does not change.
    """

    def __init__(self, found: Found, options: ChannelOptions) -> None:
        self._options = options
        self._inlet: EegInlet | None = EegInlet(found, options)
        self.header, self.layout = self._inlet.header, self._inlet.layout
        self.labels, self.sfreq = self.layout.labels, self.header.sfreq
        if self.sfreq < _LOWEST_SFREQ:
            raise InputError(
                f'"{self.header.name}" is sampled at {self.sfreq:g} Hz, which is too slow for EEG. '
                "Choose another stream with --stream."
            )
        self.on_chunk: Callable[[Batch, np.ndarray], None] = lambda *_: None
        self._rows = list(range(len(self.labels)))
        self._ring = RingBuffer(len(self.labels), round((WINDOW_SECONDS + 1) * self.sfreq))
        self._timeline = Timeline(self._inlet.rate, local_clock())
        self._n_steady = 0
        self._electrodes: list[ElectrodeQuality] = []
        self._heard_at: float | None = None
        self._opened_at, self._graded_at = local_clock(), 0.0
        self._refusal = ""
        self._error: Exception | None = None
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="amplifier", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str:
        """Why there is no signal; empty while there is."""
        if self._error:
            raise self._error
        name = f'"{self.header.name}"'
        if self._inlet is None:
            return self._refusal or f"{name} was lost. Start its program again; it will be found."
        if self._heard_at is None and local_clock() < self._opened_at + _FIRST_SAMPLE_SECONDS:
            return f"Connecting to {name}…"
        if self._heard_at is None:
            return f"{name} has sent nothing yet. Press Start in its program."
        if local_clock() - self._heard_at > STALL_SECONDS:
            return f"{name} has stopped sending. Check the amplifier's power and its link."
        return ""

    @property
    def steady_seconds(self) -> float:
        """How much signal has come since the last interruption."""
        return 0.0 if self.problem else self._n_steady / self.sfreq

    @property
    def electrodes(self) -> list[ElectrodeQuality]:
        """The grades; none while there is no signal to judge."""
        return [] if self.problem else self._electrodes

    def latest(self, seconds: float) -> np.ndarray:
        """The newest unbroken signal, (n_channels, n_times)."""
        with self._lock:
            return self._ring.latest(min(round(seconds * self.sfreq), self._n_steady))

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._inlet = None

    def _run(self) -> None:
        try:
            while not self._closed.is_set():
                try:
                    if self._inlet is None:
                        self._reconnect()
                    else:
                        self._read(self._inlet)
                except StreamLost:
                    self._inlet = None
        except Exception as error:  # `problem` raises it where someone will see it
            self._error = error

    def _read(self, inlet: EegInlet) -> None:
        with np.errstate(all="ignore"):  # What overflows is graded as missing.
            chunk = inlet.pull(0.1)
        if not len(chunk.stamps):
            self._timeline.advance(local_clock())
            if self.problem:
                self._n_steady, self._electrodes = 0, []
            return
        eeg = chunk.eeg[self._rows]
        with self._lock:
            self._ring.push(eeg)
            self._n_steady += eeg.shape[1]
        self._heard_at = now = local_clock()
        # Some bridges stamp by a clock of their own, on which our cues could not be placed.
        offset = inlet.clock_offset()
        self._timeline.advance(local_clock(), len(chunk.stamps), chunk.stamps[-1] + offset)
        stamps = chunk.stamps + self._timeline.shift
        self.on_chunk(Batch(inlet.header, chunk.rows, stamps, offset), eeg)
        enough = self._n_steady >= SHORTEST_SECONDS * self.sfreq
        if enough and now - self._graded_at >= _GRADE_EVERY_SECONDS:
            self._graded_at = now
            self._electrodes = assess(self.latest(WINDOW_SECONDS), self.sfreq, self.labels)
        # Some bridges send each sample alone, and waking for each would take a core.
        self._closed.wait(0.02)

    def _reconnect(self) -> None:
        self._n_steady, self._electrodes = 0, []
        same = [
            found for found in list_streams() if identity(found.header) == identity(self.header)
        ]
        if not same:
            self._refusal = ""
            return
        try:
            inlet = EegInlet(same[0], self._options)
            if inlet.header.sfreq != self.sfreq:
                raise InputError(f"Set its rate back to {self.sfreq:g} Hz.")
            have = inlet.layout
            self._rows = match_channels(
                self.labels, self.layout.labelled, have.labels, have.labelled
            )
        except InputError as error:
            self._refusal = f'"{self.header.name}" came back with other settings. {error}'
        else:
            self._timeline = Timeline(inlet.rate, local_clock())
            self._refusal, self._heard_at, self._inlet = "", None, inlet
