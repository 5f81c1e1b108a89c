"""The steps that every format's reader shares: choosing the columns, and making the recording."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.header import StreamHeader
from bci_node.metadata.layout import Layout
from bci_node.metadata.triggers import TriggerReader
from bci_node.recordings.merge import merge_events
from bci_node.recordings.recording import Event, FileFacts, Recording
from bci_node.recordings.sample_times import SampleTimes, timing_notes

# Long files are read in blocks of this many values.
BLOCK_VALUES = 8_000_000
# So many of the first samples show how each column behaves.
FIRST_ROWS = 2000


def trigger_events(codes: np.ndarray, sfreq: float, notes: list[str]) -> list[Event]:
    """The cues of a whole trigger column."""
    reader = TriggerReader(sfreq)
    events = [Event(i / sfreq, str(code)) for i, code in reader.read(codes, last=True)]
    if events:
        notes += reader.notes()
    return events


def assemble(
    path: Path,
    format_name: str,
    header: StreamHeader,
    layout: Layout,
    options: ChannelOptions,
    data: np.ndarray,
    sfreq: float,
    sources: Sequence[Sequence[Event]],
    notes: Sequence[str],
    clock: SampleTimes | None = None,
) -> Recording:
    """`data` is in microvolts, and `sources` are the events of each source of markers."""
    columns = [header.columns[i] for i in layout.columns if header.columns]
    unit = ", ".join(dict.fromkeys(column.unit for column in columns if column.unit))
    if options.unit is not None:
        unit = f"{options.unit:g} µV, by --unit"
    notes = [*layout.notes, *notes, *(timing_notes(clock) if clock else ())]
    return Recording(
        path=path,
        data=data,
        sfreq=sfreq,
        labels=layout.labels,
        labelled=layout.labelled,
        origin=layout.origin,
        events=merge_events(sources),
        gaps=tuple(clock.gaps) if clock else (),
        gap_seconds=tuple(clock.gaps.values()) if clock else (),
        positions=layout.positions,
        notes=tuple(dict.fromkeys(filter(None, notes))),
        bad_channels=tuple(name for name, c in zip(layout.labels, columns, strict=False) if c.bad),
        facts=FileFacts(
            format_name,
            (unit or "µV") if layout.unit_known else None,
            header.sfreq or None,
            clock.rate if clock else None,
            layout.left_out,
        ),
    )
