"""What the columns of a table of samples hold, and which program wrote it."""

import re
from dataclasses import dataclass, replace

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import listed, pick_columns
from bci_node.metadata.column_behaviour import CLOCK, CODES, COUNTER, behaviour, is_electrode
from bci_node.metadata.column_kinds import name_key, trigger_column
from bci_node.metadata.header import Column
from bci_node.metadata.units import positive_number, stated_unit
from bci_node.recordings.table_shape import TableShape

OPENVIBE = "OpenViBE CSV"
UNICORN = "Unicorn Recorder CSV"
OPENVIBE_EVENTS = ("eventid", "eventdate", "eventduration")

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\b(?:s?rate|sfreq|fs)\b|time(?=:[0-9.]+hz))"
    r"(?:\W{0,3}hz)?(?:\W{1,6}eeg_|[^\w\n]{1,8})([0-9]+(?:[.,][0-9]+)?) ?(k?)",
    re.IGNORECASE,
)
_TIME = re.compile(
    r"(lsl|unix|elapsed|original)?(t|ts|times?|timestamps?|datetime|seconds|secs?|ms|zeit|temps)"
    r"(in)?(s|secs?|seconds|ms|msec|milliseconds|us|μs)?([0-9]+hz)?"
)
_INDEX = re.compile(r"(samples?|packet)?(index|idx|count(er)?|number|num|no|nr|id)|samples?|n|i")
_TRIAL = re.compile(r"(trial|epoch)s?(index|idx|number|num|no|nr|id)?")
_LABEL = re.compile(
    r"(class|trial|event|marker|stim(ulus)?)?(labels?|class|condition|cue|target|task|type|name)"
    r"|annotations?|description|state|direction|y"
)
_BOOKKEEPING = re.compile(r"(subj(ect)?|participant|session|run|block)(id|nr|no|number)?")
_UNIT = re.compile(r"(.+?)[ _]*(?:[(\[]([^()\[\]]{1,12})[)\]]|[ _]([uµμmn]?V))")


@dataclass(frozen=True)
class TableColumns:
    format: str
    columns: tuple[Column, ...]
    sfreq: float
    """As stated; 0 if it is not."""
    time: int | None
    index: int | None
    trial: int | None
    markers: tuple[int, ...]
    """The likeliest first."""


def describe_table(shape: TableShape, first: np.ndarray, markers: str | None) -> TableColumns:
    """`first` holds the first rows, with NaN in the columns that are not numbers."""
    columns = [_column(name, unit) for name, unit in zip(shape.names, shape.units, strict=True)]
    stated = _RATE.search(shape.title)
    sfreq = (positive_number(stated[1]) or 0.0) * (1000 if stated[2] else 1) if stated else 0.0
    format_name, keys = "a table of samples", [name_key(name) for name in shape.names]
    if {"onset", "duration"} <= {*keys}:
        raise InputError("It is a table of cues. Give it to --events, and name the recording.")
    if "%OpenBCI" in shape.title:
        format_name, columns = "OpenBCI GUI text", _openbci(shape, columns)
    elif _is_unicorn({*keys}):
        format_name, sfreq = UNICORN, sfreq or 250.0
        columns = [replace(c, unit="uV") if c.label[:3] == "EEG" else c for c in columns]
    elif {*OPENVIBE_EVENTS[:2]} <= {*keys}:
        format_name = OPENVIBE
    elif keys[-1] == "samplingrate" and np.isfinite(first[0, -1]):  # OpenViBE before version 2
        sfreq, columns[-1] = float(first[0, -1]), replace(columns[-1], type="misc")

    keys = [name_key(column.label) for column in columns]
    with np.errstate(all="ignore"):
        kinds = [behaviour(values) for values in first.T]
    free = [i for i, c in enumerate(columns) if c.type != "misc" and not is_electrode(c)]

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [i for i in free if pattern.fullmatch(keys[i])]

    times = named(_TIME) + [i for i in free if kinds[i] == CLOCK]
    indices = named(_INDEX) + [i for i in free if kinds[i] == COUNTER]
    trials = named(_TRIAL)
    coded = [i for i in free if kinds[i] == CODES and keys[i] and _may_be_labels(keys[i])]
    texts = [i for i in free if i not in shape.numeric and keys[i] and _may_be_labels(keys[i])]
    trigger = trigger_column(columns)
    labels = [i for i in named(_LABEL) if kinds[i] is not None or i not in shape.numeric]
    labels = [i for i in labels if _may_be_labels(keys[i])]
    cues = [*labels, *([] if trigger is None else [trigger]), *coded, *texts]
    if not any(keys):
        cues += [i for i in free if i not in shape.numeric and i > 0][-1:]
        cues += [i for i in free if kinds[i] == CODES][-1:]
        times += [0] * (0 not in shape.numeric)
    cues = [i for i in dict.fromkeys(cues) if i not in {*times, *indices, *trials}]
    if format_name == OPENVIBE:
        cues, trials = [keys.index(key) for key in OPENVIBE_EVENTS if key in keys], []
    elif markers is not None:
        cues = _named_markers(markers, columns)
    named_others = named(_TIME) + named(_INDEX) + named(_TRIAL) + named(_BOOKKEEPING) + cues
    for i in {*named_others, *(set(range(len(columns))) - {*shape.numeric})}:
        if any(keys) or i not in shape.numeric:
            columns[i] = replace(columns[i], type="misc")
    time, index, trial = (next(iter(found), None) for found in (times, indices, trials))
    return TableColumns(format_name, tuple(columns), sfreq, time, index, trial, tuple(cues))


def _column(name: str, unit: str) -> Column:
    """`C3 (uV)` is C3 in microvolts, and Emotiv's `EEG.C3` is C3."""
    found = _UNIT.fullmatch(name[:200])
    if found and (stated_unit(inner := found[2] or found[3]) and not inner.isdecimal()):
        name, unit = found[1], inner
    return Column(re.sub(r"^EEG\.|^Unnamed: [0-9]+$", "", name), unit=unit)


def _may_be_labels(key: str) -> bool:
    others = r"digital|analog|batt|valid|interpol|marker(index|type)|.*(time|date)|[ce]q|rawcq|dt$"
    return not re.match(rf"{others}|subj|particip|session|run|block|notused|other|acc|gyr", key)


def _is_unicorn(keys: set[str]) -> bool:
    has_eight = {key for key in keys if key[:3] == "eeg"} == {f"eeg{k}" for k in range(1, 9)}
    return has_eight and bool(
        {"accelerometerx", "batterylevel", "validationindicator", "dt"} & keys
    )


def _openbci(shape: TableShape, columns: list[Column]) -> list[Column]:
    """Before version 6 there are no names: an index, the EEG, other sensors, then two clocks."""
    if not any(shape.names):
        stated = re.search(r"channels = ([0-9]{1,3})", shape.title)
        n_eeg = int(stated[1]) if stated else max(len(shape.numeric) // 4 * 4 - 4, 4)
        names = ["Sample Index", *(f"EXG Channel {k}" for k in range(n_eeg))]
        names += [f"Other {k}" for k in range(len(names) + 1, len(columns) + 1)]
        if (last := max(shape.numeric)) > n_eeg + 3:
            names[last] = "Timestamp"
        columns = [Column(name) for name in names[: len(columns)]]
    return [replace(c, type="EEG", unit="uV") if c.label[:3] == "EXG" else c for c in columns]


def _named_markers(markers: str, columns: list[Column]) -> list[int]:
    names = [column.label for column in columns]
    try:
        return pick_columns("--markers", [markers], names)[:1]
    except InputError as error:
        raise InputError(
            f"It has no column '{markers}'. Give --markers a column's number, or one of "
            f"{listed([name for name in names if name])}."
        ) from error
