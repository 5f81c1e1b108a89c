"""How to describe a bridge: the program that puts an amplifier's signal on LSL."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

Fields = Mapping[str, object]

MICROVOLTS: Fields = {"type": "EEG", "unit": "microvolts"}


@dataclass(frozen=True, eq=False)
class Port:
    """The amplifier's trigger port during one chunk; each array has a value for each sample."""

    numbers: np.ndarray
    """Of the samples, from 0."""
    levels: np.ndarray
    changed: np.ndarray
    n_pulses: np.ndarray
    """How many codes have been sent so far."""
    rng: np.random.Generator


@dataclass(frozen=True)
class Extra:
    """A column that is not EEG."""

    values: Callable[[Port], np.ndarray | float]
    label: str = ""
    type: str = ""
    unit: str = ""


@dataclass(frozen=True)
class MarkerStream:
    name: str
    """`{name}` stands for the name of the EEG stream."""
    source_id: str
    sends: Literal["changes", "pulses", "held", "samples"] = "changes"
    """Each change of the port, only codes, a held code once in each chunk, or every sample."""
    spelling: str = "{code}"
    type: str = "Markers"
    format: str = "string"
    channel: Fields = field(default_factory=dict)
    stamped_by_chunk: bool = False


@dataclass(frozen=True)
class Bridge:
    name: str
    source_id: str
    """`{name}` and `{sfreq}` stand for those of the stream."""
    sfreq: float
    n_channels: int
    chunk_size: int
    """At the rate above; a chunk lasts as long at any other."""
    adjustable: bool = True
    """Whether its rate and number of channels can be chosen."""
    montage: tuple[str, ...] = ()
    labelled_as: Callable[[int, str], str] = lambda _, label: label
    """What the header calls an electrode, given its index and its true name."""
    type: str = "EEG"
    channel: Fields | None = field(default_factory=lambda: MICROVOLTS)
    """What the header says of each EEG channel besides its label; None if it describes none."""
    desc: Fields = field(default_factory=dict)
    extras: tuple[Extra, ...] = ()
    side_streams: Mapping[str, tuple[Extra, ...]] = field(default_factory=dict)
    """Further streams by type. Each stream's name, the EEG's too, then ends in its type."""
    markers: MarkerStream | None = None
    cues: Literal["port", "graz", "software"] = "port"
    """Small codes on a trigger port, Graz codes, or names sent by another program."""
    uv_per_count: float | None = None
    """Set for a bridge that sends int16."""
    offsets_uv: tuple[float, float] = (0.0, 0.0)
    common_hum_uv: float = 0.0
    """Mains that every channel shares, as when the amplifier sends them without a reference."""
    stamps: Literal["exact", "chunk", "early", "sample"] = "chunk"
    """True times; the chunk's arrival; the previous chunk's; or each sample's own arrival."""
