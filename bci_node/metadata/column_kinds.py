"""Telling EEG from the other columns that bridges and files put beside it."""

import re
from collections.abc import Sequence

from bci_node.metadata.header import Column

_TRIGGER = re.compile(
    r"(ste|device)?trig(ger)?s?(stream|in|channel)?\d*|trg|sti(m(ulus)?)?(channel)?\d*|status"
    r"|markers?|events?|digital(ios?|in)?\d*"
)
_OTHER = re.compile(
    r"(acc(el(erometer)?)?|gyro?(scope)?|mag(netometer)?)[xyz]?\d*|[xyz]dir"
    r"|(sample|packet|package)?(count(er)?|index|number)|cnt|mkidx|time(stamps?)?|dt"
    r"|bat(tery)?(level)?|linkquality|valid(ation)?(indicator)?|(ste)?sync(pulse)?"
    r"|[hvlr]?(eog|ecg|ekg|emg).*|(left|right)?aux.*|(misc|resp|gsr|eda|ppg|temp|spo2|pulse|analog|bio)\d*"
    r"|respiration|temperature|impedances?|edfannotations|mag|grad|meg"
)
# BioSemi's spare inputs; but some amplifiers call all their EEG channels so.
_SPARE = re.compile(r"exg\d+|erg\d|plet")
_UNTYPED = ("", "eeg", "unknown")


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text[:80].casefold())


def _names_another_sensor(text: str) -> bool:
    return bool(_TRIGGER.fullmatch(_key(text)) or _OTHER.fullmatch(_key(text)))


def eeg_columns(columns: Sequence[Column]) -> list[int]:
    """Labels are checked as well as types, since several bridges call every column EEG."""
    any_typed_eeg = any(_key(column.type) == "eeg" for column in columns)
    eeg = [
        i
        for i, column in enumerate(columns)
        if (_key(column.type) in _UNTYPED or not any_typed_eeg)
        and not _names_another_sensor(column.type)
        and not _names_another_sensor(column.label)
    ]
    return [i for i in eeg if not _SPARE.fullmatch(_key(columns[i].label))] or eeg


def trigger_column(columns: Sequence[Column]) -> int | None:
    """The column that holds cue codes, if any."""
    keys = [_key(column.label) for column in columns]
    found = [
        i
        for i, column in enumerate(columns)
        # RDA's MkIdx counts markers and does not hold their codes.
        if keys[i] != "mkidx"
        and (_TRIGGER.fullmatch(keys[i]) or _TRIGGER.fullmatch(_key(column.type)))
    ]
    # LiveAmp's own input is one bit; Neuromag's STI 014 and STI101 sum its single lines.
    rank = {"devicetrigger": 1, "sti014": -1, "sti101": -1}
    return min(found, key=lambda i: rank.get(keys[i], 0), default=None)
