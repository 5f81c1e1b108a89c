"""A column of numbers as a spreadsheet in any locale spells it: 1234.5, 1234,5 or 1.234,5."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from bci_node.errors import InputError

_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def decimal_marks(cells: Sequence[str]) -> str:
    """The decimal marks that these cells prove."""
    proven = {_decimal_mark(cell) for cell in _bare(cells) if _number(cell, ".,") is not None}
    return "".join(sorted(proven))


def read_numbers(
    cells: Sequence[str], usually_whole: bool = False, known_marks: str = "", may_rise: bool = True
) -> list[float | None]:
    """None for a cell that is no number.

    `1,234` alone has two readings, so the rest of the column decides, or else the `known_marks` of
    its table. Failing that it is a fraction, unless the column is `usually_whole`, or `may_rise`
    as times do and would only rise as thousands.
    """
    cells = _bare(cells)
    marks = decimal_marks(cells) or known_marks
    if marks or usually_whole:
        return [_number(cell, marks) for cell in cells]
    fractions = [_number(cell, ".,") for cell in cells]
    wholes = [_number(cell, "") for cell in cells]
    if may_rise and _rises(wholes) and not _rises(fractions):
        example = next(cell for cell in cells if _COULD_BE_THOUSANDS.fullmatch(cell))
        raise InputError(
            f"'{example}' could be a fraction or thousands. Save the numbers without a "
            "separator for thousands."
        )
    return fractions


def _bare(cells: Sequence[str]) -> list[str]:
    return [re.sub(r"[\s'’]", "", cell).replace("−", "-") for cell in cells]


def _decimal_mark(cell: str) -> str:
    """The decimal mark that this cell proves, if any."""
    found = re.findall(r"[.,]", cell)
    if not found or _COULD_BE_THOUSANDS.fullmatch(cell):
        return ""
    return found[-1] if found.count(found[-1]) == 1 else {".": ",", ",": "."}[found[-1]]


def _number(cell: str, decimal_marks: str) -> float | None:
    mark = _decimal_mark(cell) or next((m for m in decimal_marks if m in cell), "")
    whole, point, fraction = cell.rpartition(mark) if mark and mark in cell else (cell, "", "")
    try:
        value = float(re.sub(r"(?<=[0-9])[.,](?=[0-9]{3})", "", whole) + (point and ".") + fraction)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _rises(values: Sequence[float | None]) -> bool:
    return all(a <= b for a, b in pairwise(value for value in values if value is not None))
