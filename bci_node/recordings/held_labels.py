"""Cues from a column that has a label on every row, or a marker on a few."""

from collections.abc import Sequence

import numpy as np

from bci_node.recordings.recording import Event

_HELD_SECONDS = 0.5


def label_events(
    codes: np.ndarray, sfreq: float, names: Sequence[str] = (), restarts: Sequence[int] = ()
) -> list[Event]:
    """A cue wherever the code changes, or a new trial `restarts`. NaN is no label.

    `names` spells the codes, if they stand for text. Where labels are held, 0 is one of them and
    a cue lasts as long as its label; between brief markers, 0 is nothing.
    """
    codes = np.where(np.isfinite(codes), codes, np.inf)
    changes = np.flatnonzero(codes[1:] != codes[:-1]) + 1
    starts = np.unique(np.concatenate([[0], changes, restarts]).astype(int))
    seconds = np.diff(starts, append=len(codes)) / sfreq
    known = codes[starts] < np.inf
    starts, seconds = starts[known], seconds[known]
    texts = [names[int(code)] if names else f"{code:.15g}" for code in codes[starts].tolist()]
    marks = np.array([text not in ("0", "0.0", "-0", "-1") for text in texts], dtype=bool)
    if not marks.any():
        return []
    held = bool(np.median(seconds[marks]) >= _HELD_SECONDS)
    return [
        Event(start / sfreq, text, length if held else 0.0)
        for start, text, length, is_mark in zip(
            starts.tolist(), texts, seconds.tolist(), marks, strict=True
        )
        if held or is_mark
    ]
