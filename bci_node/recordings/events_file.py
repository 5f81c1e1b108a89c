"""Cues from a table: a BIDS events.tsv, or a CSV saved by a spreadsheet in any locale."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from bci_node.errors import InputError
from bci_node.metadata.channels import listed
from bci_node.recordings.merge import merge_events
from bci_node.recordings.numbers import read_numbers
from bci_node.recordings.recording import Event
from bci_node.recordings.text import ABSENT, read_text

_TIMES = ("onset", "time", "start", "eventdate", "latency", "sample")
_TEXTS = ("trialtype", "description", "label", "class", "marker", "event", "condition", "cue")
_CODES = ("value", "markervalue", "code", "eventid", "identifier", "trigger", "type")
_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "milliseconds": 1e-3}
_EXPECTED = "It needs a header row with onset (in seconds) and trial_type."


@dataclass(frozen=True)
class _Columns:
    time: int
    seconds: float
    """Per unit of the time column."""
    texts: list[int]
    duration: int | None
    count: int
    joined: bool
    """OpenViBE joins the events of one moment with colons."""


def read_events(path: Path, sfreq: float) -> tuple[Event, ...]:
    """Events timed from the first sample. A row with both a name and a code gives one of each."""
    text = read_text(path)
    if not text.strip():
        raise InputError(f"{path} is empty. {_EXPECTED}")
    try:
        columns, rows = _find_table(text, sfreq)
        sources = _events(list(rows), columns)
    except (InputError, csv.Error) as error:
        raise InputError(f"Cannot take cues from {path}. {error}") from error
    if not any(sources):
        raise InputError(f"{path} has a header but no events. Check that it is the right file.")
    return merge_events(sources)


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that are neither empty nor comments, with their line numbers."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        if any(cells) and not cells[0].startswith("# "):
            yield reader.line_num, cells


def _find_table(text: str, sfreq: float) -> tuple[_Columns, Iterator[tuple[int, list[str]]]]:
    """The delimiter and the header are found together, past any title lines."""
    lines = text.split("\n")
    for number, line in enumerate(lines[:50]):
        for delimiter in "\t;,| ":
            for _, names in _rows(line.lstrip("# ") if line[:1] == "#" else line, delimiter):
                if columns := _columns(names, sfreq, exact=delimiter == " "):
                    body = "\n" * (number + 1) + "\n".join(lines[number + 1 :])
                    return columns, _rows(body, delimiter)
    first = next(line for line in lines if line.strip())
    raise InputError(f"{_EXPECTED} It begins: {listed([first.strip()])}")


def _columns(names: list[str], sfreq: float, exact: bool) -> _Columns | None:
    """What a header row's columns hold; None if it is not a header."""
    keys = [re.sub(r"[\W_]", "", name.casefold()) for name in names]
    times = [
        (keys.index(name + unit), 1 / sfreq if name == "sample" else seconds)
        for name in _TIMES
        for unit, seconds in _SECONDS.items()
        if name + unit in keys
    ]
    # A latency is in seconds in Emotiv's tables, and in samples in EEGLAB's.
    if times and keys[times[0][0]] == "latency" and "markervalue" not in keys:
        times[0] = times[0][0], 1 / sfreq if "urevent" in keys else 0.0
    texts = [[keys.index(name) for name in group if name in keys][:1] for group in (_TEXTS, _CODES)]
    # Split at spaces, a title could pass for a header: there, the time must come first.
    if not times or not any(texts) or (exact and times[0][0] != 0):
        return None
    for name in (keys[times[0][0]], keys[(texts[0] or texts[1])[0]]):
        if keys.count(name) > 1:
            raise InputError(f"It has two columns called {names[keys.index(name)]}. Remove one.")
    if not times[0][1]:
        raise InputError(
            "Its latency could be in seconds or in samples. Call that column onset, if it is in "
            "seconds, or sample."
        )
    if "markervalue" in keys and "type" in keys and not texts[0]:  # Emotiv's name for a marker
        texts[0] = [keys.index("type")]
    duration = next((keys.index(k) for k in ("duration", "eventduration") if k in keys), None)
    if joined := {"eventid", "eventdate"} <= {*keys}:
        times, texts = [(keys.index("eventdate"), 1.0)], [[keys.index("eventid")], []]
    return _Columns(*times[0], texts[0] + texts[1], duration, len(names), joined)


def joined_events(
    ids: str, dates: str, durations: str = ""
) -> Iterator[tuple[str, float | None, float]]:
    """The text, the date and the duration of each event in the three cells of an OpenViBE row."""
    starts, lengths = (read_numbers(cell.split(":"), may_rise=False) for cell in (dates, durations))
    for text, date, duration in zip_longest(ids.split(":"), starts, lengths):
        if text and text.strip():
            yield text.strip(), date, max(duration or 0.0, 0.0)


def _events(rows: list[tuple[int, list[str]]], columns: _Columns) -> list[list[Event]]:
    """The events of each column that holds names or codes."""
    for line, row in rows:
        if any(row[columns.count :]):
            raise InputError(
                f"Line {line} has more cells than the header. With decimal commas, separate the "
                "cells with semicolons or tabs; put quotes around a marker that holds commas."
            )

    def cells(column: int | None) -> list[str]:
        return [row[column] if column is not None and column < len(row) else "" for _, row in rows]

    if columns.joined:
        rows = [
            (line, _single(columns, *event))
            for (line, _), *three in zip(
                rows,
                cells(columns.texts[0]),
                cells(columns.time),
                cells(columns.duration),
                strict=True,
            )
            for event in joined_events(*three)
        ]
    onsets = []
    times = read_numbers(cells(columns.time), usually_whole=columns.seconds != 1)
    for (line, _), cell, time in zip(rows, cells(columns.time), times, strict=True):
        if time is None:
            raise InputError(f"Line {line}: '{cell[:40]}' is not a time. Correct the row.")
        onsets.append(time * columns.seconds)
    durations = [max(value or 0.0, 0.0) for value in read_numbers(cells(columns.duration))]
    return [
        [
            Event(onset, text, duration)
            for onset, text, duration in zip(onsets, cells(column), durations, strict=True)
            if text.casefold() not in ABSENT
        ]
        for column in columns.texts
    ]


def _single(columns: _Columns, text: str, date: float | None, duration: float) -> list[str]:
    """The row of one event."""
    cells = {columns.texts[0]: text, columns.time: f"{date:.6f}" if date is not None else ""}
    return [cells.get(k, f"{duration:.6f}") for k in range(columns.count)]
