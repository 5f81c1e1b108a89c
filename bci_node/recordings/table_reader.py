"""A table of samples as a recording: OpenViBE's, OpenBCI's, Unicorn's, BrainFlow's or a lab's."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions, listed
from bci_node.metadata.column_kinds import trigger_column
from bci_node.metadata.header import StreamHeader
from bci_node.metadata.layout import Layout, eeg_layout
from bci_node.metadata.limits import check_length, check_signal
from bci_node.metadata.markers import marker_key
from bci_node.recordings.assembly import assemble, trigger_events
from bci_node.recordings.events_file import joined_events
from bci_node.recordings.held_labels import label_events
from bci_node.recordings.numbers import read_numbers
from bci_node.recordings.recording import Event, Recording
from bci_node.recordings.scale import plausible_scale
from bci_node.recordings.table_cells import read_cells
from bci_node.recordings.table_columns import OPENVIBE, UNICORN, TableColumns, describe_table
from bci_node.recordings.table_shape import TableShape, find_shape
from bci_node.recordings.table_times import clock_seconds, table_clock
from bci_node.recordings.text import ABSENT, count_lines, text_blocks


class _Words:
    """A column of text, kept as an index into its few different cells."""

    def __init__(self, n_rows: int) -> None:
        self.codes = np.zeros(n_rows, np.int32)
        self._known: dict[str, int] = {}

    def put(self, start: int, cells: np.ndarray) -> None:
        starts = np.flatnonzero(np.concatenate([[True], cells[1:] != cells[:-1]])[: len(cells)])
        codes = [self._known.setdefault(c.strip(), len(self._known)) for c in cells[starts]]
        self.codes[start : start + len(cells)] = np.repeat(codes, np.diff([*starts, len(cells)]))

    @property
    def names(self) -> list[str]:
        return list(self._known)

    def labels(self) -> np.ndarray:
        """The index of each row's label in its first spelling, or NaN."""
        firsts: dict[str, int] = {}
        labels = [
            np.nan if name.casefold() in ABSENT else firsts.setdefault(marker_key(name), k)
            for k, name in enumerate(self.names)
        ]
        return np.array(labels)[self.codes]

    def numbers(self) -> np.ndarray | None:
        """The column as numbers, unless it holds words."""
        values = read_numbers(self.names, may_rise=False)
        cells = zip(values, self.names, strict=True)
        if any(value is None and name.casefold() not in ABSENT for value, name in cells):
            return None
        return np.array(values, dtype=float)[self.codes]


def read_table(path: Path, options: ChannelOptions, markers: str | None) -> Recording:
    shape = find_shape(path.name, next(text_blocks(path), ""))
    first = _first_rows(path, shape)
    table = describe_table(shape, first, markers)
    # The rate is not known yet, and plays no part in the choice of columns.
    header = StreamHeader(path.name, "EEG", 1.0, len(table.columns), columns=table.columns)
    layout = eeg_layout(header, options, first)
    if words := [shape.names[i] or str(i + 1) for i in layout.columns if i not in shape.numeric]:
        raise InputError(f"--channels names columns that hold no numbers: {listed(words)}.")
    if not table.markers and layout.trigger_column is not None:
        table = replace(table, markers=(layout.trigger_column,))

    notes: list[str] = []
    data, times, texts = _read_columns(path, shape, table, layout, notes)
    unit = "" if table.time is None else f"{shape.names[table.time]} {shape.units[table.time]}"
    if table.time is not None and table.time not in shape.numeric:
        unit = "seconds"
    sfreq, clock, restarts, note = table_clock(path.name, times, unit, table.sfreq, options.rate)
    check_signal(path.name, header.n_columns, sfreq)
    if table.time is None and restarts and clock:  # a counter that wraps
        clock, restarts = replace(clock, gaps={k: s for k, s in clock.gaps.items() if s}), []
    notes += [note, *plausible_scale(data, sfreq, layout.unit_known, options)]
    if table.format == UNICORN and table.time is None and not options.rate:
        notes.append(
            f"It has a Unicorn's columns, so it is read at {sfreq:g} Hz. --rate overrides this."
        )
    if table.format == OPENVIBE and times is not None:
        sources = [_openvibe_events([texts[i] for i in table.markers], times, sfreq)]
    else:
        sources = _marker_events(table, texts, sfreq, restarts, notes)
    header = replace(header, sfreq=table.sfreq)
    layout = _with_roles(layout, table)
    return assemble(path, table.format, header, layout, options, data, sfreq, sources, notes, clock)


def _first_rows(path: Path, shape: TableShape) -> np.ndarray:
    """Every column of the first block, with NaN for what is no number."""
    # A column of markers may begin with numbers, and go on with words.
    probe = describe_table(shape, np.full((1, len(shape.names)), np.nan), None)
    numeric = [i for i in shape.numeric if i not in probe.markers]
    textual = [i for i in shape.numeric if i in probe.markers]
    cells = next(read_cells(path, shape, numeric, textual))
    check_length(path.name, len(shape.names), len(cells.numbers))
    first = np.full((len(cells.numbers), len(shape.names)), np.nan)
    first[:, numeric] = cells.numbers
    for column, texts in zip(textual, cells.texts.T, strict=True):
        (words := _Words(len(texts))).put(0, texts)
        first[:, column] = 0 if (numbers := words.numbers()) is None else numbers
    return first


def _read_columns(
    path: Path, shape: TableShape, table: TableColumns, layout: Layout, notes: list[str]
) -> tuple[np.ndarray, np.ndarray | None, dict[int, _Words]]:
    """The EEG, the times or else the counter, and the columns that bear on the cues."""
    n_most, n_eeg = count_lines(path), len(layout.columns)
    check_length(path.name, n_eeg, n_most)
    clock = table.index if table.time is None else table.time
    worded = [*table.markers, *([] if table.trial is None else [table.trial])]
    numeric, textual = list(layout.columns), list(worded)
    if clock is not None:
        (numeric if clock in shape.numeric else textual).append(clock)
    data, times = np.empty((n_eeg, n_most), np.float32), np.empty(n_most)
    texts = {column: _Words(n_most) for column in worded}
    n = 0
    for cells in read_cells(path, shape, numeric, textual):
        if (stop := n + len(cells.numbers)) > n_most:
            raise InputError("It grew while it was read. Stop the recording first.")
        with np.errstate(over="ignore", invalid="ignore"):
            data[:, n:stop] = (cells.numbers[:, :n_eeg] * layout.to_uv).T
        if clock is not None:
            is_number = clock in shape.numeric
            times[n:stop] = cells.numbers[:, -1] if is_number else clock_seconds(cells.texts[:, -1])
        for k, column in enumerate(worded):
            texts[column].put(n, cells.texts[:, k])
        if cells.cut:
            notes.append("The file is cut short; everything before the cut was read.")
        n = stop
    check_length(path.name, n_eeg, n)
    for words in texts.values():
        words.codes = words.codes[:n]
    return data[:, :n], None if clock is None else times[:n], texts


def _name(table: TableColumns, column: int) -> str:
    return table.columns[column].label or f"column {column + 1}"


def _marker_events(
    table: TableColumns,
    texts: dict[int, _Words],
    sfreq: float,
    restarts: list[int],
    notes: list[str],
) -> list[list[Event]]:
    """Of each column of words, and of one of numbers, since two could mean two things by 1."""
    if table.trial is not None:
        restarts = [*restarts, *(np.flatnonzero(np.diff(texts[table.trial].codes)) + 1).tolist()]
    sources, used, spare, has_codes = [], [], [], False
    for column in table.markers:
        words = texts[column]
        if (codes := words.numbers()) is None:
            events = label_events(words.labels(), sfreq, words.names, restarts)
        else:
            events = label_events(codes, sfreq, restarts=restarts)
            is_port = trigger_column([replace(table.columns[column], type="")]) is not None
            if is_port and _rests_high_or_passes(codes, events, sfreq):
                events = trigger_events(codes, sfreq, notes)
        if events and codes is not None and has_codes:
            spare.append(_name(table, column))
        elif events:
            sources.append(events)
            used.append(_name(table, column))
            has_codes |= codes is not None
    if spare:
        notes.append(f"The cues are from {listed(used)}, not {listed(spare)}; --markers chooses.")
    return sources


def _rests_high_or_passes(codes: np.ndarray, events: Sequence[Event], sfreq: float) -> bool:
    """Whether a column needs the care of a hardware port."""
    remarks: list[str] = []
    trigger_events(codes, sfreq, remarks)
    resting = float(np.mean(codes == codes[0]))
    return bool(events and remarks) and (resting > 0.5 or not codes[0])


def _openvibe_events(columns: list[_Words], times: np.ndarray, sfreq: float) -> list[Event]:
    """A row may hold several, and each has a date of its own on the clock of the first column."""
    empty = [k for k, name in enumerate(columns[0].names) if not name]
    rows = np.flatnonzero(~np.isin(columns[0].codes, empty))
    names = [column.names for column in columns]
    events = []
    for row in rows.tolist():
        cells = [spelt[c.codes[row]] for c, spelt in zip(columns, names, strict=True)]
        for text, date, duration in joined_events(*cells):
            at = row if date is None else int(np.searchsorted(times, date - 0.5 / sfreq))
            events.append(Event(min(at, len(times) - 1) / sfreq, text, duration))
    return events


def _with_roles(layout: Layout, table: TableColumns) -> Layout:
    roles = {table.time: "the times", table.index: "the index", table.trial: "the trial's number"}
    roles |= dict.fromkeys(table.markers, "markers")
    named = {_name(table, column): role for column, role in roles.items() if column is not None}
    return replace(layout, left_out={k: named.get(k, why) for k, why in layout.left_out.items()})
