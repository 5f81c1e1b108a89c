"""The streams that a simulated bridge opens, and the packets that it sends on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.header import SIMULATED_DESC
from bci_node.simulation.bridge import Bridge, Extra, Fields


@dataclass(frozen=True, eq=False)
class Stream:
    """The arguments of `open_outlet`."""

    name: str
    type: str
    labels: Sequence[str | Fields]
    rate: float
    format: str
    source_id: str
    desc: Fields = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Packet:
    stream: Stream
    rows: Any
    """(n_times, n_columns) numbers, or lists of one string."""
    stamps: np.ndarray
    """Seconds from the first sample."""


def cue_stream(name: str) -> Stream:
    """Cues by name, as a stimulus program sends them beside the EEG stream called `name`."""
    return Stream(f"{name}-markers", "Markers", ["marker"], 0.0, "string", f"{name}-markers")


def signal_streams(bridge: Bridge, name: str, labels: Sequence[str], sfreq: float) -> list[Stream]:
    """The EEG stream, then any side streams."""
    if not bridge.adjustable and (len(labels), sfreq) != (bridge.n_channels, bridge.sfreq):
        raise InputError(
            f"This amplifier always has {bridge.n_channels} channels at {bridge.sfreq:g} Hz. "
            "Leave out --channels and --rate."
        )
    columns: list[str | Fields] = [""] * (len(labels) + len(bridge.extras))
    if bridge.channel is not None:
        named = [bridge.labelled_as(index, label) for index, label in enumerate(labels)]
        columns = [{"label": label, **bridge.channel} for label in named]
        columns += map(_described, bridge.extras)
    source_id = bridge.source_id.format(name=name, sfreq=sfreq)
    eeg_name = f"{name}_{bridge.type}" if bridge.side_streams else name
    sample_format = "int16" if bridge.uv_per_count else "float32"
    desc = {**bridge.desc, **SIMULATED_DESC}
    return [
        Stream(eeg_name, bridge.type, columns, sfreq, sample_format, source_id, desc),
        *(
            Stream(f"{name}_{kind}", kind, [""] * len(extras), sfreq, "float32", source_id)
            for kind, extras in bridge.side_streams.items()
        ),
    ]


def marker_stream(bridge: Bridge, name: str, sfreq: float) -> Stream | None:
    if (markers := bridge.markers) is None:
        return cue_stream(name) if bridge.cues == "software" else None
    return Stream(
        markers.name.format(name=name),
        markers.type,
        [markers.channel],
        sfreq if markers.sends == "samples" else 0.0,
        markers.format,
        markers.source_id.format(name=name),
    )


def _described(extra: Extra) -> Fields:
    return {"label": extra.label, "type": extra.type, "unit": extra.unit}
