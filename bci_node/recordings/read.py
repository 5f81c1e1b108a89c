"""Reading a recording of any format."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions, listed
from bci_node.metadata.markers import marks_bad
from bci_node.recordings.events_file import read_events
from bci_node.recordings.recording import Event, Recording
from bci_node.recordings.xdf_format import MAGIC

_AS_STATED = ChannelOptions()


def read_recording(
    path: Path | str,
    options: ChannelOptions = _AS_STATED,
    *,
    stream: str | None = None,
    markers: str | None = None,
    events: Path | None = None,
) -> Recording:
    """Read the EEG and its cues. `stream` and `markers` choose among an XDF file's streams."""
    path = Path(path)
    try:
        recording = _read(path, options, stream, markers, needs_cues=events is None)
    except InputError as error:
        raise InputError(f"Cannot use {path}. {error}") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except MemoryError as error:
        raise InputError(f"{path} does not fit in memory. Use fewer --channels.") from error
    if recording.gap_seconds:
        lost = f"{sum(recording.gap_seconds):.1f} s of signal"
        note = f"The time stamps show that {lost} were lost; gaps: {len(recording.gaps)}."
        recording = replace(recording, notes=(*recording.notes, note))
    bad = _bad_marks(recording)
    if events is not None:
        recording = _with_events(recording, events)
        bad = tuple(dict.fromkeys(bad + _bad_marks(recording)))
    if options.keep_bad:
        return replace(recording, bad_channels=())
    if marked := [*recording.bad_channels, *[f"spans or trials ({len(bad)})"] * bool(bad)]:
        note = f"It marks as bad: {listed(marked)}. --keep-bad ignores the marks."
        recording = replace(recording, bad=bad, notes=(*recording.notes, note))
    return recording


def _bad_marks(recording: Recording) -> tuple[Event, ...]:
    return tuple(event for event in recording.events if marks_bad(event.text, event.duration))


def _read(
    path: Path, options: ChannelOptions, stream: str | None, markers: str | None, needs_cues: bool
) -> Recording:
    # Each reader is imported only when needed: MNE takes a second to load.
    if path.is_dir() and not path.suffix:
        raise InputError("It is a folder. Name the recordings in it.")
    if not path.is_dir():
        with path.open("rb") as file:
            start = file.read(len(MAGIC))
        if not start:
            raise InputError("It is empty. Copy it again, or choose another recording.")
        if start == MAGIC or path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz")):
            from bci_node.recordings.xdf_reader import read_xdf

            return read_xdf(path, options, stream, markers, needs_cues)
    from bci_node.recordings.mne_reader import read_with_mne

    return read_with_mne(path, options)


def _with_events(recording: Recording, table: Path) -> Recording:
    """Replace the cues. The table counts elapsed time, which includes what the gaps lost."""
    sfreq, n_times = recording.sfreq, recording.data.shape[1]
    elapsed = recording.elapsed(np.arange(n_times) / sfreq)
    given = read_events(table, sfreq)
    inside = [event for event in given if 0 <= event.onset <= elapsed[-1]]
    if 2 * len(inside) < len(given):
        raise InputError(
            f"Most events of {table} (from {given[0].onset:g} to {given[-1].onset:g} s) lie "
            f"outside {recording.path}, which lasts {elapsed[-1]:.0f} s. Onsets must be seconds "
            "from its first sample; check also that the two files belong together."
        )
    columns = np.searchsorted(elapsed, [e.onset + 0.5 / sfreq for e in inside], side="right") - 1
    notes = recording.notes
    if missed := len(given) - len(inside):
        notes = (*notes, f"Events of {table.name} outside the signal: {missed}.")
    events = (replace(e, onset=int(c) / sfreq) for e, c in zip(inside, columns, strict=True))
    return replace(recording, events=tuple(events), notes=notes)
