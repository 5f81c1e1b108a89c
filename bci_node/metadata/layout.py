"""What to make of a stream: its role, which columns are EEG, their names and their unit."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.bridges import (
    OPENBCI,
    SIMULATED,
    UNICORN_CAP,
    advice,
    bridge_name,
    device,
    is_bare_unicorn,
)
from bci_node.metadata.channels import ChannelOptions, canonical, listed, pick_columns
from bci_node.metadata.column_behaviour import CODES, other_columns
from bci_node.metadata.column_kinds import eeg_columns, trigger_column
from bci_node.metadata.header import Column, StreamHeader
from bci_node.metadata.limits import check_signal
from bci_node.metadata.origin import UNLABELLED, Origin
from bci_node.metadata.units import stated_unit

REQUESTS_SUFFIX = "-requests"
_NODE_TYPES = ("MentalState", "Control", "Status")
_MARKER_TYPES = ("markers", "marker", "annotations", "events", "trigger", "triggers", "stim")


@dataclass(frozen=True, eq=False)
class Layout:
    columns: tuple[int, ...]
    """The EEG columns of the stream."""
    labels: tuple[str, ...]
    labelled: bool
    to_uv: np.ndarray
    """A factor for each EEG column; 1 where the unit is unknown."""
    unit_known: bool
    positions: np.ndarray | None
    """(n_channels, 3) as the header gives them, with NaN rows where it gives none."""
    trigger_column: int | None
    bridge: str
    notes: tuple[str, ...]
    origin: Origin
    left_out: dict[str, str]
    """The other columns, by name, and why."""


def stream_role(header: StreamHeader) -> Literal["eeg", "markers", "other"]:
    """What a stream is for. A resolver's header, which has no description, is enough."""
    kind = header.type.casefold()
    if header.type in _NODE_TYPES or (kind == "markers" and header.name.endswith("-commands")):
        return "other"
    if header.format == "string" and header.name.endswith(REQUESTS_SUFFIX):
        return "other"
    if header.format == "string" or kind in _MARKER_TYPES:
        return "markers"
    if header.sfreq == 0:
        return "markers" if header.n_columns == 1 or "marker" in kind else "other"
    if "eeg" in kind or kind in ("", "signal", "exg") or is_bare_unicorn(header):
        return "eeg"
    return "eeg" if any(column.type.casefold() == "eeg" for column in header.columns) else "other"


def eeg_layout(
    header: StreamHeader, options: ChannelOptions, rows: np.ndarray | None = None
) -> Layout:
    """`rows` are the first samples, (n_times, n_columns). They show counters and clocks."""
    if header.format == "string":
        raise InputError(f"'{header.name}' carries text, not EEG. Choose another with --stream.")
    check_signal(header.name, header.n_columns, header.sfreq)
    described = _described(header)
    eeg = eeg_columns(described)
    seen = {} if rows is None else other_columns(header, rows)
    # Such columns keep their numbers, so that a model means the same with and without `rows`.
    seen = {i: kind for i, kind in seen.items() if i in eeg}
    signals = [i for i in eeg if i not in seen]
    offered, chosen, names = _choose(header.name, described, signals, options)
    number = {column: i + 1 for i, column in enumerate(sorted({*eeg, *offered}))}
    labels, labelled, notes = _name(chosen, names, number)
    notes += advice(header, labelled)
    if header.simulated:
        notes.insert(0, SIMULATED)
    spelt = [column.label or f"column {i + 1}" for i, column in enumerate(described)]
    unused = sorted(set(range(header.n_columns)) - {*chosen})
    if others := [spelt[i] for i in unused if i not in eeg]:
        notes.append(f"Not EEG, and left out: {listed(others)}.")
    if seen and not options.channels:
        notes.append(_behaviour_note(seen))
    factors = [options.unit or _to_uv(described[i], header.format) for i in chosen]
    positions = np.array([described[i].position or (np.nan,) * 3 for i in chosen])
    if (trigger := trigger_column(described)) is None:
        trigger = max((i for i, kind in seen.items() if kind == CODES), default=None)
    reasons = dict.fromkeys(unused, "not EEG, by its name, type or unit")
    reasons |= {i: "--exclude" if i in offered else "not in --channels" for i in signals}
    reasons |= {i: f"behaves like {kind}" for i, kind in seen.items()}
    if trigger is not None:
        reasons[trigger] = "the trigger column"
    return Layout(
        columns=tuple(chosen),
        labels=labels,
        labelled=labelled,
        to_uv=np.array([factor or 1.0 for factor in factors]),
        unit_known=all(factors),
        positions=positions if np.isfinite(positions).any() else None,
        trigger_column=None if trigger in chosen else trigger,
        bridge=bridge_name(header),
        notes=tuple(notes),
        origin=Origin(
            *device(header),
            n_eeg=len(eeg),
            offered=tuple(number[column] for column in offered),
            numbers=tuple(number[column] for column in chosen),
            picked=bool(options.channels),
            excluded=tuple(names[column] for column in offered if column not in chosen),
        ),
        left_out={
            f"{spelt[i]} (column {i + 1})" if spelt.count(spelt[i]) > 1 else spelt[i]: reasons[i]
            for i in unused
        },
    )


def _behaviour_note(seen: dict[int, str]) -> str:
    kinds = {kind: [str(i + 1) for i in sorted(seen) if seen[i] == kind] for kind in seen.values()}
    parts = "; ".join(f"{listed(numbers)} like {kind}" for kind, numbers in kinds.items())
    return f"Columns left out for how they behave: {parts}. --channels overrides this."


def _described(header: StreamHeader) -> tuple[Column, ...]:
    if not is_bare_unicorn(header):
        bare = Column(unit="uV" if bridge_name(header) == OPENBCI else "")
        return header.columns or (bare,) * header.n_columns
    columns = [Column(type="EEG", unit="uV")] * len(UNICORN_CAP)
    columns += [Column(type="misc")] * (header.n_columns - len(UNICORN_CAP))
    if header.n_columns == 19:  # Unicorn Recorder with all its columns; the last takes triggers
        columns[-1] = Column(type="Status")
    return tuple(columns)


def _choose(
    stream: str, described: tuple[Column, ...], eeg: list[int], options: ChannelOptions
) -> tuple[list[int], list[int], list[str]]:
    """The columns before and after --exclude, and every column's label, by the user's overrides."""
    names = [column.label for column in described]
    given = options.labels

    def rename(columns: list[int]) -> bool:
        if len(given) != len(columns):
            return False
        for column, label in zip(columns, given, strict=True):
            names[column] = label
        return True

    renamed = rename(eeg) or rename(list(range(len(names))))
    if renamed:  # the user's word can also mark a column as something else: --labels C3,C4,EOG
        eeg = [i for i in eeg if eeg_columns([Column(names[i])])]
    offered = pick_columns("--channels", options.channels, names) if options.channels else eeg
    excluded = pick_columns("--exclude", options.exclude, names)
    chosen = [column for column in offered if column not in excluded]
    if not chosen:
        found = listed([name or f"column {i + 1}" for i, name in enumerate(names)])
        raise InputError(
            f"No EEG channel is left in '{stream}', which has {found}. "
            "Name the EEG columns with --channels, and check --exclude."
        )
    if given and not renamed and not rename(chosen):
        raise InputError(
            f"--labels gives {len(given)} names, but '{stream}' has {len(chosen)} EEG channels "
            f"in use, of {len(names)} columns. Give one name for each, or add --channels."
        )
    return offered, chosen, names


def _name(
    chosen: list[int], names: list[str], number: dict[int, int]
) -> tuple[tuple[str, ...], bool, list[str]]:
    """Unique labels for the chosen columns, whether they are real labels, and notes."""
    position = {column: str(number[column]) for column in chosen}
    keys = {canonical(names[column]) for column in chosen}
    if keys == {""} or (len(keys) == 1 and len(chosen) > 2):
        return tuple(position[column] for column in chosen), False, [UNLABELLED]
    labels, notes = [], []
    seen: Counter[str] = Counter()
    for column in chosen:
        label = stated = names[column] if canonical(names[column]) else position[column]
        while seen[canonical(label)]:
            seen[canonical(stated)] += 1
            label = f"{stated}#{seen[canonical(stated)]}"
        seen[canonical(label)] += 1
        if label != stated:
            notes.append(f"The label {stated} is used again, and that channel is called {label}.")
        labels.append(label)
    return tuple(labels), True, notes


def _to_uv(column: Column, sample_format: str) -> float | None:
    unit = stated_unit(column.unit)
    if not sample_format.startswith("int"):
        # BrainAmp states a scaling factor beside floats too, but has already applied it.
        return unit
    return (unit or 1.0) * column.scale if column.scale else unit
