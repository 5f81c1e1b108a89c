"""What the commands print. Names from streams and files always stay plain text."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.console import Console


def plain(text: object) -> str:
    """Replace control characters, so that a name cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in str(text))


def say(text: str = "") -> None:
    """Print a result on standard output."""
    print(plain(text), flush=True)


def note(text: str) -> None:
    """Print progress or a warning on standard error, which `--json` leaves free."""
    print(plain(text), file=sys.stderr, flush=True)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False), flush=True)


def console(*, stderr: bool = False) -> "Console":
    """A Rich console that reads no markup in what it is given."""
    from rich.console import Console

    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 120
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.table import Table

    table = Table(box=None, pad_edge=False)
    for column in columns:
        table.add_column(plain(column), overflow="fold")
    for row in rows:
        table.add_row(*map(plain, row))
    console().print(table)
