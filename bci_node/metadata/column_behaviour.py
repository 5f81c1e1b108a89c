"""Telling from their samples which columns are no EEG, where a header does not say."""

import re

import numpy as np

from bci_node.metadata.channels import canonical
from bci_node.metadata.header import Column, StreamHeader
from bci_node.metadata.units import stated_unit

MIN_ROWS = 32
COUNTER, CLOCK, CODES, STEADY = "a counter", "a clock", "markers", "a constant or a slow sensor"

# BrainFlow sends a board's whole row, which ends with the Unix time and the marker. By its width,
# these are the EEG of a Ganglion, a Unicorn, a Cyton, and a Cyton with a Daisy.
_BRAINFLOW_EEG = {15: range(1, 5), 19: range(8), 24: range(1, 9), 32: range(1, 17)}
_UNIX_SECONDS = 1e9
_ELECTRODE = re.compile(r"(fp|af|f[ct]?|cp?|tp?|po?|o|i)(z|[0-9]{1,2}h?)")


def other_columns(header: StreamHeader, rows: np.ndarray) -> dict[int, str]:
    """What each column that is no EEG behaves like, given the first (n_times, n_columns).

    A constant is a dead electrode, unless the row has no labels and carries a counter or a clock.
    """
    if len(rows) < MIN_ROWS:
        return {}
    with np.errstate(all="ignore"):
        kinds = [behaviour(column) for column in rows.T.astype(float)]
    electrodes = [i for i, column in enumerate(header.columns) if is_electrode(column)]
    others = {i: k for i, k in enumerate(kinds) if k in (COUNTER, CLOCK) and i not in electrodes}
    if None not in kinds:
        return {}
    if not others or any(column.label for column in header.columns):
        return others
    signals = [i for i, kind in enumerate(kinds) if kind is None]
    eeg = range(signals[0], signals[-1] + 1)
    if kinds[-2:-1] == [CLOCK]:
        eeg = _BRAINFLOW_EEG.get(len(kinds), eeg)
    others |= {i: kind or "another sensor" for i, kind in enumerate(kinds) if i not in eeg}
    if CODES not in others.values() and kinds[-2:] == [CLOCK, STEADY]:
        others[len(kinds) - 1] = CODES
    return others


def is_electrode(column: Column) -> bool:
    """Whether its name or its unit settles that."""
    return bool(_ELECTRODE.fullmatch(canonical(column.label)) or stated_unit(column.unit))


def behaviour(values: np.ndarray) -> str | None:
    """None for what may be a signal."""
    values = values[np.isfinite(values)]
    if len(values) < MIN_ROWS:
        return None
    steps = np.diff(values)
    moves = steps[steps != 0]
    whole = bool((values == values.round()).all())
    # A counter may wrap, skip, or show each number twice.
    if whole and len(moves) > 0.4 * len(steps) and np.isin(moves, (1, 2)).mean() > 0.9:
        return COUNTER
    rises = len(moves) > 0.05 * len(steps) and (moves > 0).mean() > 0.98
    # An electrode that settles may rise for a while, but not in equal steps or a long line.
    off_line = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    is_line = len(values) > 1000 and off_line < 0.02 * np.ptp(values)
    if rises and (is_line or np.median(np.abs(moves / np.median(moves) - 1)) < 0.01):
        return CLOCK
    if values.min() > _UNIX_SECONDS and (moves < 0).sum() <= 0.2 * len(steps):
        return CLOCK
    if whole and 0 < len(moves) < 0.1 * len(steps) and len(np.unique(values)) <= 64:
        return CODES
    return STEADY if len(moves) < 0.5 * len(steps) else None
