"""Listening to a running node, from another process."""

import json
import threading
import time
from dataclasses import dataclass, field
from typing import Any, Self
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from bci_node.lsl.discovery import list_streams
from bci_node.lsl.inlet import Inlet, StreamLost

# What follows the node's name in the names of its four streams.
SUFFIXES = ("", "-control", "-commands", "-status")

# A cut cable raises no error, and a live node is never quiet for this long.
_SILENCE_SECONDS = 5.0


@dataclass(frozen=True)
class NodeOutput:
    """What a node sent since the last poll. Stamps are on this computer's LSL clock."""

    probabilities: NDArray[Any]  # (n, n_classes)
    probability_stamps: NDArray[np.float64]
    control: NDArray[Any]  # (m, n_classes + 2): evidence, command, ok
    control_stamps: NDArray[np.float64]
    commands: list[tuple[str, float]] = field(default_factory=list)
    statuses: list[dict[str, Any]] = field(default_factory=list)


class NodeClient:
    """Reads a node's four streams without blocking, and finds the node again if it restarts.

    `model` (the description in the status stream's header) and `status` (the latest) are empty
    until heard. `connections` counts connections, so a change means that `model` may be new.
    """

    def __init__(self, name: str = "bci-node") -> None:
        self.name = name
        self.model: dict[str, Any] = {}
        self.status: dict[str, Any] = {}
        self.connections = 0
        self._inlets: list[Inlet] = []
        self._heard_at = time.monotonic()
        self._offered: tuple[list[Inlet], dict[str, Any]] | None = None
        self._closed = threading.Event()
        self._search()

    @property
    def connected(self) -> bool:
        return bool(self._inlets)

    @property
    def silent_seconds(self) -> float:
        """The time since a poll last brought a probability."""
        return time.monotonic() - self._heard_at

    def poll(self) -> NodeOutput:
        if self._offered:
            (self._inlets, self.model), self._offered = self._offered, None
            self.connections += 1
            self.status = {}  # The last node's "paused" says nothing of this one.
            self._heard_at = time.monotonic()
        if self._inlets:
            try:
                output = self._read()
                if self.silent_seconds < _SILENCE_SECONDS:
                    return output
            except StreamLost:
                pass
            self._inlets = []
            self._search()
        n_classes = len(self.model.get("classes", ()))
        none = np.empty(0)
        return NodeOutput(np.empty((0, n_classes)), none, np.empty((0, n_classes + 2)), none)

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._inlets, self._offered = [], None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _read(self) -> NodeOutput:
        offset = self._inlets[0].clock_offset()
        pulled = (inlet.pull_rows() for inlet in self._inlets)
        probabilities, control, commands, status = (
            (rows.copy(), stamps + offset) for rows, stamps in pulled
        )
        statuses = [entry for text in status[0][:, 0] if (entry := _json_object(text))]
        if statuses:
            self.status = statuses[-1]
        if len(probabilities[0]):
            self._heard_at = time.monotonic()
        fired = list(zip(commands[0][:, 0], commands[1].tolist(), strict=True))
        return NodeOutput(*probabilities, *control, fired, statuses)

    def _search(self) -> None:
        self._thread = threading.Thread(target=self._connect, name="node-client", daemon=True)
        self._thread.start()

    def _connect(self) -> None:
        while not self._closed.is_set():
            # Nodes of one name on several computers differ in their source_id's beginning.
            streams = sorted(list_streams(), key=lambda found: found.header.source_id)
            by_name = {found.header.name: found for found in streams}
            try:
                inlets = [Inlet(by_name[self.name + suffix]) for suffix in SUFFIXES]
            except (KeyError, StreamLost):
                continue
            description = ElementTree.fromstring(inlets[-1].header.xml).findtext("desc/model")
            if model := _json_object(description or ""):
                self._offered = inlets, model
                return


def _json_object(text: str) -> dict[str, Any]:
    try:
        value = json.loads(text)
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}
