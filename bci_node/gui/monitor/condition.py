"""The node's condition in words: what it says of itself, unless it has stopped saying anything."""

from dataclasses import dataclass
from typing import Any

from bci_node.dsp.quality import Grade
from bci_node.lsl.node_client import NodeClient
from bci_node.lsl.settings import where_we_look
from bci_node.lsl.timing import STALL_SECONDS

# A node whose amplifier stalls is itself quiet for STALL_SECONDS before it says so.
_SILENT_SECONDS = STALL_SECONDS + 0.5
_FIRST_SEARCH_SECONDS = 3.0

_STATES: dict[str, tuple[str, Grade]] = {
    "decoding": ("Decoding", "good"),
    "warming-up": ("Warming up", "doubtful"),
    "artifact": ("Artifact", "doubtful"),
    "paused": ("Paused", "doubtful"),
    "waiting": ("Waiting for EEG", "bad"),
    "stalled": ("EEG stalled", "bad"),
    "refused": ("EEG refused", "bad"),
    "stopped": ("Node stopped", "bad"),
}


@dataclass(frozen=True)
class Condition:
    headline: str
    level: Grade
    reason: str
    figures: str = ""


def node_condition(client: NodeClient) -> Condition:
    name, status, silence = client.name, client.status, client.silent_seconds
    if not client.connections and silence < _FIRST_SEARCH_SECONDS:
        return Condition("Connecting", "doubtful", f'Looking for "{name}".')
    if not client.connections:
        reason = f'Looking for "{name}". Start it with `bci-node run MODEL`. {where_we_look()}'
        return Condition("No node", "bad", reason)
    if not client.connected:
        headline = "Node stopped" if status.get("state") == "stopped" else "Node gone"
        reason = f'Nothing from "{name}" for {silence:.0f} s. It will show here when it returns.'
        return Condition(headline, "bad", reason)
    if silence > _SILENT_SECONDS:
        reason = f'Nothing from "{name}" for {silence:.0f} s. It is frozen, or the link is cut.'
        return Condition("Node not responding", "bad", reason)
    if not status:
        return Condition("Connected", "doubtful", "Waiting for the node's first status.")
    state = str(status.get("state"))
    headline, level = _STATES.get(state, (state, "doubtful"))
    warnings = status.get("warnings", [])
    if warnings and level == "good":
        level = "doubtful"
    simulated = (status.get("source") or {}).get("simulated") and "The signal is simulated."
    sentences = filter(None, [status.get("reason"), *warnings, simulated])
    return Condition(headline, level, "  ".join(map(str, sentences)), _figures(status))


def _figures(status: dict[str, Any]) -> str:
    delay = status.get("delay_ms")
    minutes, seconds = divmod(int(status.get("uptime_seconds", 0)), 60)
    model = status.get("model") or {}
    summary = str(model.get("summary", "")).replace(name := str(model.get("name")), name[:30], 1)
    return (f"{summary}\n" if summary else "") + (
        f"Delay {'–' if delay is None else f'{delay:.1f} ms'}    Gaps {status.get('gaps')}    "
        f"Stalls {status.get('stalls')}    Running {minutes}:{seconds:02}"
    )
