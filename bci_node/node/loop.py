"""The live loop: pull, decode, publish, and never go silent."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bci_node.decoding.model import Model
from bci_node.errors import InputError
from bci_node.lsl.connection import Connection, Wire
from bci_node.lsl.discovery import Found
from bci_node.lsl.link import Samples
from bci_node.lsl.markers import MarkerWatch
from bci_node.lsl.request_watch import RequestWatch, Slot
from bci_node.lsl.requests import own_header
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.header import StreamHeader
from bci_node.node.health import Health
from bci_node.node.inbox import Inbox
from bci_node.node.live_decoder import LiveDecoder
from bci_node.node.outputs import Outputs, SentUpdate
from bci_node.node.recorder import Recorder
from bci_node.node.request_words import Request
from bci_node.node.steering import Steering

# The longest wait in liblsl. It bounds the time taken to notice a stall or a request to stop.
_WAIT_SECONDS = 0.1
# liblsl sends from other threads, and drops what is unsent when an outlet closes.
_FAREWELL_SECONDS = 0.2
_DISK_SECONDS = 5.0

# Hears what was just published, and the status if that was too. It must not block.
Observer = Callable[[list[SentUpdate], dict[str, Any] | None], None]


@dataclass(frozen=True)
class NodeSettings:
    name: str = "bci-node"
    stream: str | None = None
    adapt: bool = True
    record: Path | None = None
    overrides: Mapping[str, Any] = field(
        default_factory=lambda: dict.fromkeys(("channels", "exclude", "labels", "unit"))
    )
    model_name: str = "unsaved"
    false_rate: float | None = None
    paused: bool = False
    paced: bool = False
    remote_control: bool = False


class Node:
    """The streams open on construction, and close when `run` returns."""

    def __init__(self, model: Model, settings: NodeSettings, wire: Wire | None = None) -> None:
        wire, options = wire or Wire(), ChannelOptions.parse(**settings.overrides)
        self._now, self._record_path = wire.now, settings.record
        self._live, self._inbox = LiveDecoder(model, settings.adapt, wire.now), Inbox(wire.now)
        self._steering = Steering(model, self._live, self._inbox)
        self._live.decoder.paused, self._live.decoder.paced = settings.paused, settings.paced
        if settings.false_rate is not None:
            self._steering.set(Request("false-rate", settings.false_rate))
        self._outputs = Outputs(settings.name, model, settings.overrides)
        self._requests = RequestWatch(settings.name, settings.remote_control, self._slot)
        self._own_slot = self._slot(own_header(settings.name))
        self._connection = Connection(settings.stream, options, self._live.fit, self._watch, wire)
        self._health = Health(model, settings.model_name, wire.now())
        self._period, self._fill_at = 1 / model.update_rate, wire.now()
        self._recorder = self._markers = None
        self.owns_name = False
        """True once a search has shown that no earlier node on this computer has it."""
        if settings.record:
            self._recorder = recorder = Recorder()
            recorder.start(settings.record)
            self._markers = MarkerWatch(lambda heard: recorder.add(*heard))

    def request(self, text: str, stamp: float | None = None) -> None:
        """As if `text` had come over LSL. Any thread may call this."""
        self._own_slot(text, self._now() if stamp is None else stamp, 0.0)

    def run(self, stop: threading.Event, observer: Observer) -> None:
        """Decode until `stop` is set. Raises InputError if the first search finds a misfit."""
        refused = False
        try:
            if not stop.is_set():
                self._requests.start()
            while not stop.is_set():
                self.step(observer)
        except InputError:
            refused = not self._connection.n_links
            raise
        finally:
            self._close(observer)
            if refused and self._record_path:  # It holds no EEG, and would bar the next attempt.
                self._record_path.unlink()

    def step(self, observer: Observer) -> None:
        pulled = self._connection.pull(self._patience(), self._live.needed)
        command, self._requests.give_way = 0, True
        if self._inbox.letters:
            self._steering.take_requests(self._now())
        if isinstance(pulled, Samples):
            for decision, stamp in self._live.decide(pulled):
                self._outputs.publish(
                    decision.probabilities, decision.evidence, decision.command, decision.ok, stamp
                )
                self._health.note_decision(decision, self._now() - stamp)
                command = command or decision.command
            self._health.note_timing(pulled.link.timing)
            if self._recorder:
                self._recorder.add_eeg(pulled)
        elif pulled.state:
            self._health.set(pulled.state, pulled.reason)
        self._requests.give_way = False
        self._fill()
        self._steering.follow_choice(command, self._connection.fresh_until, self._now())
        self._report(observer)
        while self._steering.news:  # Each sender is waiting for a status of its own.
            self._report(observer)

    def _patience(self) -> float:
        """How long a pull may wait before something must be sent."""
        now, fresh_until = self._now(), self._connection.fresh_until
        due_at = fresh_until if now < fresh_until else self._fill_at
        return min(max(due_at - now, 0), _WAIT_SECONDS)

    def _fill(self) -> None:
        """With no signal to set the pace, say "no command" at the update rate."""
        now = self._now()
        if now >= self._connection.fresh_until and now >= self._fill_at:
            self._outputs.publish_idle(now)
            on_time = now - self._fill_at < self._period
            self._fill_at = (self._fill_at if on_time else now) + self._period

    def _report(self, observer: Observer) -> None:
        """All that can wait until the decisions are out."""
        now, outputs, status = self._now(), self._outputs, None
        if self._steering.news or self._health.is_due(now):
            decoder, warnings = self._live.decoder, self._warnings(now)
            status = self._health.report(
                now, self._connection, decoder.dropped_channels, warnings, decoder.paused
            )
            status |= self._steering.report()
            outputs.publish_status(status, now)
        if outputs.sent or status:
            sent, outputs.sent = outputs.sent, []
            if self._recorder and self._markers:
                link = self._connection.link
                self._markers.eeg_shift = link.timing.shift if link else 0.0
                for piece in outputs.as_rows(sent, status, now):
                    self._recorder.add(*piece)
            observer(sent, status)

    def _slot(self, sender: StreamHeader) -> Slot:
        post = self._inbox.slot()

        def post_and_record(text: str, stamp: float, offset: float) -> bool:
            if (kept := post(text, stamp, offset)) and self._recorder:
                at = stamp + offset if math.isfinite(stamp) else self._now()
                self._recorder.add(sender, [[text]], [at])
            return kept

        return post_and_record

    def _warnings(self, now: float) -> list[str]:
        warnings = [*self._steering.warnings(now), *self._requests.warnings()]
        warnings += self._markers.failures.values() if self._markers else []
        if self._recorder and self._recorder.problem:
            warnings.append(f"{self._recorder.problem} Decoding goes on.")
        return warnings

    def _watch(self, streams: Sequence[Found]) -> None:
        self._health.has_twin = self._outputs.check_name(streams)
        self.owns_name = True

    def _close(self, observer: Observer) -> None:
        self._connection.close(patience=0)
        self._requests.close(wait=False)
        self._health.set("stopped", "The node was stopped.")
        self._outputs.publish_idle(self._now())
        self._report(observer)
        time.sleep(_FAREWELL_SECONDS)
        self._outputs.close()
        if self._recorder and self._markers:
            self._markers.close(wait=False)
            self._recorder.stop(_DISK_SECONDS)
            self._markers.close()
        self._requests.close()
        self._connection.close()
