"""The node's state and health figures: what the status stream says."""

import math
from collections import deque
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from bci_node.decoding.decoder import PAUSED, Decision
from bci_node.decoding.grade import grade, use
from bci_node.decoding.model import Model
from bci_node.decoding.signal_path import DECODING
from bci_node.lsl.connection import Connection
from bci_node.lsl.link import Link
from bci_node.lsl.request_watch import NOTICE_SECONDS
from bci_node.lsl.timing import Timing

_PERIOD_SECONDS = 1.0
_VERDICTS = {
    "chance": "no better than chance",
    "weak": "too weak for steady control",
    "usable": "usable",
    "good": "good",
}


class Health:
    def __init__(self, model: Model, model_name: str, now: float) -> None:
        self.state = "waiting"
        self.reason = "Looking for the EEG stream."
        self.has_twin = False
        self._model_name, self._grade, self._created = model_name, grade(model), _created(model)
        self._use = use(model)
        self._stalls = self._commands = self._clock_steps = 0
        self._delays: deque[float] = deque(maxlen=50)
        self._started_at = self._due_at = now
        self._jumped_at = -math.inf
        self._delay_ms: float | None = None
        self._changed = False

    def set(self, state: str, reason: str) -> None:
        if state != self.state or reason != self.reason:
            self._stalls += state == "stalled" != self.state
            self.state, self.reason, self._changed = state, reason, True

    def note_decision(self, decision: Decision, delay: float) -> None:
        self._commands += decision.command > 0
        self._delays.append(max(delay, 0.0))
        self.set(DECODING if decision.state == PAUSED else decision.state, decision.reason)

    def note_timing(self, timing: Timing) -> None:
        if timing.old:
            self.set("stalled", "The signal came late. What is too old to act on is skipped.")
        if timing.clock_steps > self._clock_steps:
            self._changed |= timing.arrived_at > self._jumped_at + NOTICE_SECONDS
            self._jumped_at = timing.arrived_at
        self._clock_steps = timing.clock_steps

    def is_due(self, now: float) -> bool:
        return self._changed or now >= self._due_at

    def report(
        self,
        now: float,
        connection: Connection,
        dropped: Sequence[str],
        warnings: Sequence[str],
        paused: bool,
    ) -> dict[str, Any]:
        if now >= self._due_at:
            self._due_at = now + _PERIOD_SECONDS
            delays = sorted(self._delays)
            self._delay_ms = round(1000 * delays[len(delays) // 2], 2) if delays else None
            self._delays.clear()
        self._changed, link = False, connection.link
        state, reason = self.state, self.reason
        if paused and state != "stopped":
            meanwhile = f" Also {state}: {reason}" if state != DECODING else f" {reason}"
            state, reason = PAUSED, f"No command is sent until it is resumed.{meanwhile}".strip()
        return {
            "state": state,
            "reason": reason,
            "warnings": [*self._warnings(now, link), *warnings],
            "model": self._model(),
            "source": link and _source(link),
            "delay_ms": self._delay_ms,
            "gaps": connection.gaps,
            "stalls": self._stalls,
            "connections": connection.n_links,
            "commands": self._commands,
            "dropped_channels": list(dropped) if link else [],
            "uptime_seconds": round(now - self._started_at, 1),
        }

    def _warnings(self, now: float, link: Link | None) -> list[str]:
        is_foreign = bool(link and link.timing.shift)
        due = {
            "The model is no better than chance: control nothing with it.": self._grade == "chance",
            "Another node has the same name. Give each its own --name.": self.has_twin,
            "The stream's stamps jumped.": now < self._jumped_at + NOTICE_SECONDS,
            "The stream's stamps are not on the LSL clock; arrival times are used.": is_foreign,
        }
        of_link = filter(None, [*link.match.warnings, link.rate_warning]) if link else ()
        return [*(text for text, is_due in due.items() if is_due), *of_link]

    def _model(self) -> dict[str, Any]:
        name, hours = self._model_name, None
        if self._created:
            hours = round(max((datetime.now(UTC) - self._created).total_seconds(), 0) / 3600, 2)
        summary = f"Model {name}, {_age(hours)}: {_VERDICTS[self._grade]}"
        summary += " when paced" * (self._use == "paced")
        judged = {"grade": self._grade, "use": self._use}
        return {"name": name, "age_hours": hours, **judged, "summary": summary}


def _source(link: Link) -> dict[str, Any]:
    header = link.header
    return {
        "name": header.name,
        "source_id": header.source_id,
        "uid": header.uid,
        "sfreq": link.sfreq,
        "stated_sfreq": header.sfreq,
        "simulated": header.simulated,
    }


def _created(model: Model) -> datetime | None:
    try:
        return datetime.fromisoformat(model.provenance["created"]).astimezone(UTC)
    except (KeyError, TypeError, ValueError, OverflowError, OSError):
        return None


def _age(hours: float | None) -> str:
    if hours is None:
        return "of unknown age"
    if hours < 2:
        return f"{60 * hours:.0f} min old"
    return f"{hours:.0f} hours old" if hours < 48 else f"{hours / 24:.0f} days old"
