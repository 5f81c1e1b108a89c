"""The cue in a marker of several fields, among the counters and clocks that make each unique."""

import ast
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from bci_node.metadata.column_kinds import name_key

# In order of preference.
_CUE = re.compile(
    r"(?:marker|trial|event)?(?:(cue|class|label|condition|target|direction|side|hand|arrow)"
    r"|(task|stim|stimulus)|(value|code|marker|trigger))(?:name|label|code|value|id)?"
)
_PHASE = re.compile(r"(marker|trial|event)?(event|type|name|phase|state|status|action|kind)")
_BOOKKEEPING = re.compile(
    r".*(time|timestamp|index|count|counter|number|duration|latency|onset)(s|ms|sec)?|.*(id|idx)"
    r"|(n|num)?(trial|block|run|session|subject|participant|frame|sample)s?(n|no|nr|num)?"
    r"|time.*|ts?|n|i|seq|lsl|clock|date"
)
# What a program calls the moment of the cue.
_AT_CUE = re.compile(
    r"(show|cue|stim|stimulus|marker|trigger|event|arrow|trial|task|mi|(motor)?imagery|class|label"
    r"|on|onset|shown|start|started|begin)*"
)
_ANSWER = re.compile(r"predict|result|respon|feedback|decod|classif|output|end|stop")
_PAIR = re.compile(r"\s*(\w[\w ]{0,30}?)\s*[=:]\s*([^=:]*?)\s*")
_MAX_CHARACTERS = 4000

Fields = list[tuple[str, str]]


def cue_of_text(text: str) -> str:
    """`left` for `{"trial": 3, "cue": "left"}` or `trial=3;cue=left`. Other text is unchanged."""
    if len(text) > _MAX_CHARACTERS:
        return text
    if text.lstrip()[:1] in ("{", "["):
        return cue_of_fields(_structured(text.strip())) or text
    pairs = [_PAIR.fullmatch(part) for part in re.split(r"[;,|&]", text.strip(" ;"))]
    if len(pairs) > 1 and all(pairs):
        return cue_of_fields([(pair[1], pair[2]) for pair in pairs if pair]) or text
    return text


def cue_of_fields(fields: Sequence[tuple[str, str]]) -> str:
    """Fields are a name, which may be empty, and a value.

    A phase other than the cue's stays in, as in `end,left`, so that it is not taken for a cue.
    """
    named = [(name_key(name), value) for name, value in fields if value.strip()]
    telling = [(name, value) for name, value in named if not _is_bookkeeping(name, value)] or named
    plain = [(n, v) for n, v in telling if not (n and _AT_CUE.fullmatch(name_key(v)))] or telling
    ranked = [(found.lastindex, v) for n, v in plain if (found := _CUE.fullmatch(n))]
    if not ranked:
        return ",".join(f"{n},{v}" if _ANSWER.match(n) else v for n, v in plain)
    phases = [v for n, v in plain if _PHASE.fullmatch(n) and not _is_number(v)]
    cue = min(ranked, key=lambda pair: pair[0] or 0)[1]
    return ",".join(dict.fromkeys([*phases, cue]))


def _is_number(value: str) -> bool:
    return re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?(e[-+]?[0-9]+)?", value.strip()) is not None


def _is_bookkeeping(name: str, value: str) -> bool:
    if _CUE.fullmatch(name):
        return False
    is_clock = _is_number(value) and not (abs(float(value)) < 1e6 and float(value).is_integer())
    return is_clock or (name != "eventid" and _BOOKKEEPING.fullmatch(name) is not None)


def _structured(text: str) -> Fields:
    """JSON, or a dict as Python prints it."""
    for parse in (json.loads, ast.literal_eval):
        if parse is json.loads or "\\" not in text:  # Python warns of odd escapes.
            try:
                return list(_flat("", parse(text)))
            except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                continue
    return []


def _flat(name: str, value: Any) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _flat(str(key), inner)
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _flat(name, inner)
    elif value is not None:
        yield name, str(value)
