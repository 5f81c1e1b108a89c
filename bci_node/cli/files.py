"""Reading the recordings that a command names."""

from pathlib import Path
from typing import TYPE_CHECKING

from bci_node.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Callable

    from bci_node.metadata.channels import ChannelOptions
    from bci_node.recordings.recording import Recording


def read_recordings(
    files: list[Path],
    options: "ChannelOptions",
    stream: str | None,
    markers: str | None,
    events: list[Path] | None,
    progress: "Callable[[str, float], None]",
) -> "list[Recording]":
    from bci_node.recordings.read import expand, read_recording

    files, tables = expand(files), expand(events or [])
    if tables and len(tables) != len(files):
        raise InputError(
            f"There are {len(files)} recordings but {len(tables)} of --events. Give --events once "
            "for each recording, in the same order."
        )
    recordings = []
    for index, path in enumerate(files):
        progress("Reading", index / len(files))
        table = tables[index] if tables else None
        recordings.append(
            read_recording(path, options, stream=stream, markers=markers, events=table)
        )
    return recordings
