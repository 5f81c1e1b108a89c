"""The person's history: figures of trials that were scored before they were learnt from."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from statistics import median
from typing import Any

from bci_node.decoding.model import Model
from bci_node.recordings.recording import Recording
from bci_node.training.scoring.rhythm import rhythm_strength

Entry = dict[str, Any]


def entry_for(model: Model, recordings: Sequence[Recording], scores: Mapping[str, Any]) -> Entry:
    """`scores` is a model's estimate on these recordings, or an evaluation's document."""
    rhythms = [db for each in recordings if (db := rhythm_strength(model, each)) is not None]
    return _entry(_date_of(recordings[-1]), scores, round(median(rhythms), 1) if rhythms else None)


def _entry(date: str, scores: Mapping[str, Any], rhythm: float | None = None) -> Entry:
    commands = scores.get("commands", {})
    counts = {key: commands.get(key) for key in ("right", "wrong", "missed", "false_per_minute")}
    figures = {"trials": scores.get("trials"), "accuracy": scores["accuracy"]}
    return {"date": date} | figures | counts | {"rhythm": rhythm}


def history_of(model: Model) -> list[Entry]:
    """A model of format 1 has its calibration's figures."""
    if isinstance(history := model.provenance.get("history"), list):
        return list(history)
    return [_entry(str(model.provenance.get("created")), model.estimate)]


def _date_of(recording: Recording) -> str:
    """When we recorded it, or else when its file was last written. In local time, for the day."""
    when = datetime.now(UTC)
    with suppress(OSError, OverflowError, ValueError):
        when = datetime.fromtimestamp(recording.path.stat().st_mtime, UTC)
    with suppress(KeyError, TypeError, ValueError):
        return datetime.fromisoformat(recording.protocol["date"]).isoformat(timespec="seconds")
    return when.astimezone().isoformat(timespec="seconds")
