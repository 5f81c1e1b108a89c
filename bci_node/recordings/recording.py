"""A recording as the rest of the program sees it, whatever file it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.origin import Origin


@dataclass(frozen=True)
class Event:
    onset: float
    """Seconds of recorded signal before it: `onset * sfreq` is its column of the data."""
    text: str
    duration: float = 0.0


@dataclass(frozen=True)
class FileFacts:
    """What a file says of itself, for `inspect`. None where it does not tell."""

    format: str
    unit: str | None
    stated_sfreq: float | None
    measured_sfreq: float | None
    left_out: dict[str, str]
    """The columns that are not used, and why."""


@dataclass(frozen=True)
class Reading:
    """The options with which a file was read, so that a model can read it again."""

    options: ChannelOptions = field(default_factory=ChannelOptions)
    stream: str | None = None
    markers: str | None = None
    events: Path | None = None


@dataclass(frozen=True, eq=False)
class Recording:
    path: Path
    data: np.ndarray
    """Unfiltered EEG, (n_channels, n_times), float32 microvolts. NaN and dead channels stay."""
    sfreq: float
    labels: tuple[str, ...]
    labelled: bool
    events: tuple[Event, ...]
    """In order of time."""
    gaps: tuple[int, ...] = ()
    """The columns before which samples were lost."""
    positions: np.ndarray | None = None
    """(n_channels, 3) as the file gives them, with NaN rows where it gives none."""
    notes: tuple[str, ...] = ()
    gap_seconds: tuple[float, ...] = ()
    """How much was lost at each gap, where the file tells."""
    origin: Origin | None = None
    facts: FileFacts | None = None
    bad: tuple[Event, ...] = ()
    """The events that mark a span as bad, or a trial as rejected."""
    bad_channels: tuple[str, ...] = ()
    """Those of `labels` that the file marks as bad."""
    reading: Reading = field(default_factory=Reading)
    protocol: dict[str, Any] = field(default_factory=dict)
    """If the cues were ours: the protocol's settings, with `classes`, `rest` and `date`."""

    def elapsed(self, onsets: Sequence[float] | np.ndarray) -> np.ndarray:
        """These onsets as time since the first sample, which includes what the gaps lost."""
        gaps = self.gaps if self.gap_seconds else ()
        n_before = np.searchsorted(gaps, np.asarray(onsets) * self.sfreq + 0.5)
        return np.asarray(onsets) + np.cumsum([0.0, *self.gap_seconds])[n_before]
