"""The cells of a table of samples, block by block. NumPy parses what is regular."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from bci_node.errors import InputError
from bci_node.recordings.numbers import read_numbers
from bci_node.recordings.table_shape import TableShape, is_comment, split_cells
from bci_node.recordings.text import ABSENT, text_blocks

_FEW_LINES = 200


@dataclass(frozen=True, eq=False)
class Cells:
    numbers: np.ndarray
    """(n_rows, n_numeric), with NaN for an empty cell."""
    texts: np.ndarray
    """(n_rows, n_textual) of str."""
    cut: bool = False
    """The file ends within a row, which was left out."""


def read_cells(
    path: Path, shape: TableShape, numeric: Sequence[int], textual: Sequence[int]
) -> Iterator[Cells]:
    n_before = 0
    for text in text_blocks(path):
        lines = text.removesuffix("\n").split("\n")
        skip = min(max(shape.n_above - n_before, 0), len(lines))
        first, n_before = n_before + skip + 1, n_before + len(lines)
        lines = lines[skip:]
        cut = not text.endswith("\n") and len(lines) > 1 and _is_cut(lines, shape)
        if cut:
            lines.pop()
        yield Cells(*_parse(lines, first, shape, numeric, textual), cut)


def _is_cut(lines: list[str], shape: TableShape) -> bool:
    before, last = (split_cells(line, shape.delimiter) for line in lines[-2:])
    needed = max(shape.numeric, default=0) + 1
    return any(last) and len(last) < min(len(before), needed)


def _parse(
    lines: list[str], first: int, shape: TableShape, numeric: Sequence[int], textual: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """An odd row slows only the few around it. `first` is the number of the first line."""
    with suppress(ValueError):
        return _regular(lines, shape, numeric, textual)
    if len(lines) <= _FEW_LINES:
        return _irregular(lines, first, shape, numeric, textual)
    numbers, texts = zip(
        *(
            _parse(lines[at : at + _FEW_LINES], first + at, shape, numeric, textual)
            for at in range(0, len(lines), _FEW_LINES)
        ),
        strict=True,
    )
    return np.concatenate(numbers), np.concatenate(texts)


def _regular(
    lines: list[str], shape: TableShape, numeric: Sequence[int], textual: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    top = split_cells(next(filter(None, lines), ""), shape.delimiter)
    if not any(top) or len(top) <= max([*numeric, *textual], default=0):
        raise ValueError("a row that is empty or short")
    with_commas = False
    if "." not in shape.marks and shape.delimiter != ",":
        text = "\n".join(lines)
        if with_commas := "." not in text:
            lines = text.replace(",", ".").split("\n")
        elif shape.marks:
            raise ValueError("points that may set thousands apart")
    # With a field for every column, NumPy also checks each row's length.
    kinds = dict.fromkeys(range(len(top)), "U1") | dict.fromkeys(numeric, "f8")
    fields = [(str(k), kind) for k, kind in (kinds | dict.fromkeys(textual, "O")).items()]
    delimiter = None if shape.delimiter == " " else shape.delimiter
    table = np.loadtxt(lines, fields, None, delimiter, ndmin=1, quotechar='"')
    beyond = range(len(shape.names), len(top))
    if len(table) != len(lines) - lines.count("") or any(table[str(k)].any() for k in beyond):
        raise ValueError("a quote that spans lines, or a row that is too long")
    numbers, texts = np.empty((len(numeric), len(table))), np.empty((len(textual), len(table)), "O")
    for row, column in chain(zip(numbers, numeric, strict=True), zip(texts, textual, strict=True)):
        row[:] = table[str(column)]
    for row in texts:
        if with_commas and "." in "".join(row):
            row[:] = [cell.replace(".", ",") for cell in row]
    return numbers.T, texts.T


def _irregular(
    lines: list[str], first: int, shape: TableShape, numeric: Sequence[int], textual: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Cell by cell."""
    width, needed = len(shape.names), max(numeric, default=0) + 1
    rows, line_numbers = [], []
    for number, line in enumerate(lines, first):
        if is_comment(line) or not any(row := split_cells(line, shape.delimiter)):
            continue
        if any(row[width:]):
            raise InputError(
                f"Line {number} has {len(row)} cells, and the table has {width} columns. With "
                "decimal commas, separate the cells with semicolons or tabs."
            )
        if len(row) < needed:
            raise InputError(
                f"Line {number} has only {len(row)} of the table's {width} cells. Correct the "
                "row, or remove it."
            )
        rows.append(row[:width] + [""] * (width - len(row)))
        line_numbers.append(number)
    table = np.array(rows, dtype=object).reshape(len(rows), width)
    numbers = np.empty((len(rows), len(numeric)))
    for k, column in enumerate(numeric):
        numbers[:, k] = _column(table[:, column].tolist(), line_numbers, shape, column)
    return numbers, table[:, list(textual)]


def _column(cells: list[str], lines: list[int], shape: TableShape, column: int) -> list[float]:
    try:
        if shape.marks == ",":
            return [float(cell.replace(".", "x").replace(",", ".") or "nan") for cell in cells]
        return [float(cell or "nan") for cell in cells]
    except ValueError:
        values = read_numbers(cells, known_marks=shape.marks, may_rise=False)
    for line, cell, value in zip(lines, cells, values, strict=True):
        if value is None and cell.casefold().lstrip("+-") not in (*ABSENT, "inf"):
            name = shape.names[column][:40] or column + 1
            raise InputError(
                f"Line {line}, column {name}: '{cell[:40]}' is not a number. Correct the row, or "
                "remove it."
            )
    return [np.nan if value is None else value for value in values]
