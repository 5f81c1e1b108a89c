"""Reading a recording of any format."""

import glob
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions, listed
from bci_node.metadata.marker_fields import cue_of_text
from bci_node.metadata.markers import marker_key, marks_bad
from bci_node.metadata.rates import rounded_rate
from bci_node.recordings.bids import is_folder, recordings_in, sidecar
from bci_node.recordings.events_file import read_events
from bci_node.recordings.merge import merge_events
from bci_node.recordings.other_formats import refuse_unread
from bci_node.recordings.recording import Event, Reading, Recording
from bci_node.recordings.text import is_text
from bci_node.recordings.xdf_format import MAGIC

_AS_STATED = ChannelOptions()
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
_TABLES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".asc", "")


def expand(files: list[Path]) -> list[Path]:
    """Windows' shells leave wildcards to the program. A BIDS folder stands for its recordings."""
    paths = []
    for file in files:
        matches = [] if file.exists() else sorted(glob.glob(str(file)))  # noqa: PTH207
        paths += [Path(match) for match in matches] or [file]
    return [file for path in paths for file in (recordings_in(path) if is_folder(path) else [path])]


def read_recording(
    path: Path | str,
    options: ChannelOptions = _AS_STATED,
    *,
    stream: str | None = None,
    markers: str | None = None,
    events: Path | None = None,
) -> Recording:
    """Read the EEG and its cues.

    `stream` chooses among an XDF file's streams, and `markers` the stream, column or state that
    holds the cues.
    """
    path = Path(path)
    if is_folder(path):
        path = _only_recording(path)
    try:
        recording = _read(path, options, stream, markers, needs_cues=events is None)
    except InputError as error:
        raise InputError(f"Cannot use {path}. {error}") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except MemoryError as error:
        raise InputError(f"{path} does not fit in memory. Use fewer --channels.") from error
    if any(recording.gap_seconds):
        lost = f"{sum(recording.gap_seconds):.1f} s of signal"
        note = f"The time stamps show that {lost} were lost; gaps: {len(recording.gaps)}."
        recording = replace(recording, notes=(*recording.notes, note))
    if events is None and (table := sidecar(path, "events")):
        recording = _with_sidecar(recording, table)
    recording = replace(recording, reading=Reading(options, stream, markers, events))
    return _with_cues_and_marks(recording, options, events)


def read_raw(raw: Any, options: ChannelOptions, events: Path | None = None) -> Recording:
    """The same from an MNE `Raw`, as it now is in memory."""
    from bci_node.recordings.mne_reader import from_raw

    return _with_cues_and_marks(from_raw(raw, options), options, events)


def _with_cues_and_marks(
    recording: Recording, options: ChannelOptions, events: Path | None
) -> Recording:
    if fielded := next((e.text for e in recording.events if cue_of_text(e.text) != e.text), None):
        note = (
            f"Its markers have fields, so {fielded[:80]} is read as '{cue_of_text(fielded)[:40]}'."
        )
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
    start, suffix = b"", path.suffix.lower()
    if not path.is_dir():
        with path.open("rb") as file:
            start = file.read(4096)
        if not start:
            raise InputError("It is empty. Copy it again, or choose another recording.")
    if start.startswith(MAGIC) or path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz")):
        from bci_node.recordings.xdf_reader import read_xdf

        return read_xdf(path, options, stream, markers, needs_cues)
    refuse_unread(path)
    # People often pick a recording's largest file, where MNE wants its header.
    if (header := path.with_suffix(_HEADERS.get(suffix, path.suffix))) != path and header.exists():
        start, suffix = b"", header.suffix
    else:
        header = path
    if start.startswith((b"BCI2000V=", b"HeaderLen=")):
        from bci_node.recordings.bci2000_reader import read_bci2000

        return read_bci2000(path, options, markers)
    if suffix in (".hdf5", ".h5", ".hdf"):
        from bci_node.recordings.grecorder_reader import read_grecorder

        return read_grecorder(path, options)
    if suffix in _TABLES and is_text(start):
        from bci_node.recordings.table_reader import read_table

        return read_table(path, options, markers)
    if suffix in (".csv", ".tsv", ".txt"):
        raise InputError("It is not plain text. Save it as CSV (UTF-8), not as a document.")
    from bci_node.recordings.mne_reader import read_with_mne

    return replace(read_with_mne(header, options), path=path)


def _only_recording(folder: Path) -> Path:
    first, *others = recordings_in(folder)
    if others:
        raise InputError(f"{folder} holds {len(others) + 1} recordings. Name one, such as {first}.")
    return first


def _with_sidecar(recording: Recording, table: Path) -> Recording:
    """BIDS' table decides on the markers that it has, and the file keeps its others."""
    try:
        tabled = _with_events(recording, table)
    except InputError as error:
        return replace(recording, notes=(*recording.notes, f"{table.name} was not used. {error}"))
    keys = {marker_key(event.text) for event in tabled.events}
    own = [event for event in recording.events if marker_key(event.text) not in keys]
    notes = (*tabled.notes, f"Cues were taken from {table.name}.")
    return replace(tabled, events=merge_events([tabled.events, own]), notes=notes)


def _with_events(recording: Recording, table: Path) -> Recording:
    """Replace the cues. The table counts elapsed time, which includes what the gaps lost."""
    sfreq, n_times = recording.sfreq, recording.data.shape[1]
    elapsed = recording.elapsed(np.arange(n_times) / sfreq)
    facts = recording.facts
    measured = facts.measured_sfreq if facts and facts.stated_sfreq != sfreq else None
    if measured and rounded_rate(measured) == sfreq:
        elapsed *= sfreq / measured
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
