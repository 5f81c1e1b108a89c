"""The cells of a table of samples, block by block. NumPy parses what is regular."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bci_node.errors import InputError
from bci_node.recordings.numbers import read_numbers
from bci_node.recordings.table_shape import TableShape, is_comment, split_cells
from bci_node.recordings.text import ABSENT, text_blocks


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
        try:
            numbers, texts = _regular(lines, shape, numeric, textual)
        except ValueError:
            numbers, texts = _irregular(lines, first, shape, numeric, textual)
        yield Cells(numbers, texts, cut)


def _is_cut(lines: list[str], shape: TableShape) -> bool:
    before, last = (split_cells(line, shape.delimiter) for line in lines[-2:])
    needed = max(shape.numeric, default=0) + 1
    return any(last) and len(last) < min(len(before), needed)


def _regular(
    lines: list[str], shape: TableShape, numeric: Sequence[int], textual: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    lines = [line for line in lines if line]
    delimiter = None if shape.delimiter == " " else shape.delimiter
    if not lines or not lines[0].strip():
        raise ValueError("no rows")
    if delimiter:
        counts = {line.count(delimiter) for line in lines}
        is_even = len(counts) == 1 and not any(split_cells(lines[0], delimiter)[len(shape.names) :])
    else:
        is_even = all(len(line.split()) == len(shape.names) for line in lines)
    if not is_even:
        raise ValueError("rows of different lengths")

    def load(rows: list[str], columns: Sequence[int], kind: type) -> np.ndarray:
        if not columns:
            return np.empty((len(rows), 0), kind)
        return np.loadtxt(rows, kind, None, delimiter, usecols=columns, ndmin=2, quotechar='"')

    with_points = lines
    if "." not in shape.marks and delimiter != ",":
        text = "\n".join(lines)
        if "," in text and "." in text and shape.marks:
            raise ValueError("points that may set thousands apart")
        with_points = text.replace(",", ".").split("\n")
    numbers = load(with_points, numeric, float)
    if len(numbers) != len(lines):
        raise ValueError("a quote that spans lines")
    return numbers, load(lines, textual, object)


def _irregular(
    lines: list[str], first: int, shape: TableShape, numeric: Sequence[int], textual: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Cell by cell. `first` is the number of the first line."""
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
