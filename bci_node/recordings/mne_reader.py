"""BrainVision, EDF, BDF, GDF, FIF, EEGLAB and whatever else MNE reads, as a recording."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mne
import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.header import Column, StreamHeader
from bci_node.metadata.layout import Layout, eeg_layout
from bci_node.metadata.limits import check_length
from bci_node.metadata.markers import TriggerReader
from bci_node.metadata.units import stated_unit
from bci_node.recordings.edf_checks import check_edf
from bci_node.recordings.merge import merge_events
from bci_node.recordings.recording import Event, Recording
from bci_node.recordings.scale import plausible_scale

# MNE hands over float64, so a long file is read in blocks of this many values.
BLOCK_VALUES = 8_000_000
_BREAKS = ("new segment", "boundary", "bad boundary", "edge boundary", "bad_acq_skip", "32766")
_FORMATS = "XDF, BrainVision (.vhdr), EDF, BDF, GDF, FIF or EEGLAB (.set)"
_EPOCHS = "It holds epochs, and a continuous recording is needed. Give the one they were cut from."
_V73 = "It is in MATLAB's v7.3 format. Run `pip install pymatreader` to read that."
# What MNE says, and what that means.
_CAUSES = {
    "Unsupported file type": f"Its file type is unknown. Give {_FORMATS}.",
    "must be 1 for raw files": _EPOCHS,
    "No raw data in": _EPOCHS,
    "pymatreader": _V73,
    "v7.3": _V73,
}


def read_with_mne(path: Path, options: ChannelOptions) -> Recording:
    if path.suffix.lower() in (".edf", ".bdf"):
        check_edf(path)
    main_file = _header_file(path)
    with _quiet_mne(main_file):
        raw = _open(main_file)
        units, to_file = _file_units(path, raw)
        header = _header(path, raw, units)
        layout = eeg_layout(header, options)
        check_length(path.name, len(layout.columns), raw.n_times)
        data, triggers = _samples(raw, header, layout, to_file)
    notes = [*layout.notes, *plausible_scale(data, header.sfreq, layout.unit_known, options)]
    annotations = raw.annotations
    annotated = [
        Event(float(onset - raw.first_time), str(text), float(duration))
        for onset, text, duration in zip(
            annotations.onset, annotations.description, annotations.duration, strict=True
        )
    ]
    breaks = {
        round(event.onset * header.sfreq)
        for event in annotated
        if event.text.casefold().partition("/")[0] in _BREAKS
    }
    triggered = [Event(column / header.sfreq, str(code)) for column, code in triggers]
    positions = np.array([raw.info["chs"][i]["loc"][:3] for i in layout.columns])
    positions[~(np.linalg.norm(positions, axis=1) > 0)] = np.nan
    return Recording(
        path=path,
        data=data,
        sfreq=header.sfreq,
        labels=layout.labels,
        labelled=layout.labelled,
        origin=layout.origin,
        events=merge_events([annotated, triggered]),
        gaps=tuple(sorted(column for column in breaks if 0 < column < data.shape[1])),
        positions=positions if np.isfinite(positions).any() else None,
        notes=tuple(notes),
        bad_channels=tuple(
            label
            for label, column in zip(layout.labels, layout.columns, strict=True)
            if raw.ch_names[column] in raw.info["bads"]
        ),
    )


def _open(path: Path) -> mne.io.BaseRaw:
    try:
        return mne.io.read_raw(path)
    except Exception as error:
        # EDF+ asks for UTF-8, but older Windows programs write their annotations in Latin-1.
        if "latin1" not in str(error):
            raise
        return mne.io.read_raw(path, encoding="latin1")


@contextmanager
def _quiet_mne(path: Path) -> Iterator[None]:
    """Keep MNE's warnings and log to ourselves, and explain its failures."""
    with warnings.catch_warnings(record=True) as complaints, mne.utils.catch_logging("warning"):
        warnings.simplefilter("always")
        try:
            yield
        except (InputError, MemoryError):
            raise
        except FileNotFoundError as error:
            missing = Path(error.filename).name if error.filename else error
            raise InputError(
                f"A file that belongs to it is missing: {missing}. Keep a recording's files "
                "together, under the names that they were recorded with."
            ) from error
        # MNE's readers fail on a damaged file with every kind of exception.
        except Exception as error:
            _refuse_if_cut(path, complaints)
            unknown = (
                "It is damaged, cut short, or not what its name says. Copy or export it again. "
                f"MNE reports: {type(error).__name__}: {str(error)[:300]}"
            )
            cause = next((c for sign, c in _CAUSES.items() if sign in str(error)), unknown)
            raise InputError(cause) from error
        _refuse_if_cut(path, complaints)


def _header_file(path: Path) -> Path:
    """People often pick a recording's largest file, where MNE wants its header."""
    suffix = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".dat": ".vhdr", ".fdt": ".set"}
    header = path.with_suffix(suffix.get(path.suffix.lower(), path.suffix))
    return header if header.exists() else path


def _refuse_if_cut(path: Path, complaints: list[warnings.WarningMessage]) -> None:
    texts = [str(complaint.message) for complaint in complaints]
    if any("Invalid tag with only" in text for text in texts):
        raise InputError("It is cut short. Copy or export it again.")
    # BrainVision states no length. In the other formats, a closing marker may follow the end.
    if path.suffix.lower() == ".vhdr" and any(text.startswith("Omitted") for text in texts):
        raise InputError(
            "It is cut short: some of its markers lie beyond the end of its signal. Copy its "
            ".eeg file again, or remove those markers from its .vmrk file."
        )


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
    columns = tuple(map(Column, raw.ch_names, raw.get_channel_types(), units))
    return StreamHeader(path.name, "EEG", float(raw.info["sfreq"]), len(columns), columns=columns)


def _samples(
    raw: mne.io.BaseRaw, header: StreamHeader, layout: Layout, to_file: np.ndarray
) -> tuple[np.ndarray, list[tuple[int, int]]]:
    columns = list(layout.columns)
    factors = to_file[columns] * layout.to_uv
    data = np.empty((len(columns), raw.n_times), np.float32)
    reader = TriggerReader()
    triggers: list[tuple[int, int]] = []
    step = BLOCK_VALUES // header.n_columns
    for start in range(0, raw.n_times, step):
        block = raw.get_data(start=start, stop=min(start + step, raw.n_times))
        for row, column, factor in zip(data, columns, factors, strict=True):
            np.multiply(block[column], factor, out=row[start : start + step])
        if (i := layout.trigger_column) is not None:
            codes = block[i] if header.columns[i].type == "stim" else block[i] * to_file[i]
            if header.name.lower().endswith(".bdf"):  # BioSemi keeps its own state above bit 16
                codes = codes % 65536
            triggers += [(start + column, code) for column, code in reader.read(codes)]
    return data, triggers
