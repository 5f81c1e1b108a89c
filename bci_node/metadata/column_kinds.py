"""Telling EEG from the other columns that bridges and files put beside it."""

import re
from collections.abc import Sequence

from bci_node.metadata.header import Column

_TRIGGER = re.compile(
    r"(ste|device)?trig(ger)?s?(stream|in|channel)?\d*|trg|sti(m(ulus)?)?(channel)?\d*|status"
    r"|markers?(channel|value(int)?|code)?|events?(code|id)?|digital(ios?|in)?\d*"
    r"|hardwaremarker|markerhardware"
)
_OTHER = re.compile(
    r"(acc(el(erometer)?)?|gyro?(scope)?|mag(netometer)?)(channel)?[xyz]?\d*|[xyz]dir"
    r"|(analog|digital)channel.*|notused|other\d*|marker(index|type)|interpolated?|rawcq"
    r"|(or|original)?timestamp.*|battery.*|fw(buffersize|clocktime)"
    r"|(sample|packet|package)?(count(er)?|index|number)|cnt|mkidx|time(stamps?)?|dt"
    r"|bat(tery)?(level)?|linkquality|valid(ation)?(indicator)?|(ste)?sync(pulse)?"
    r"|[hvlr]?(eog|ecg|ekg|emg).*|(left|right)?aux.*|(misc|resp|gsr|eda|ppg|temp|spo2|pulse|analog|bio)\d*"
    r"|respiration|temperature|impedances?|edfannotations|mag|grad|meg"
)
# BioSemi's spare inputs; but some amplifiers call all their EEG channels so.
_SPARE = re.compile(r"exg\d+|erg\d|plet")
# Emotiv's contact and signal quality, band power, motion and metrics, as in CQ_F3 or POW.F3.Beta.
_DERIVED = re.compile(r"(cq|eq|pow|mot|pm|fe|mc)[._ ]", re.IGNORECASE)
_NOT_VOLTS = ("s", "ms", "seconds", "milliseconds", "hz", "g", "percent", "ohm", "kohm", "kohms")
_UNTYPED = ("", "eeg", "unknown")


def name_key(text: str) -> str:
    """A column's or a field's name without case, spaces and signs."""
    return re.sub(r"[\W_]", "", text[:80].casefold())


def _names_another_sensor(text: str) -> bool:
    key = name_key(text)
    return bool(_TRIGGER.fullmatch(key) or _OTHER.fullmatch(key) or _DERIVED.match(text))


def eeg_columns(columns: Sequence[Column]) -> list[int]:
    """Labels are checked as well as types, since several bridges call every column EEG."""
    any_typed_eeg = any(name_key(column.type) == "eeg" for column in columns)
    eeg = [
        i
        for i, column in enumerate(columns)
        if (name_key(column.type) in _UNTYPED or not any_typed_eeg)
        and not _names_another_sensor(column.type)
        and not _names_another_sensor(column.label)
        and name_key(column.unit) not in _NOT_VOLTS
    ]
    return [i for i in eeg if not _SPARE.fullmatch(name_key(columns[i].label))] or eeg


def trigger_column(columns: Sequence[Column]) -> int | None:
    """The column that holds cue codes, if any."""
    keys = [name_key(column.label) for column in columns]
    found = [
        i
        for i, column in enumerate(columns)
        # RDA's MkIdx counts markers and does not hold their codes.
        if keys[i] != "mkidx"
        and (_TRIGGER.fullmatch(keys[i]) or _TRIGGER.fullmatch(name_key(column.type)))
    ]
    # LiveAmp's own input is one bit; Neuromag's STI 014 and STI101 sum its single lines.
    rank = {"devicetrigger": 1, "sti014": -1, "sti101": -1}
    rank |= {"hardwaremarker": 1, "markerhardware": 1}  # Emotiv's, beside its usual markers
    return min(found, key=lambda i: rank.get(keys[i], 0), default=None)
