"""Writing a recording's EEG and markers in a format that MNE opens."""

import tempfile
import warnings
from pathlib import Path

import mne
import numpy as np
from pybv import write_brainvision

from bci_node.errors import InputError
from bci_node.metadata.markers import marker_key
from bci_node.recordings.recording import Event, Recording

_GAP = "BAD boundary"  # MNE makes no epoch across it


def check_export(source: Path, out: Path, force: bool) -> None:
    """Refuse, before any work is done, what `export_recording` could not write."""
    if out.suffix not in (".fif", ".vhdr"):
        raise InputError(f"--out {out} must end in .fif or, for BrainVision, in .vhdr.")
    if not out.parent.is_dir():
        raise InputError(f"The folder {out.parent} does not exist. Make it, or change --out.")
    suffixes = (".vhdr", ".vmrk", ".eeg") if out.suffix == ".vhdr" else (".fif",)
    for path in filter(Path.exists, map(out.with_suffix, suffixes)):
        if source.exists() and path.samefile(source):
            raise InputError(f"{path} is the recording itself. Choose another --out.")
        if not force:
            raise InputError(f"{path} already exists. Choose another --out, or add --force.")


def export_recording(recording: Recording, out: Path) -> list[str]:
    """Returns notes. Nothing is left behind, or replaced, unless all of it was written."""
    gaps = [Event(column / recording.sfreq, _GAP) for column in recording.gaps]
    marked = {round(e.onset * recording.sfreq) for e in recording.events if e.text == _GAP}
    gaps = [gap for gap, column in zip(gaps, recording.gaps, strict=True) if column not in marked]
    events = sorted(dict.fromkeys([*recording.bad, *gaps]).keys() - {*recording.events}, key=str)
    events = sorted([*recording.events, *events], key=lambda event: event.onset)
    write = _write_fif if out.suffix == ".fif" else _write_brainvision
    try:
        with tempfile.TemporaryDirectory(dir=out.parent) as folder:
            with warnings.catch_warnings(action="ignore"):
                notes = write(recording, events, Path(folder, out.name))
            for path in Path(folder).iterdir():
                path.replace(out.with_name(path.name))
    except OSError as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Choose another --out.") from error
    if gaps:
        notes.append(f"Gaps are closed up, and marked '{_GAP}': {len(gaps)}.")
    return notes


def _volts(recording: Recording) -> np.ndarray:
    return np.multiply(recording.data, 1e-6, dtype=float)


def _columns(recording: Recording, event: Event) -> tuple[int, int]:
    """Its first sample and their number, within the signal."""
    n_times = recording.data.shape[1]
    first = min(max(round(event.onset * recording.sfreq), 0), n_times - 1)
    return first, min(round(event.duration * recording.sfreq), n_times - first)


def _write_fif(recording: Recording, events: list[Event], path: Path) -> list[str]:
    info = mne.create_info(list(recording.labels), recording.sfreq, "eeg")
    info["bads"] = list(recording.bad_channels)
    raw = mne.io.RawArray(_volts(recording), info, verbose="error")
    spans = np.array([_columns(recording, e) for e in events]).reshape(-1, 2) / recording.sfreq
    texts = [event.text.replace("\0", " ") for event in events]
    raw.set_annotations(mne.Annotations(spans[:, 0], spans[:, 1], texts))
    raw.save(path, verbose="error")
    return []


def _write_brainvision(recording: Recording, events: list[Event], path: Path) -> list[str]:
    markers = []
    for event in events:
        onset, duration = _columns(recording, event)
        marker: dict[str, object] = {"onset": onset, "duration": duration}
        key = marker_key(event.text)
        if key.isdecimal() and 0 < int(key) < 1000 and not event.text.startswith(("{", "[")):
            markers.append(marker | {"type": "Stimulus", "description": int(key)})
        else:
            text = " ".join(event.text.removeprefix("Comment/").replace("\0", " ").split())
            markers.append(marker | {"type": "Comment", "description": text.replace(",", r"\1")})
    volts = _volts(recording)
    volts[np.isinf(volts)] = np.nan
    try:
        write_brainvision(
            data=volts,
            sfreq=recording.sfreq,
            ch_names=list(recording.labels),
            fname_base=path.stem,
            folder_out=path.parent,
            events=markers,
            resolution=1.0,
        )
    except ValueError as error:
        raise InputError(f"BrainVision cannot hold it: {error} Export it as .fif.") from error
    if bad := ", ".join(recording.bad_channels):
        return [f"BrainVision cannot mark a channel as bad, as the recording does: {bad}."]
    return []
