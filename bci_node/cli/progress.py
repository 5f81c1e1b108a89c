"""Progress on standard error: a bar in a terminal, and otherwise a line for each stage."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bci_node.cli.output import console, note, plain


@contextmanager
def show_progress() -> Iterator[Callable[[str, float], None]]:
    """Gives a function that takes the stage and the share that is done."""
    if not sys.stderr.isatty():
        seen: set[str] = set()

        def log(stage: str, _: float) -> None:
            if stage not in seen:
                seen.add(stage)
                note(f"{stage}...")

        yield log
        return

    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console(stderr=True), transient=True) as bar:
        # A total that is never reached keeps the clock running from one stage to the next.
        task = bar.add_task("", total=1.001)
        yield lambda stage, done: bar.update(task, description=plain(stage), completed=done)
