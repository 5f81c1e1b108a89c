"""Amplifiers on a made-up clock, so that a fault lasts exactly as long as a test says."""

import itertools
import socket
import threading
from collections import deque
from dataclasses import replace

import numpy as np

from bci_node.lsl.discovery import SEARCH_SECONDS, Found
from bci_node.lsl.inlet import StreamLost
from bci_node.metadata.header import Column, StreamHeader
from bci_node.node.loop import Node, NodeSettings
from bci_node.simulation.person import Person
from tests.support.models import calibrated
from tests.support.node import LABELS, SFREQ, unique_name

CHUNK_SECONDS, TASK_SECONDS = 0.04, 3.0
_UIDS = itertools.count()


class ScriptedAmplifier:
    """Has the faults of `live_rig.FaultyAmplifier`. `signal` replaces the simulated person's."""

    def __init__(
        self, now, labels=LABELS, sfreq=SFREQ, *, stated=None, unit="uV", gain=1, signal=None, **own
    ):
        columns = tuple(Column(label, unit=unit) for label in labels)
        header = StreamHeader("amp", "EEG", stated or sfreq, len(labels), columns=columns)
        usual = {"source_id": "serial-1", "hostname": socket.gethostname()}
        self.header = replace(header, uid=f"uid-{next(_UIDS)}", **usual | own)
        self.holding = self.dropping = self.stamp_on_arrival = False
        self.burst_seconds = self.clock_shift = 0.0
        self.spoilt, self.inlets, self._task = {}, [], None
        self.started_at = self._sent_at = now
        self._n_chunk, self._n_taken, self._waiting = round(CHUNK_SECONDS * sfreq), 0, []
        self._sfreq, self._gain, self._signal = sfreq, gain, signal
        if signal is None:
            self._person = Person(LABELS, sfreq, skill=1.0, seed=1)
            self._order = [LABELS.index(label) if label in LABELS else 0 for label in labels]

    @property
    def due_at(self):
        return self.started_at + (self._n_taken + self._n_chunk) / self._sfreq

    def task_at(self, time):
        return int((time - self.started_at) // TASK_SECONDS) % 2

    def take_chunk(self):
        now, first = self.due_at, self._n_taken
        self._n_taken += self._n_chunk
        if self._signal is None:
            if self._task != (task := self.task_at(now)):
                self._task = task
                self._person.imagine(("left", "right")[task])
            rows = self._person.read(self._n_chunk)[self._order].T * self._gain
        else:
            rows = self._signal[:, first : self._n_taken].T.copy()
        for column, value in self.spoilt.items():
            rows[:, column] = value
        if not self.dropping:  # liblsl spaces a chunk's stamps by the stated rate.
            self._waiting.append((rows, now - np.arange(len(rows))[::-1] / self.header.sfreq))
        if not self.holding and now - self._sent_at >= self.burst_seconds:
            for (rows, stamps), inlet in itertools.product(self._waiting, self.inlets):
                sent = np.full(len(rows), now) if self.stamp_on_arrival else stamps
                inlet.queue.extend(zip(rows, sent + self.clock_shift, strict=True))
            self._waiting, self._sent_at = [], now


class _ScriptedInlet:
    speed = 1.0

    def __init__(self, wire, amplifier):
        self.header, self.opened_at, self.queue = amplifier.header, wire.now(), deque()
        self._wire, self._amplifier = wire, amplifier
        amplifier.inlets.append(self)

    def clock_offset(self):
        return 0.0

    def pull_rows(self, timeout, at_least):
        if self._amplifier not in self._wire.amplifiers:
            raise StreamLost(self.header.name)
        self._wire.pass_time(timeout, lambda: len(self.queue) >= at_least)
        pulled = [self.queue.popleft() for _ in range(len(self.queue))]
        return np.array([row for row, _ in pulled]), np.array([stamp for _, stamp in pulled])


class ScriptedWire:
    """Stands in for `lsl.connection.Wire`. Time passes only while something waits."""

    def __init__(self):
        self.amplifiers = []
        self._time, self._work, self._done_at = 1000.0, None, 0.0

    def plug(self, *arguments, **options):
        self.amplifiers.append(ScriptedAmplifier(self._time, *arguments, **options))
        return self.amplifiers[-1]

    def pass_time(self, seconds, until=lambda: False):
        end = self._time + max(seconds, 1e-6)
        while self._time < end and not until():
            search = [self._done_at] if self._work else []
            self._time = min([end, *search, *(a.due_at for a in self.amplifiers)])
            for amplifier in self.amplifiers:
                if amplifier.due_at <= self._time:
                    amplifier.take_chunk()
            if self._work and self._done_at <= self._time:
                work, self._work = self._work, None
                work()

    def now(self):
        return self._time

    def search(self):
        return [Found(amplifier, amplifier.header) for amplifier in self.amplifiers]

    def open(self, found):
        return _ScriptedInlet(self, found.info)

    def start(self, work):
        self._work, self._done_at = work, self._time + SEARCH_SECONDS

    def wait(self, seconds):
        self.pass_time(seconds, lambda: self._work is None)


class NodeBench:
    """A real node on a scripted wire, and all that it has published."""

    def __init__(self, model=None, **overrides):
        self.wire, self.updates, self.statuses = ScriptedWire(), [], []
        overrides = {**NodeSettings().overrides, **overrides}
        settings = NodeSettings(unique_name(), overrides=overrides, model_name="anna.bci")
        self.node = Node(model or calibrated().model, settings, self.wire)

    @property
    def status(self):
        return self.statuses[-1]

    def run(self, seconds):
        """Returns what was published meanwhile."""
        end, n_before = self.wire.now() + seconds, len(self.updates)
        while self.wire.now() < end:
            self.node.step(self._observe)
        return self.updates[n_before:]

    def run_without_control(self, seconds):
        updates = self.run(seconds)
        assert len(updates) >= max(1, 25 * (seconds - 0.85)), "the streams must go on"
        assert {(*u.probabilities, *u.control) for u in updates} == {(0.5, 0.5, 0, 0, 0, 0)}

    def said(self, state, words=""):
        return any(s["state"] == state and words in s["reason"] for s in self.statuses)

    def assert_follows(self, amplifier):
        updates = self.run(2 * TASK_SECONDS)
        late = [u for u in updates if (u.stamp - amplifier.started_at) % TASK_SECONDS > 1.5]
        assert np.mean([u.probabilities[amplifier.task_at(u.stamp)] for u in late]) > 0.7
        assert any(update.command for update in updates)

    def close(self):
        (stop := threading.Event()).set()
        self.node.run(stop, self._observe)
        assert (np.diff([update.stamp for update in self.updates]) > 0).all()
        sums = [sum(update.probabilities) for update in self.updates]
        np.testing.assert_allclose(sums, 1, atol=1e-6)

    def _observe(self, updates, status):
        self.updates += updates
        self.statuses += [status] if status else []
