"""Cues from samples: those of a trigger column, and those of a marker stream."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bci_node.metadata.bridges import repeats_held_codes
from bci_node.metadata.cues import SAME_CUE_SECONDS
from bci_node.metadata.header import StreamHeader
from bci_node.metadata.marker_fields import cue_of_fields

# The lines of a port settle within this time, or two samples.
_SETTLING_SECONDS = 0.004
# Codes of GDF and OpenViBE, whose high bits are meant.
_OWN_CODES = (range(0x300, 0x400), range(0x8001, 0x8400))
_MIN_DENSE_SAMPLES = 8


class TriggerReader:
    """Finds the cues in a trigger column, whether the bridge holds a code or sends it once.

    The very first sample gives the resting level, which is not always 0.
    """

    def __init__(self, sfreq: float = 0.0) -> None:
        self.idle = 0
        """The inputs that have been high all along, as unused ones may be. Codes omit them."""
        self.n_passing = 0
        """How many codes were only on the way from one to another, as 1 is from 0 to 3."""
        self._settling = max(2, round(_SETTLING_SECONDS * sfreq))
        self._level: int | None = None
        self._before = 0
        self._since: int | None = None  # the start of a level that is not yet known to stay

    def read(self, values: np.ndarray, last: bool = False) -> list[tuple[int, int]]:
        """The index in this chunk, and the code, of each sample where a new positive code begins.

        Unless the chunk is the `last`, a code at its very end comes with the next, at an index
        below 0.
        """
        levels = np.where(np.abs(values.astype(float)) < 2**31, values, 0).round().clip(0)
        if self._level is None and len(levels):
            self._level = first = int(levels[0])
            if first >= 128 and not any(first in codes for codes in _OWN_CODES):
                self.idle = first & ~7 if first % 8 == 0 or first < 256 else first & ~0xFF
        found: list[tuple[int, int]] = []
        for i in np.flatnonzero(np.diff(levels, prepend=self._level or 0)).tolist():
            level, after = self._level or 0, int(levels[i])
            if self._since is not None:
                brief = i - self._since <= self._settling
                both, either = self._before & after, self._before | after
                if brief and level & both == both and level | either == either:
                    self.n_passing += 1
                else:
                    found.append((self._since, level & ~self.idle))
            self.idle &= after
            self._before, self._level = level, after
            self._since = i if after & ~self.idle else None
        if self._since is not None:
            if last or len(levels) - self._since > self._settling:
                found.append((self._since, (self._level or 0) & ~self.idle))
                self._since = None
            else:
                self._since -= len(levels)
        return found

    def notes(self) -> list[str]:
        notes = []
        if self.idle:
            notes.append(f"Trigger inputs that are always high ({self.idle}) were ignored.")
        if self.n_passing:
            notes.append(f"Trigger codes that passed as the port settled: {self.n_passing}.")
        return notes


class MarkerReader:
    """One marker stream's samples as markers.

    A stream that states a rate may hold its code from sample to sample, or send only at cues all
    the same. The stamps tell which.
    """

    def __init__(self, header: StreamHeader) -> None:
        self._header = header
        self._held_seconds = SAME_CUE_SECONDS if repeats_held_codes(header) else -np.inf
        if header.sfreq > 0:
            self._held_seconds = min(max(SAME_CUE_SECONDS, 2.5 / header.sfreq), 1.5)
        self._last: tuple[str | None, float] = (None, -np.inf)

    def read(self, rows: Sequence[Any] | np.ndarray, stamps: np.ndarray) -> list[tuple[str, float]]:
        found = []
        for row, stamp in zip(rows, stamps.tolist(), strict=True):
            text, (before, then) = marker_text(self._header, row), self._last
            if text and not (text == before and stamp - then <= self._held_seconds):
                found.append((text, stamp))
            self._last = text, stamp
        return found


def is_trigger_stream(header: StreamHeader, stamps: np.ndarray) -> bool:
    """Whether a whole marker stream is a port, sampled without a break."""
    if header.format == "string" or not header.sfreq or len(stamps) < _MIN_DENSE_SAMPLES:
        return False
    return len(stamps) / max(np.ptp(stamps) * header.sfreq, 1) > 0.5 and header.sfreq > 4


def marker_text(header: StreamHeader, sample: Sequence[Any] | np.ndarray) -> str | None:
    """One sample of any marker stream as text; None for a sample that says nothing."""
    if header.format == "string":
        texts = [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in sample]
    else:
        values = np.asarray(sample, dtype=float)
        if not np.isfinite(values).all():
            return None
        if header.type.casefold() == "annotations" and header.columns:
            # MNE-LSL has a column for each description, and puts the duration in the one meant.
            named = [c.label for c, value in zip(header.columns, values, strict=False) if value]
            return next(filter(None, named), None)
        texts = [f"{value:.15g}" for value in values]
    text = texts[0]
    if len(texts) > 1:
        names = [column.label for column in header.columns] or [""] * len(texts)
        text = cue_of_fields(list(zip(names, texts, strict=False)))
    at_rest = header.sfreq > 0 and all(p == "0" or p[:1] == "-" for p in text.split(","))
    return text if text.strip() and not (at_rest and header.format != "string") else None
