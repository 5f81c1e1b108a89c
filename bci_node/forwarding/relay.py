"""Listens to a node, applies the rules for consumers, and hands on what may be acted upon."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from pylsl import local_clock

from bci_node.errors import InputError
from bci_node.lsl.discovery import list_streams, listing
from bci_node.lsl.node_client import NodeClient, NodeOutput
from bci_node.lsl.settings import where_we_look

MAX_AGE_SECONDS = 1.0  # An older decision is dropped, and a longer silence releases everything.

_POLL_SECONDS = 0.005
_REPEAT_SECONDS = 0.25  # UDP may lose the word that the node has gone, so it is said again.
_HINT_SECONDS = 5.0


@dataclass(frozen=True)
class NodeFacts:
    """What a node has said of itself: the model in its header, and its latest status."""

    model: dict[str, Any]
    status: dict[str, Any]

    @property
    def classes(self) -> list[str]:
        return self.model["classes"]

    @property
    def firing(self) -> list[str]:
        return [name for name in self.classes if name != self.model.get("rest_class")]

    @property
    def paused(self) -> bool:
        return self.status.get("state") == "paused"

    def threshold(self, label: int) -> float:
        in_force = self.status.get("thresholds") or {}
        return in_force.get(self.classes[label]) or self.model["threshold"]


@dataclass(frozen=True)
class Heard:
    """The decisions of one poll that are fresh enough to act on."""

    probabilities: list[tuple[float, list[float]]]  # each with its stamp
    control: list[tuple[list[float], int, bool]]  # evidence, command, ok


class Target(Protocol):
    def connect(self, node: NodeFacts) -> None:
        """A node was found, which may have other classes than the last."""

    def take(self, node: NodeFacts, heard: Heard, now: float) -> None:
        """Called at every poll while the node is heard from, even if it brought nothing."""

    def release(self) -> None:
        """Let go of everything: the node is silent, or we are leaving."""


def relay(
    name: str, targets: Sequence[Target], stopped: Callable[[], bool], tell: Callable[[str], None]
) -> None:
    """Serve the targets until `stopped`. However it ends, they are released."""
    with NodeClient(name) as client:
        relaying = _Relay(client, targets, tell)
        try:
            while not stopped():
                relaying.step()
                time.sleep(_POLL_SECONDS)
        finally:
            relaying.release()


class _Relay:
    def __init__(
        self, client: NodeClient, targets: Sequence[Target], tell: Callable[[str], None]
    ) -> None:
        self._client, self._targets, self._tell = client, targets, tell
        self._connections = 0
        self._source_id = self._said = ""
        self._began_at = local_clock()
        self._heard_at = self._released_at = -math.inf
        self._say(f'Looking for the node "{client.name}". Ctrl-C stops.')

    def step(self) -> None:
        client = self._client
        output = client.poll()
        node, now = NodeFacts(client.model, client.status), local_clock()
        if client.connections != self._connections:
            self._connections = client.connections
            self._connect(node)
            return
        heard = _fresh(output, now)
        if heard.control:
            self._heard_at = now
        if client.connected and now - self._heard_at < MAX_AGE_SECONDS:
            self._say(f"Forwarding. The node is: {node.status.get('state', 'running')}.")
            for target in self._targets:
                target.take(node, heard, now)
            self._released_at = -math.inf
        elif now - self._released_at >= _REPEAT_SECONDS:
            self.release()
            if self._heard_at > -math.inf:
                self._say("The node is silent or late. Nothing is forwarded until it is back.")
            elif not self._connections and now - self._began_at > _HINT_SECONDS:
                self._say(f"No such node yet. Start `bci-node run`. {where_we_look()}")

    def release(self) -> None:
        self._released_at = local_clock()
        for target in self._targets:
            target.release()

    def _connect(self, node: NodeFacts) -> None:
        """Another node of this name has somebody else's brain on it."""
        self.release()
        self._heard_at = -math.inf
        name = self._client.name
        found = [found for found in list_streams() if found.header.name == f"{name}-control"]
        source_ids = {found.header.source_id for found in found}
        if len(found) > 1 or (self._source_id and source_ids - {self._source_id}):
            raise InputError(
                f'More than one node has been called "{name}":{listing(found)}\n'
                "Give each its own --name."
            )
        self._source_id = min(source_ids, default=self._source_id)
        for target in self._targets:
            target.connect(node)

    def _say(self, text: str) -> None:
        if text != self._said:
            self._said = text
            self._tell(text)


def _fresh(output: NodeOutput, now: float) -> Heard:
    probabilities = zip(
        output.probability_stamps.tolist(), output.probabilities.tolist(), strict=True
    )
    control = zip(output.control_stamps.tolist(), output.control.tolist(), strict=True)
    return Heard(
        [(stamp, row) for stamp, row in probabilities if now - stamp < MAX_AGE_SECONDS],
        [
            (evidence, int(command) if ok else 0, bool(ok))
            for stamp, (*evidence, command, ok) in control
            if now - stamp < MAX_AGE_SECONDS
        ],
    )
