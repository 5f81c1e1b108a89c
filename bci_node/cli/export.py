"""`bci-node export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bci_node.cli import options
from bci_node.cli.output import note, say


def export(
    recording: Annotated[Path, Argument(metavar="RECORDING", help="A recording, in any format.")],
    out: Annotated[
        Path, Option(metavar="FILE", help="A name that ends in .fif or, for BrainVision, .vhdr.")
    ],
    force: Annotated[bool, Option("--force", help="Replace an existing file.")] = False,
    stream: options.Stream = None,
    markers: options.Markers = None,
    events: Annotated[
        Path | None, Option(metavar="FILE", help="Markers from a BIDS events.tsv or a CSV.")
    ] = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
) -> None:
    """Write a recording's EEG and markers as FIF or BrainVision, which MNE opens."""
    from bci_node.metadata.channels import ChannelOptions
    from bci_node.recordings.export import check_export, export_recording
    from bci_node.recordings.read import read_recording

    overrides = ChannelOptions.parse(channels, exclude, labels, unit, rate)
    check_export(recording, out, force)
    read = read_recording(recording, overrides, stream=stream, markers=markers, events=events)
    check_export(read.path, out, force)
    for text in (*read.notes, *export_recording(read, out)):
        note(f"Warning: {text}")
    n_channels, n_times = read.data.shape
    say(
        f"Saved {out}: {n_channels} channels, {n_times / read.sfreq:.0f} s at {read.sfreq:g} Hz, "
        f"and {len(read.events)} markers."
    )
