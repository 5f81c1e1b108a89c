"""What BIDS keeps beside a recording, and the recordings in a subject's folder."""

import csv
import re
from dataclasses import replace
from pathlib import Path

from bci_node.errors import InputError
from bci_node.metadata.channels import canonical, listed
from bci_node.metadata.header import Column, StreamHeader
from bci_node.metadata.units import stated_unit
from bci_node.recordings.text import read_text

_MAIN_FILES = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".gdf", ".xdf")


def is_folder(path: Path) -> bool:
    """Some formats are folders themselves."""
    return path.is_dir() and path.suffix.lower() not in (".mff", ".ds", ".mefd")


def recordings_in(folder: Path) -> list[Path]:
    """One subject's recordings, in the order of their sessions and runs."""
    found = [
        path
        for pattern in ("", "eeg/", "ses-*/eeg/", "sub-*/eeg/", "sub-*/ses-*/eeg/")
        for path in folder.glob(f"{pattern}sub-*_eeg.*")
        if path.suffix.lower() in _MAIN_FILES
    ]
    if not found:
        raise InputError(
            f"{folder} is a folder, and holds no BIDS recording. Name the recordings in it."
        )
    if len(subjects := sorted({path.name.partition("_")[0] for path in found})) > 1:
        raise InputError(f"{folder} holds {listed(subjects)}. Name the folder of one subject.")
    return sorted(found, key=lambda p: re.sub(r"[0-9]+", lambda n: n[0].zfill(9), p.name))


def sidecar(path: Path, kind: str) -> Path | None:
    """A recording's `events` or `channels` table: its own, or one that it inherits."""
    if not path.stem.endswith("_eeg"):
        return None
    own = path.with_name(f"{path.stem[:-3]}{kind}.tsv")
    if own.is_file():
        return own
    entities = set(path.stem.split("_"))
    for folder in path.absolute().parents[:4]:
        tables = [t for t in folder.glob(f"*{kind}.tsv") if {*t.stem.split("_")[:-1]} <= entities]
        if tables := [table for table in tables if table.stem.rpartition("_")[2] == kind]:
            return max(tables, key=lambda table: len(table.name))
        if not folder.name.startswith(("eeg", "ses-", "sub-")):
            break
    return None


def with_channels_table(path: Path, header: StreamHeader, notes: list[str]) -> StreamHeader:
    """The header, with the types and the bad channels of a channels.tsv."""
    if (table := sidecar(path, "channels")) is None or not header.columns:
        return header
    lines = [line for line in read_text(table).split("\n") if line.strip()]
    delimiter = max("\t;,", key="".join(lines[:1]).count)
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter)]
    except csv.Error:
        rows = []
    names = [name.casefold() for name in rows[0]] if rows else []
    described = [dict(zip(names, row, strict=False)) for row in rows[1:]]
    by_label = {canonical(row.get("name", "")): row for row in described}
    if not any(canonical(column.label) in by_label for column in header.columns):
        notes.append(f"{table.name} names none of its channels, and was not used.")
        return header
    notes.append(f"The channels' types and status are those of {table.name}.")
    columns = (_described(c, by_label.get(canonical(c.label), {})) for c in header.columns)
    return replace(header, columns=tuple(columns))


def _described(column: Column, row: dict[str, str]) -> Column:
    kind, unit = row.get("type", "n/a"), row.get("units", "")
    return replace(
        column,
        type=column.type if kind.casefold() in ("", "n/a") else kind,
        unit=unit if stated_unit(unit) and not stated_unit(column.unit) else column.unit,
        bad=column.bad or row.get("status", "").casefold() == "bad",
    )
