"""How a table of samples is laid out as text: its separator, header and decimal mark."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from bci_node.errors import InputError
from bci_node.metadata.limits import check_signal
from bci_node.metadata.units import stated_unit
from bci_node.recordings.numbers import decimal_marks
from bci_node.recordings.text import ABSENT

_DELIMITERS = "\t;|, "
_FIRST_LINES = 400
_NUMBER = re.compile(
    r"[-+−]?([0-9]+([.,'’\xa0\u202f ][0-9]{3})*([.,][0-9]*)?|[.,][0-9]+|inf)([eE][-+]?[0-9]+)?"
)


@dataclass(frozen=True)
class TableShape:
    delimiter: str
    """A space stands for any run of white space."""
    title: str
    """The lines above the samples, the header too."""
    n_above: int
    names: tuple[str, ...]
    """One for each column; empty where there is none."""
    units: tuple[str, ...]
    numeric: tuple[int, ...]
    """The columns that begin with numbers."""
    marks: str
    """The decimal marks that the first rows prove."""


def split_cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == " " else [c.strip() for c in line.split(delimiter)]
    try:
        row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in row]


def is_comment(line: str) -> bool:
    """Not a row that begins with a spreadsheet's error, such as #N/A or #DIV/0!."""
    return re.match(r'[" ]*(%|//|#(?!N/A|[A-Z/0]{3,6}[!?]))', line) is not None


def _is_number(cell: str) -> bool:
    return len(cell) < 60 and _NUMBER.fullmatch(cell) is not None


def _n_numbers(row: list[str]) -> int:
    return sum(map(_is_number, row))


def find_shape(name: str, text: str) -> TableShape:
    """From the text of the file's start."""
    lines = text.split("\n", _FIRST_LINES)[:_FIRST_LINES]
    filled = [i for i, line in enumerate(lines) if line.strip(_DELIMITERS) and not is_comment(line)]
    last = [lines[i] for i in filled[len(filled) // 2 :][-20:]]
    delimiter = max(_DELIMITERS, key=lambda d: _share_of_numbers(last, d))
    if not _share_of_numbers(last, delimiter):
        raise InputError(
            "It is text, but no table of samples. That needs a row for each sample, and a column "
            "of numbers for each channel. A table of cues goes to --events."
        )
    samples = [split_cells(line, delimiter) for line in last]
    width = Counter(map(len, samples)).most_common(1)[0][0]
    if width > 2 * len(filled):
        check_signal(f"{name}, read with a column for each channel,", width, 1.0)
    check_signal(name, width, 1.0)
    usual = sorted(map(_n_numbers, samples))[len(samples) // 2]
    rows = {i: split_cells(lines[i], delimiter) for i in filled}
    first = next(i for i in filled if _n_numbers(rows[i]) >= min(max(2, usual / 2), usual))
    if _is_numbered_header(rows[first], samples[-1]):
        first += 1
    above = [split_cells(line.lstrip("#% "), delimiter) for line in lines[:first]]
    names, units = _header([row for row in above if any(row)], usual)
    body = [row for i, row in rows.items() if i >= first]
    if not body:
        raise InputError("It has a header but no samples. Check that it is the right file.")
    width = max(len(names), *map(len, body[:50])) if not names else len(names)
    check_signal(name, width, 1.0)
    if all(not n or _is_number(n) for n in names):
        names = []
    cells = [
        [row[k] for row in body if k < len(row) and row[k].casefold() not in ABSENT]
        for k in range(width)
    ]
    # Numbers in a spelling that cannot be read, such as (1.5), must not pass for labels.
    numeric = [
        k
        for k in range(width)
        if _n_numbers([c.strip("()-") for c in cells[k]]) > 0.6 * len(cells[k])
    ]
    return TableShape(
        delimiter,
        "\n".join(lines[:first]),
        first,
        tuple((names + [""] * width)[:width]),
        tuple((units + [""] * width)[:width]),
        tuple(numeric),
        decimal_marks([cell for k in numeric for cell in cells[k][:100]]),
    )


def _share_of_numbers(lines: list[str], delimiter: str) -> float:
    rows = [[cell for cell in split_cells(line, delimiter)[:2000] if cell] for line in lines]
    counts = sorted(map(_n_numbers, rows))
    if not counts or counts[len(counts) // 2] < 2:
        return 0.0
    return sum(counts) / sum(map(len, rows))


def _is_numbered_header(row: list[str], sample: list[str]) -> bool:
    """Such as `time,1,2,3`, the `0,1,2` of pandas, or the zeros of OpenBCI's version 5."""
    numbers = [cell for cell in row if _is_number(cell)]
    if len(numbers) > 8 and {*numbers} <= {"0.0", "0,0", "0"} and not _is_number(sample[-1]):
        return len(numbers) >= len(sample) - 1 and all(map(_is_number, filter(None, row)))
    if len(numbers) < 2 or not all(cell.isdecimal() for cell in numbers):
        return False
    return int(numbers[0]) <= 1 and all(int(b) - int(a) == 1 for a, b in pairwise(numbers))


def _header(above: list[list[str]], n_numbers: int) -> tuple[list[str], list[str]]:
    """The names, and the units if they have a row of their own. A title has too few cells."""
    wide = [row for row in above if sum(map(bool, row)) >= n_numbers - 1 and len(row) >= n_numbers]
    wide = [row for row in wide if sum(map(bool, row)) > 1]
    units: list[str] = []
    while wide and _describes_columns(wide[-1]):
        units = [cell.strip("()[]") for cell in wide.pop()]
    return [] if not wide or any("=" in cell for cell in wide[-1]) else wide[-1], units


def _describes_columns(row: list[str]) -> bool:
    """A row of units or types under the names, where most cells are alike."""
    cells = [cell.strip("()[]") for cell in row if cell]
    n_units = sum(bool(stated_unit(cell)) and not _is_number(cell) for cell in cells)
    n_alike = Counter(cells).most_common(1)[0][1]
    return not any(map(_is_number, cells)) and 2 * max(n_units, n_alike * (n_alike > 1)) >= len(
        cells
    )
