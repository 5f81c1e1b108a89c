"""The node's four streams."""

import json
import math
import socket
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from pylsl import StreamOutlet

from bci_node.decoding.model import Model
from bci_node.errors import InputError
from bci_node.lsl.discovery import NODE_ID_PREFIX, Found
from bci_node.lsl.node_client import SUFFIXES
from bci_node.lsl.outlets import open_outlet
from bci_node.metadata.header import StreamHeader, parse_header

# The least that a stamp advances, so that consumers may rely on their order.
_TICK_SECONDS = 1e-6


class SentUpdate(NamedTuple):
    """One sample of the probability and control streams."""

    probabilities: list[float]
    evidence: list[float]
    command: int
    ok: bool
    stamp: float

    @property
    def control(self) -> list[float]:
        return [*self.evidence, self.command, self.ok]


class Outputs:
    """Publishes updates, and keeps them in `sent` until the caller has passed them on."""

    def __init__(self, name: str, model: Model, overrides: Mapping[str, str | None]) -> None:
        self.classes = classes = list(model.classes)
        description = {"model": json.dumps({**_describe(model), "overrides": dict(overrides)})}
        kinds = (
            ("MentalState", classes, model.update_rate, "float32", None),
            ("Control", [*classes, "command", "ok"], model.update_rate, "float32", None),
            ("Markers", ["command"], 0.0, "string", None),
            ("Status", ["status"], 0.0, "string", description),
        )
        # With the host in the id, a game cannot recover to the next booth's node.
        prefix = f"{NODE_ID_PREFIX}{socket.gethostname()}/"
        self._outlets: list[StreamOutlet] = [
            open_outlet(name + suffix, kind, labels, rate, form, prefix + name + suffix, desc)
            for suffix, (kind, labels, rate, form, desc) in zip(SUFFIXES, kinds, strict=True)
        ]
        infos = [outlet.get_info() for outlet in self._outlets]
        self._headers = [parse_header(info.as_xml()) for info in infos]
        self._created_at = infos[0].created_at()
        self.sent: list[SentUpdate] = []
        self._stamp = -math.inf
        self._equal = [1 / len(classes)] * len(classes)
        self._no_evidence = [0.0] * len(classes)

    def publish(
        self, probabilities: list[float], evidence: list[float], command: int, ok: bool, at: float
    ) -> None:
        if not math.isfinite(sum(probabilities)):  # The gate is meant to make this impossible.
            self.publish_idle(at)
            return
        self._stamp = stamp = max(at, self._stamp + _TICK_SECONDS)
        self._outlets[0].push_sample(probabilities, stamp)
        update = SentUpdate(probabilities, evidence, command, ok, stamp)
        self._outlets[1].push_sample(update.control, stamp)
        if command:
            self._outlets[2].push_sample([self.classes[command - 1]], stamp)
        self.sent.append(update)

    def publish_idle(self, at: float) -> None:
        """Say "no command"."""
        self.publish(self._equal, self._no_evidence, 0, False, at)

    def publish_status(self, status: Mapping[str, Any], at: float) -> None:
        self._outlets[3].push_sample([json.dumps(status)], at)

    def as_rows(
        self, sent: Sequence[SentUpdate], status: Mapping[str, Any] | None, at: float
    ) -> Iterator[tuple[StreamHeader, list[list[Any]], list[float]]]:
        """What went out on each stream, for a recording."""
        probabilities, control, commands, statuses = self._headers
        if stamps := [update.stamp for update in sent]:
            yield probabilities, [update.probabilities for update in sent], stamps
            yield control, [update.control for update in sent], stamps
        for update in sent:
            if update.command:
                yield commands, [[self.classes[update.command - 1]]], [update.stamp]
        if status:
            yield statuses, [[json.dumps(status)]], [at]

    def check_name(self, streams: Sequence[Found]) -> bool:
        """Whether another node has our name. On one computer, the later of the two gives way."""
        own = self._headers[0]
        twins = [s for s in streams if s.header.name == own.name and s.header.uid != own.uid]
        for twin in twins:
            # When one of them stopped, its consumers would carry on with the other's person.
            if twin.header.source_id == own.source_id and twin.info.created_at() < self._created_at:
                raise InputError(
                    f'A node called "{own.name}" is already running on this computer. '
                    "Stop it, or give this one another --name."
                )
        return bool(twins)

    def close(self) -> None:
        self._outlets.clear()  # pylsl has no other way to close an outlet.


def _describe(model: Model) -> dict[str, Any]:
    """All that a monitor needs, so that it can do without the model file."""
    return {
        "classes": model.classes,
        "markers": model.markers,
        "channels": model.channels,
        "labelled": model.labelled,
        "origin": model.provenance.get("origin"),
        "band": model.band,
        "method": model.method,
        "threshold": model.threshold,
        "thresholds": model.thresholds,
        "trade_off": model.trade_off and asdict(model.trade_off),
        "paced": model.estimate.get("paced"),
        "rest_class": model.rest_class,
        "amplitudes_uv": model.amplitudes_uv.tolist(),
        "patterns": model.patterns.round(6).tolist(),
        "pattern_names": model.pattern_names,
        "positions": [
            row.tolist() if np.isfinite(row).all() else None for row in model.positions.round(4)
        ],
    }
