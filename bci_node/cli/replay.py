"""`bci-node replay`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bci_node.cli.options import Channels, Exclude, KeepBad, Labels, Markers, Rate, Stream, Unit
from bci_node.cli.output import note, say
from bci_node.cli.process import stop_on_signals, use_one_blas_thread


def replay(
    file: Annotated[Path, Argument(metavar="FILE", help="A recording.")],
    name: Annotated[
        str, Option("--name", metavar="NAME", help="The EEG stream; markers go on NAME-markers.")
    ] = "bci-node-replay",
    speed: Annotated[float, Option(metavar="X", help="Times faster than real time.")] = 1.0,
    loop: Annotated[bool, Option("--loop", help="Start again at the end.")] = False,
    stream: Stream = None,
    markers: Markers = None,
    events: Annotated[
        Path | None, Option(metavar="FILE", help="Markers from a BIDS events.tsv or a CSV.")
    ] = None,
    channels: Channels = None,
    exclude: Exclude = None,
    labels: Labels = None,
    unit: Unit = None,
    rate: Rate = None,
    keep_bad: KeepBad = False,
) -> None:
    """Play a recording and its markers as LSL streams, as soon as something reads them."""
    with stop_on_signals() as stop:
        use_one_blas_thread()
        from bci_node.lsl.settings import configure

        configure()

        from bci_node.metadata.channels import ChannelOptions
        from bci_node.recordings.read import read_recording
        from bci_node.simulation.replay import Replay

        options = ChannelOptions.parse(channels, exclude, labels, unit, rate, keep_bad)
        recording = read_recording(file, options, stream=stream, markers=markers, events=events)
        for text in recording.notes:
            note(text)
        n_channels, n_times = recording.data.shape
        with closing(Replay(recording, name, speed)) as player:
            say(
                f'"{name}" has {n_channels} channels at {recording.sfreq:g} Hz, and '
                f'"{player.markers.name}" has {len(recording.events)} markers.'
            )
            say("Waiting for a consumer, such as `bci-node run`. Ctrl-C stops.")
            if not player.wait_for_consumer(stop.is_set):
                return
            again = ", again and again" if loop else ""
            say(f"Playing {n_times / recording.sfreq:.0f} s at speed {speed:g}{again}.")
            player.play(loop, stop.is_set)
