"""The live loop: pull, decode, publish, and never go silent."""

import math
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylsl import local_clock

from bci_node.decoding.decoder import Decoder
from bci_node.decoding.model import Model
from bci_node.decoding.signal_path import WARMING_UP
from bci_node.errors import InputError
from bci_node.lsl.inlet import StreamLost
from bci_node.lsl.timeline import STALL_SECONDS
from bci_node.metadata.channels import ChannelOptions
from bci_node.node.finder import Finder, NoSource
from bci_node.node.health import Health
from bci_node.node.outputs import Outputs, Update
from bci_node.node.recorder import Recorder
from bci_node.node.source import Source

# The longest wait in liblsl. It bounds the time taken to notice a stall or a request to stop.
_WAIT_SECONDS = 0.1
# A cut cable raises no error, so after this much silence we look for a new connection.
_RECONNECT_SECONDS = 2.0
# liblsl sends from other threads, and drops what is unsent when an outlet closes.
_FAREWELL_SECONDS = 0.2

# Hears what was just published, and the status if that was too. It must not block.
Listener = Callable[[list[Update], dict[str, Any] | None], None]


@dataclass(frozen=True)
class NodeSettings:
    name: str = "bci-node"
    stream: str | None = None
    adapt: bool = True
    record: Path | None = None
    overrides: Mapping[str, str | None] = field(
        default_factory=lambda: dict.fromkeys(("channels", "exclude", "labels", "unit"))
    )


class Node:
    """The streams open on construction, and close when `run` returns."""

    def __init__(self, model: Model, settings: NodeSettings) -> None:
        options = ChannelOptions.parse(**settings.overrides)
        self._outputs = Outputs(settings.name, model, settings.overrides)
        infos = self._outputs.infos
        self._recorder = settings.record and Recorder(settings.record, infos, model.classes)
        self._record_path = settings.record
        self._finder = Finder(model, settings.stream, options, infos[0])
        self._decoder = Decoder(model, adapt=settings.adapt)
        self._health = Health(local_clock())
        self._period = 1 / model.update_rate
        self._source: Source | None = None
        self._fill_at = local_clock()
        self._fresh_until = -math.inf  # Until then, silence is only the pause between two bursts.
        self._needed = 1  # The samples still to come before the next decision.
        self._held_command = 0
        self._restarted = False
        self._restart_reason = ""

    def run(self, stop: threading.Event, listener: Listener) -> None:
        """Decode until `stop` is set. Raises InputError if the first search finds a misfit."""
        refused = False
        try:
            while not stop.is_set():
                self._step()
                self._fill()
                self._report(listener)
        except InputError:
            refused = True
            raise
        finally:
            self._close(listener)
            if refused and self._record_path:  # It holds no EEG, and would bar the next attempt.
                self._record_path.unlink()

    def _close(self, listener: Listener) -> None:
        self._source = None
        self._health.set("stopped", "The node was stopped.")
        self._outputs.publish_idle(local_clock())
        self._report(listener)
        time.sleep(_FAREWELL_SECONDS)
        self._outputs.close()
        if self._recorder:
            self._recorder.close()
        self._finder.close()

    def _step(self) -> None:
        now, source = local_clock(), self._source
        flowing = now < self._fresh_until
        wait = min(max((self._fresh_until if flowing else self._fill_at) - now, 0), _WAIT_SECONDS)
        if source is None:
            self._finder.search()
            self._take(self._finder.take(wait))
            return
        gaps, clock_steps = source.timeline.gaps, source.timeline.clock_steps
        try:
            rows, stamps = source.pull(wait, self._needed)
        except StreamLost as error:
            self._source, self._fresh_until = None, -math.inf
            self._health.set("waiting", str(error))
            return
        if len(stamps):
            self._receive(source, rows, stamps, source.timeline.gaps > gaps)
            if source.timeline.clock_steps > clock_steps:
                self._health.notice("The stream's stamps jumped.", now)
        elif not flowing:
            self._endure_silence(source, now)

    def _receive(
        self, source: Source, rows: NDArray[Any], stamps: NDArray[np.float64], lost: bool
    ) -> None:
        timeline, health = source.timeline, self._health
        if timeline.broken:
            self._restart("Samples were lost." if lost else "The signal was broken off.")
        if timeline.old:
            self._fresh_until = -math.inf
            health.set("stalled", "The signal came late. What is too old to act on is skipped.")
        else:
            self._fresh_until = timeline.arrived_at + STALL_SECONDS
            self._decode(source, rows, stamps)
        health.gaps += lost
        if self._recorder:
            self._recorder.write_eeg(source, rows, stamps)
        if self._finder.searching:
            self._finder.take(0.0)  # The signal is back, so a second connection is not needed.

    def _decode(self, source: Source, rows: NDArray[Any], stamps: NDArray[np.float64]) -> None:
        if self._restarted:
            # Start on a multiple of the hop. If the bridge's chunks end there, no decision waits.
            n_skipped = (len(stamps) - source.n_received) % self._decoder.hop
            rows, stamps = rows[n_skipped:], stamps[n_skipped:]
            self._restarted = not len(stamps)
        needed, health = self._needed, self._health
        for decision in self._decoder.decide(source.microvolts(rows)):
            now = local_clock()
            needed = decision.index + 1 + self._decoder.hop
            if now > self._fresh_until:  # We were suspended after the pull.
                continue
            stamp = stamps.item(decision.index) + source.to_local
            if not abs(stamp - now) < 2 * STALL_SECONDS:  # NaN, or from before the clock jumped
                stamp = now
            command = (decision.command or self._held_command) if decision.ok else 0
            # A command waits while it is unsure whether its window has a hole in it.
            self._held_command = command if source.timeline.suspect else 0
            command -= self._held_command
            self._outputs.publish(
                decision.probabilities, decision.evidence, command, decision.ok, stamp
            )

            health.commands += command > 0
            health.delays.append(max(local_clock() - stamp, 0.0))
            if decision.state != WARMING_UP:
                self._restart_reason = ""
            health.set(decision.state, self._restart_reason or decision.reason)
        self._needed = max(needed - len(stamps), 1)

    def _restart(self, reason: str) -> None:
        self._decoder.restart()
        self._restarted, self._restart_reason = True, reason
        self._needed, self._held_command = 1, 0

    def _endure_silence(self, source: Source, now: float) -> None:
        timeline = source.timeline
        stalled = timeline.started and now - timeline.arrived_at >= STALL_SECONDS
        if stalled and self._health.state != "refused":
            self._health.set("stalled", f'"{source.header.name}" has stopped sending.')
        heard_at = max(source.inlet.opened_at, timeline.arrived_at if timeline.started else 0.0)
        if now - heard_at > _RECONNECT_SECONDS:
            self._finder.search(source)
        self._take(self._finder.take(0.0))

    def _take(self, result: Source | NoSource | None) -> None:
        """Act on what a search has brought."""
        health, old = self._health, self._source
        if isinstance(result, Source):
            if old and old.header.uid == result.header.uid:
                old.inlet = result.inlet  # Its timeline goes on, and so sees what was missed.
                return
            health.connections += 1
            health.set("waiting", f'"{result.header.name}" has sent no samples yet.')
            self._source = result
            self._decoder.reconnect(result.header.sfreq)
            self._restart("")
        elif result and (old is None or "refused" in (result.state, health.state)):
            health.set(result.state, result.reason)
        if result and self._finder.has_twin:
            health.notice(
                "Another node has the same name. Give each its own --name.", local_clock()
            )

    def _fill(self) -> None:
        """With no signal to set the pace, say "no command" at the update rate."""
        now = local_clock()
        if now >= self._fresh_until and now >= self._fill_at:
            self._outputs.publish_idle(now)
            on_time = now - self._fill_at < self._period
            self._fill_at = (self._fill_at if on_time else now) + self._period

    def _report(self, listener: Listener) -> None:
        """All that can wait until the decisions are out."""
        now, source, recorder, outputs = local_clock(), self._source, self._recorder, self._outputs
        status = None
        if self._health.is_due(now):
            dropped = self._decoder.dropped_channels
            status = self._health.report(now, source, dropped, recorder.error if recorder else "")
            outputs.publish_status(status, now)
            if source:
                source.clock_offset = source.inlet.clock_offset()
        if outputs.sent or status:
            sent, outputs.sent = outputs.sent, []
            if recorder:
                recorder.write_outputs(sent, status, now)
            listener(sent, status)
