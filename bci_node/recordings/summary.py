"""What will be used of a recording, for `inspect`."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from bci_node.metadata.markers import GRAZ_CODES, graz_code, marker_counts, marker_key, marks_bad
from bci_node.recordings.recording import Event, FileFacts, Recording

_MIN_CUES = 3
_MAX_CANDIDATES = 16


def summary(recording: Recording) -> dict[str, Any]:
    facts = recording.facts or FileFacts("", None, recording.sfreq, None, {})
    unusable = dict.fromkeys(recording.bad_channels, "marked as bad in the file")
    for label, row in zip(recording.labels, recording.data, strict=True):
        if not (finite := np.isfinite(row)).any() or row[finite].min() == row[finite].max():
            unusable.setdefault(label, "flat" if finite.any() else "NaN or infinity")
    lost = recording.gap_seconds or [None] * len(recording.gaps)
    return {
        "file": str(recording.path),
        "format": facts.format,
        "seconds": recording.data.shape[1] / recording.sfreq,
        "channels": [label for label in recording.labels if label not in unusable],
        "labelled": recording.labelled,
        "left_out": unusable | facts.left_out,
        "unit": facts.unit,
        "sfreq": recording.sfreq,
        "stated_sfreq": facts.stated_sfreq,
        "measured_sfreq": facts.measured_sfreq,
        "gaps": [
            {"onset": column / recording.sfreq, "seconds": seconds}
            for column, seconds in zip(recording.gaps, lost, strict=True)
        ],
        "markers": marker_counts(event.text for event in recording.events),
        "classes": classes_to_try(recording.events),
        "warnings": list(recording.notes),
    }


def classes_to_try(events: Sequence[Event]) -> str | None:
    """A --classes for markers with the usual names or codes, or else for the likeliest two."""
    onsets = defaultdict(list)
    for event in events:
        if not marks_bad(event.text, event.duration):
            onsets[marker_key(event.text)].append(event.onset)
    keys = [key for key, times in onsets.items() if key and len(times) >= _MIN_CUES]
    names = {str(code): name for name, code in GRAZ_CODES.items()}
    for usual in ([k for k in keys if graz_code(k)], [names[k] for k in keys if k in names]):
        if len(usual) > 1:
            return ",".join(sorted(usual, key=lambda name: graz_code(name) or 0))
    keys = sorted(keys, key=lambda key: -len(onsets[key]))[:_MAX_CANDIDATES]
    # GDF ends an event with its code plus 32768.
    keys = [k for k in keys if not (k.isdecimal() and str(int(k) - 0x8000) in onsets)]
    keys = [k for k in keys if not any(j != k and k.endswith(f" {j}") for j in keys)]  # echoes
    pairs = {pair: _unlikeness(*(onsets[key] for key in pair)) for pair in combinations(keys, 2)}
    if not pairs:
        return None
    best = sorted(min(pairs, key=lambda pair: pairs[pair]))
    if all(key.isalpha() for key in best):
        return ",".join(best)
    spelt = {marker_key(text): text for text in marker_counts(event.text for event in events)}
    markers = (spelt[key] if spelt.get(key, "").isalnum() else key for key in best)
    return ",".join(f"{name}={marker}" for name, marker in zip("ab", markers, strict=True))


def _unlikeness(first: list[float], second: list[float]) -> float:
    """Two classes' cues come equally often, apart, and in no fixed order."""
    times = np.array(first + second)
    order = np.argsort(times, kind="stable")
    steps, changes = np.diff(times[order]), np.diff(order < len(first))
    imbalance = abs(len(first) - len(second)) / len(times)
    together = np.mean(steps[changes] < 1.0)
    return float(imbalance + 2 * together + (changes.mean() > 0.9) + min(steps.std(), 10) / 100)
