"""An HDF5 file of g.tec's g.Recorder as a recording. It has not been tried on a real file."""

import re
from html import unescape
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.header import Column, StreamHeader
from bci_node.metadata.layout import eeg_layout
from bci_node.metadata.limits import MAX_COLUMNS, MAX_HEADER_CHARACTERS, check_length
from bci_node.metadata.markers import marker_key
from bci_node.metadata.rates import settle_rate
from bci_node.metadata.units import positive_number
from bci_node.recordings.assembly import BLOCK_VALUES, FIRST_ROWS, assemble, trigger_events
from bci_node.recordings.recording import Event, Recording
from bci_node.recordings.scale import plausible_scale

_UNTRIED = (
    "g.Recorder's format has not been tried on a real file. Check the channels and the cues "
    "with `bci-node inspect`."
)
_MAX_EVENTS = 1_000_000


def read_grecorder(path: Path, options: ChannelOptions) -> Recording:
    try:
        with h5py.File(path, "r") as file:
            return _read(path, file, options)
    # h5py has no error of its own for a damaged file.
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            "It is an HDF5 file that is damaged, cut short, or still open in its recorder. "
            f"Close it there, and copy it again. h5py reports: {str(error)[:200]}"
        ) from error


def _read(path: Path, file: h5py.File, options: ChannelOptions) -> Recording:
    samples = file.get("RawData/Samples")
    if not isinstance(samples, h5py.Dataset) or samples.ndim != 2:
        raise InputError(
            "It is an HDF5 file, but not g.Recorder's, which has RawData/Samples. Export it as "
            "EDF or BrainVision, or as CSV with a column for each channel."
        )
    task = _xml(file, "RawData/AcquisitionTaskDescription")
    rates = _elements(task, "SamplingFrequency") + _elements(task, "SampleRate")
    stated = next(filter(None, map(positive_number, rates)), 0.0)
    if not (stated or options.rate):
        raise InputError("It states no sampling rate. Give it with --rate.")
    sfreq, note = settle_rate(stated, None, options.rate)
    # Time runs down the rows, but a copy saved from MATLAB is turned.
    turned = samples.shape[0] <= MAX_COLUMNS < samples.shape[1]
    n_times, n_columns = samples.shape[::-1] if turned else samples.shape

    def rows(start: int, n_rows: int) -> np.ndarray:
        span = slice(start, start + n_rows)
        return np.asarray(samples[:, span].T if turned else samples[span], dtype=float)

    columns = _columns(task, min(n_columns, MAX_COLUMNS))
    header = StreamHeader(path.name, "EEG", stated or sfreq, n_columns, columns=columns)
    layout = eeg_layout(header, options, rows(0, FIRST_ROWS * (n_columns <= MAX_COLUMNS)))
    check_length(path.name, len(layout.columns), n_times)
    data, codes = np.empty((len(layout.columns), n_times), np.float32), np.zeros(n_times)
    step = BLOCK_VALUES // n_columns
    for start in range(0, n_times, step):
        with np.errstate(over="ignore", invalid="ignore"):
            block = rows(start, step)
            data[:, start : start + step] = (block[:, layout.columns] * layout.to_uv).T
        if layout.trigger_column is not None:
            codes[start : start + step] = block[:, layout.trigger_column]
    notes = [_UNTRIED, note, *plausible_scale(data, sfreq, layout.unit_known, options)]
    sources = [_events(file, n_times, sfreq), trigger_events(codes, sfreq, notes)]
    return assemble(path, "g.Recorder HDF5", header, layout, options, data, sfreq, sources, notes)


def _array(file: h5py.File, name: str) -> np.ndarray:
    found: Any = file.get(name)
    if not isinstance(found, h5py.Dataset) or not found.size:
        return np.empty(0)
    if found.size > _MAX_EVENTS or found.dtype.itemsize > 4 * MAX_HEADER_CHARACTERS:
        raise InputError(f"Its {name} is too large to be g.Recorder's. Export it as EDF.")
    return np.asarray(found[()]).ravel()


def _xml(file: h5py.File, name: str) -> str:
    parts = _array(file, name)[:1].tolist()
    text = "".join(p.decode(errors="replace") if isinstance(p, bytes) else str(p) for p in parts)
    return text[:MAX_HEADER_CHARACTERS].replace("\0", "")


def _elements(xml: str, tag: str) -> list[str]:
    """The text of each. No XML parser: a declared encoding need not be that of the bytes."""
    found = re.findall(rf"<{tag}(?: [^<>]*?)?(?:/>|>([^<]*))", xml)
    return [unescape(text).strip() for text in found]


def _columns(task: str, n_columns: int) -> tuple[Column, ...]:
    def each(tag: str) -> list[str]:
        return found if len(found := _elements(task, tag)) == n_columns else [""] * n_columns

    described = zip(each("ChannelName"), each("ChannelType"), each("IsTriggerChannel"), strict=True)
    return tuple(
        Column(name, "trigger" if is_trigger == "true" else kind, "uV")
        for name, kind, is_trigger in described
    )


def _events(file: h5py.File, n_times: int, sfreq: float) -> list[Event]:
    """Each under its type's number, and its name. A value of 0 is the end of a pulse."""
    times, kinds, values = (
        _array(file, f"AsynchronData/{name}").astype(float) for name in ("Time", "TypeID", "Value")
    )
    types = _xml(file, "AsynchronData/AsynchronSignalTypes")
    ids, names = _elements(types, "ID"), _elements(types, "Name")
    named = dict(zip(ids, names, strict=True)) if len(ids) == len(names) else {}
    # A name that is a number could pass for another type's.
    by_name_only = any(marker_key(name).isdecimal() for name in named.values())
    begins = values != 0 if len(values) >= len(kinds) and values.any() else np.ones(len(kinds))
    events = []
    for time, kind, is_start in zip(times.tolist(), kinds.tolist(), begins, strict=False):
        if is_start and 0 <= time < n_times:
            name = named.get(number := f"{kind:.15g}")
            texts = [name] if name and by_name_only else filter(None, [number, name])
            events += [Event(time / sfreq, text) for text in texts]
    return events
