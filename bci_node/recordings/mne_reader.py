"""BrainVision, EDF, BDF, GDF, FIF, EEGLAB and whatever else MNE reads, as a recording."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.header import Column, StreamHeader
from bci_node.metadata.layout import Layout, eeg_layout
from bci_node.metadata.limits import check_length, check_signal
from bci_node.metadata.rates import settle_rate
from bci_node.metadata.units import stated_unit
from bci_node.recordings.assembly import BLOCK_VALUES, FIRST_ROWS, assemble, trigger_events
from bci_node.recordings.bids import with_channels_table
from bci_node.recordings.brainvision_files import renamed_parts
from bci_node.recordings.edf_checks import check_edf
from bci_node.recordings.mne_checks import check_whole, why_unread
from bci_node.recordings.other_formats import missing_package
from bci_node.recordings.recording import Event, Recording
from bci_node.recordings.scale import plausible_scale

_BREAKS = ("new segment", "boundary", "bad boundary", "edge boundary", "bad_acq_skip", "32766")
_NAMES = {".vhdr": "BrainVision", ".set": "EEGLAB", ".gz": "FIF", ".mat": "FieldTrip"}


def read_with_mne(path: Path, options: ChannelOptions) -> Recording:
    if path.suffix.lower() in (".edf", ".bdf"):
        check_edf(path)
    notes: list[str] = []
    with _quiet_mne(path):
        raw = _open(path, notes)
        check_whole(path, raw)
        return _recording(path, raw, options, notes)


def from_raw(raw: mne.io.BaseRaw, options: ChannelOptions) -> Recording:
    """It may no longer be what its file holds, so its `path` is only a name."""
    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(
            f"A recording must be a path or an MNE Raw, not {type(raw).__name__}. "
            'For epochs, use calibration.make_estimator("auto", sfreq=...).'
        )
    stem = Path(raw.filenames[0] or "").stem
    recording = _recording(Path("Raw.fif"), raw, options, [])
    return replace(recording, path=Path(f"{stem} (Raw)" if stem else "Raw"))


def _recording(
    path: Path, raw: mne.io.BaseRaw, options: ChannelOptions, notes: list[str]
) -> Recording:
    units, to_file = _file_units(path, raw)
    header = with_channels_table(path, _header(path, raw, units), notes)
    check_signal(path.name, header.n_columns, header.sfreq)
    first = raw.get_data(stop=min(FIRST_ROWS, raw.n_times)).T * to_file if raw.n_times else None
    layout = eeg_layout(header, options, first)
    check_length(path.name, len(layout.columns), raw.n_times)
    data, codes = _samples(raw, header, layout, to_file)
    sfreq, note = settle_rate(header.sfreq, None, options.rate)
    notes += [note, *plausible_scale(data, sfreq, layout.unit_known, options)]
    annotations, stretch = raw.annotations, header.sfreq / sfreq
    annotated = [
        Event(float(onset - raw.first_time) * stretch, str(text), float(duration) * stretch)
        for onset, text, duration in zip(
            annotations.onset, annotations.description, annotations.duration, strict=True
        )
    ]
    breaks = {
        round(event.onset * sfreq)
        for event in annotated
        if event.text.casefold().removeprefix("comment/").partition("/")[0] in _BREAKS
    }
    positions = np.array([raw.info["chs"][i]["loc"][:3] for i in layout.columns])
    positions[~(np.linalg.norm(positions, axis=1) > 0)] = np.nan
    name = _NAMES.get(path.suffix.lower(), path.suffix[1:].upper())
    sources = [annotated, trigger_events(codes, sfreq, notes)]
    return replace(
        assemble(path, name, header, layout, options, data, sfreq, sources, notes),
        gaps=tuple(sorted(column for column in breaks if 0 < column < data.shape[1])),
        positions=positions if np.isfinite(positions).any() else None,
    )


def _open(path: Path, notes: list[str]) -> mne.io.BaseRaw:
    suffix = path.suffix.lower()
    if suffix == ".vhdr":
        return mne.io.read_raw_brainvision(path, overrides=renamed_parts(path, notes))
    if suffix == ".mat":
        return mne.io.read_raw_fieldtrip(path, info=None)
    try:
        return mne.io.read_raw(path)
    except Exception:
        if suffix not in (".edf", ".bdf"):
            raise
        # EDF+ asks for UTF-8, but older Windows programs write their annotations in Latin-1.
        return mne.io.read_raw(path, encoding="latin1")


@contextmanager
def _quiet_mne(path: Path) -> Iterator[None]:
    """Keep MNE's warnings and log to ourselves, and explain its failures."""
    with warnings.catch_warnings(action="ignore"), mne.utils.catch_logging("warning"):
        try:
            yield
        except (InputError, MemoryError):
            raise
        except FileNotFoundError as error:
            missing = Path(error.filename).name if error.filename else error
            raise InputError(
                missing_package(path)
                or f"A file that belongs to it is missing: {missing}. Keep a recording's files "
                "together, under the names that they were recorded with."
            ) from error
        # MNE's readers fail on a damaged file with every kind of exception.
        except Exception as error:
            unknown = (
                "It is damaged, cut short, or not what its name says. Copy or export it again. "
                f"MNE reports: {type(error).__name__}: {str(error)[:300]}"
            )
            raise InputError(why_unread(path) or unknown) from error


def _file_units(path: Path, raw: mne.io.BaseRaw) -> tuple[list[str], np.ndarray]:
    """Each channel's unit in the file, and what turns MNE's numbers back into the file's.

    --unit replaces the file's own unit, of which MNE keeps no public record. It gives volts, or
    the file's numbers where it does not know the unit.
    """
    stated = getattr(raw, "_orig_units", None) or {}
    usual = "V" if ".fif" in path.name.lower() else "uV"
    gains = getattr(raw, "_raw_extras", [{}])[0].get("units", ())  # EDF, BDF and GDF have these
    if isinstance(gains, np.ndarray) and len(gains) == len(raw.ch_names):
        named = ({1e-6: "uV", 1e-3: "mV"}.get(gain, "") for gain in gains)
        return [stated.get(*pair) for pair in zip(raw.ch_names, named, strict=True)], 1 / gains
    units = [stated.get(label, usual) for label in raw.ch_names]
    return units, np.array([1e6 / (stated_unit(unit) or 1e6) for unit in units])


def _header(path: Path, raw: mne.io.BaseRaw, units: list[str]) -> StreamHeader:
    """Describe the file as a stream, so that the same rules choose its channels."""
    described = zip(raw.ch_names, raw.get_channel_types(), units, strict=True)
    columns = tuple(Column(*each, bad=each[0] in raw.info["bads"]) for each in described)
    return StreamHeader(path.name, "EEG", float(raw.info["sfreq"]), len(columns), columns=columns)


def _samples(
    raw: mne.io.BaseRaw, header: StreamHeader, layout: Layout, to_file: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The EEG, and the trigger column. MNE hands over float64, so it goes block by block."""
    columns = list(layout.columns)
    factors = to_file[columns] * layout.to_uv
    data = np.empty((len(columns), raw.n_times), np.float32)
    triggers = np.zeros(raw.n_times)
    step = BLOCK_VALUES // header.n_columns
    for start in range(0, raw.n_times, step):
        block = raw.get_data(start=start, stop=min(start + step, raw.n_times))
        for row, column, factor in zip(data, columns, factors, strict=True):
            np.multiply(block[column], factor, out=row[start : start + step])
        if (i := layout.trigger_column) is not None:
            codes = block[i] if raw.get_channel_types([i]) == ["stim"] else block[i] * to_file[i]
            if header.name.lower().endswith(".bdf"):  # BioSemi keeps its own state above bit 16
                codes = codes % 65536
            triggers[start : start + step] = codes
    return data, triggers
