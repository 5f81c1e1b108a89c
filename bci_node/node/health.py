"""The node's state and health figures: what the status stream says."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from bci_node.node.source import Source

_PERIOD_SECONDS = 1.0
_NOTICE_SECONDS = 10.0


class Health:
    def __init__(self, now: float) -> None:
        self.state = "waiting"
        self.reason = "Looking for the EEG stream."
        self.gaps = self.stalls = self.connections = self.commands = 0
        self.delays: deque[float] = deque(maxlen=50)
        self._started_at = self._due_at = now
        self._delay_ms: float | None = None
        self._changed = False
        self._notices: dict[str, float] = {}

    def set(self, state: str, reason: str) -> None:
        if state != self.state or reason != self.reason:
            self.stalls += state == "stalled" != self.state
            self.state, self.reason, self._changed = state, reason, True

    def notice(self, text: str, now: float) -> None:
        """Mention, for a while, something that does not stop the decoding."""
        self._changed |= text not in self._notices
        self._notices[text] = now + _NOTICE_SECONDS

    def is_due(self, now: float) -> bool:
        return self._changed or now >= self._due_at

    def report(
        self, now: float, source: Source | None, dropped: Sequence[str], record_error: str
    ) -> dict[str, Any]:
        if now >= self._due_at:
            self._due_at = now + _PERIOD_SECONDS
            delays = sorted(self.delays)
            self._delay_ms = round(1000 * delays[len(delays) // 2], 2) if delays else None
            self.delays.clear()
        self._changed = False
        self._notices = {text: until for text, until in self._notices.items() if until > now}
        warnings = list(self._notices)
        if source and source.timeline.shift:
            warnings.append("The stream's stamps are not on the LSL clock; arrival times are used.")
        if source and source.timeline.off_pace:
            warnings.append("Samples do not come at the stream's stated rate. Check the bridge.")
        if record_error:
            warnings.append(record_error)
        return {
            "state": self.state,
            "reason": self.reason,
            "warnings": warnings,
            "source": source.describe() if source else None,
            "delay_ms": self._delay_ms,
            "gaps": self.gaps,
            "stalls": self.stalls,
            "connections": self.connections,
            "commands": self.commands,
            "dropped_channels": list(dropped) if source else [],
            "uptime_seconds": round(now - self._started_at, 1),
        }
