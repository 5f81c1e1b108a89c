"""Listening to an amplifier on a thread, so that a busy window loses no sample."""

import threading
from collections.abc import Callable

import numpy as np
from pylsl import local_clock

from bci_node.dsp.quality import (
    SHORTEST_SECONDS,
    WINDOW_SECONDS,
    ElectrodeQuality,
    assess,
    unit_factor,
)
from bci_node.dsp.ring import RingBuffer
from bci_node.errors import InputError
from bci_node.lsl.connection import Connection
from bci_node.lsl.discovery import Found
from bci_node.lsl.link import Link, Samples
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.origin import Match, Wanted
from bci_node.metadata.units import rescaled_note

_GRADE_EVERY_SECONDS = 0.5
_LOWEST_SFREQ = 32.0


class Amplifier:
    """Keeps the newest signal and its grades.

    `on_samples` is called on the thread. Their EEG is in the order of `labels`, which a
    reconnection does not change.
    """

    def __init__(self, found: Found, options: ChannelOptions) -> None:
        self.on_samples: Callable[[Samples], None] = lambda _: None
        self._stated_sfreq: float | None = None
        self._connection = Connection(found.header.name, options, self._fit)
        link = self._connection.open(found)
        link.look_at_bare_columns(options)
        self._has_unit = options.unit is not None
        self.unit_note = ""
        """How the grades were rescaled, if they were."""
        self.header, self.layout, self.labels = link.header, link.layout, link.layout.labels
        self._stated_sfreq = link.header.sfreq
        self._lock = threading.Lock()
        self._begin(link)
        self._problem = f'Connecting to "{self.header.name}"…'
        self._graded_at = 0.0
        self._error: Exception | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="amplifier", daemon=True)
        self._thread.start()

    @property
    def problem(self) -> str:
        """Why there is no signal; empty while there is."""
        if self._error:
            raise self._error
        return self._problem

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

    def grade(self) -> list[ElectrodeQuality]:
        """Judge the newest signal."""
        raw = self.latest(WINDOW_SECONDS)
        factor = 1.0 if self._has_unit else unit_factor(raw, self.sfreq, self.layout.unit_known)
        self.unit_note = rescaled_note(factor, self.layout.unit_known) if factor != 1 else ""
        return assess(raw * factor, self.sfreq, self.labels)

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._connection.close()

    def _fit(self, link: Link) -> Match:
        if link.sfreq < _LOWEST_SFREQ:
            raise InputError(
                f"It is sampled at {link.sfreq:g} Hz, which is too slow for EEG. "
                "Choose another stream with --stream."
            )
        if self._stated_sfreq is None:
            return link.match
        if link.header.sfreq != self._stated_sfreq:
            raise InputError(f"Set its rate back to {self._stated_sfreq:g} Hz.")
        return Wanted(self.labels, self.layout.labelled, self.layout.origin).match(link.layout)

    def _begin(self, link: Link) -> None:
        with self._lock:
            self.link, self.sfreq = link, link.sfreq
            self._ring = RingBuffer(len(self.labels), round((WINDOW_SECONDS + 1) * self.sfreq))
            self._n_steady = 0
            self._electrodes: list[ElectrodeQuality] = []

    def _run(self) -> None:
        try:
            while not self._closed.is_set():
                pulled = self._connection.pull(0.1)
                if isinstance(pulled, Samples):
                    self._take(pulled)
                elif pulled.reason:
                    self._problem, self._n_steady, self._electrodes = pulled.reason, 0, []
        except Exception as error:  # `problem` raises it where someone will see it
            self._error = error

    def _take(self, samples: Samples) -> None:
        if samples.first:
            self._begin(samples.link)
        with self._lock:
            self._ring.push(samples.eeg)
            self._n_steady += len(samples.stamps)
        self._problem = ""
        self.on_samples(samples)
        enough, now = self._n_steady >= SHORTEST_SECONDS * self.sfreq, local_clock()
        if enough and now - self._graded_at >= _GRADE_EVERY_SECONDS:
            self._graded_at = now
            self._electrodes = self.grade()
        # Some bridges send each sample alone, and waking for each would take a core.
        self._closed.wait(0.02)
