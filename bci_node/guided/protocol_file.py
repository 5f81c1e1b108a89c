"""Reading a protocol file: TOML, or what an editor or a spreadsheet has made of it."""

import difflib
import json
import math
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from bci_node.errors import InputError
from bci_node.recordings.text import read_text

_MOST_CHARACTERS = 20_000
_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " "})  # noqa: RUF001
_CLOSERS = ("]", '"""', "'''")
_TABLE = re.compile(r"\[([\w ]+)\]\s*(#.*)?")
_PAIR = re.compile(r'"?(?P<name>[\w -]+?)"? *(?P<sign>[=:;,\t]| (?=[0-9]))\s*(?P<value>.*)')
_QUOTED = re.compile(r"""(["'])(.*)\1[\s;]*(#.*)?""")
_YES_OR_NO = {"true": True, "yes": True, "on": True, "1": True}
_YES_OR_NO |= {"false": False, "no": False, "off": False, "0": False}


def read_protocol(path: Path) -> dict[str, Any]:
    """The fields of `Protocol` that the file sets."""
    text = read_text(path)
    try:
        if len(text) > _MOST_CHARACTERS:
            raise InputError("It is far longer than a protocol. Check the path.")
        if not (values := protocol_values(_parse(text))):
            raise InputError("It sets nothing. Write lines such as: trials = 30")
    except InputError as error:
        raise InputError(f"Cannot use the protocol {path}. {error}") from error
    return values


def protocol_values(given: Mapping[str, object]) -> dict[str, Any]:
    """Settings as people write them, in a file or as options, as fields of `Protocol`."""
    values: dict[str, Any] = {}
    for spelling, value in given.items():
        key = _key(spelling)
        if key == "protocol" and isinstance(value, dict):
            found = protocol_values(value)
        elif key not in _READERS:
            close = difflib.get_close_matches(key, _READERS, 1)
            hint = f"Is it {close[0]}?" if close else f"The settings are {', '.join(_READERS)}."
            raise InputError(f"There is no setting '{spelling}'. {hint}")
        else:
            read, wanted = _READERS[key]
            try:
                found = {key: read(value)}
            except (ValueError, OverflowError) as error:
                raise InputError(f"{key} is {value!r}, but must be {wanted}.") from error
        if twice := found.keys() & values.keys():
            raise InputError(f"{min(twice)} is set twice. Remove one of the two.")
        values |= found
    return values


def _key(spelling: str) -> str:
    return re.sub(r"[\s-]+", "_", spelling.strip().casefold())


def _parse(text: str) -> dict[str, Any]:
    """Valid TOML is taken as it is. Otherwise a line that is not TOML is read as a pair."""
    if _is_toml(text):
        return tomllib.loads(text)
    lines = enumerate(text.split("\n"), 1)
    document = ""
    for number, line in lines:
        if _is_remark(line):
            continue
        statement = _whole_statement(number, line, lines)
        if not statement and not document and _is_title(line):
            continue
        statement = statement or _as_toml(line)
        if not statement or not _is_toml(statement):
            raise InputError(
                f"Line {number} is not understood: {line.strip()[:80]}\n"
                "Write each setting as: name = value"
            )
        document += statement + "\n"
        if not _is_toml(document):
            raise InputError(f"Line {number} sets something twice: {line.strip()}")
    return tomllib.loads(document)


def _is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _whole_statement(number: int, line: str, later: Iterator[tuple[int, str]]) -> str | None:
    """The TOML that starts on this line, if any. A list or a long text takes `later` lines too."""
    if _is_toml(line):
        return line
    closer = next((end for end in _CLOSERS if _is_toml(f"{line}\n{end}")), None)
    if closer is None:
        return None
    for _, more in later:
        if closer != "]" or not _is_remark(more):
            line += "\n" + more
            if closer in more and _is_toml(line):
                return line
    raise InputError(f"The bracket or quotation mark on line {number} is never closed.")


def _tidy(line: str) -> str:
    """With plain quotation marks, and without a spreadsheet's empty cells."""
    return line.translate(_TYPOGRAPHY).strip().rstrip(";,\t ")


def _is_remark(line: str) -> bool:
    return not _tidy(line) or _tidy(line).startswith(("#", ";", "//", "```"))


def _is_title(line: str) -> bool:
    """Whether a line that comes before all settings is none itself, not even a misspelt one."""
    if _TABLE.fullmatch(_tidy(line)):
        return False
    pair = _PAIR.fullmatch(_tidy(line))
    return not pair or not (
        pair["sign"] == "=" or difflib.get_close_matches(_key(pair["name"]), _READERS, 1, 0.75)
    )


def _as_toml(line: str) -> str | None:
    """A table's heading, or a name with its value as text, for `_READERS` to make sense of."""
    if table := _TABLE.fullmatch(_tidy(line)):
        return f"[{json.dumps(table[1].strip())}]"
    if not (pair := _PAIR.fullmatch(_tidy(line))):
        return None
    quoted = _QUOTED.fullmatch(pair["value"])
    value = quoted[2] if quoted else pair["value"].partition("#")[0].rstrip("; \t")
    return " = ".join(json.dumps(part, ensure_ascii=False) for part in (pair["name"], value))


def _number(value: object) -> float:
    text = re.sub(r"\s*(s|sec|seconds)$", "", str(value).strip().casefold())
    if re.fullmatch(r"[1-9][0-9]*,[0-9]{3}", text):  # A thousand, or one?
        raise ValueError
    if not math.isfinite(number := float(text.replace(",", "."))):
        raise ValueError
    return number


def _whole(value: object) -> int:
    if not (number := _number(value)).is_integer():
        raise ValueError
    return int(number)


def _range(value: object) -> tuple[float, float]:
    if isinstance(value, list):
        parts = value
    elif isinstance(value, str):
        if re.fullmatch(r"\s*[0-9]+,[0-9]+\s*", value):  # A range, or one number?
            raise ValueError
        parts = re.split(r"\s*(?:[-–;]|to|,\s)\s*|(?<=[0-9])\s+(?=[0-9])", value.strip("[]() "))
        if len(parts) == 1 and "." in value:
            parts = parts[0].split(",")
    else:
        parts = [value]
    if len(parts) not in (1, 2):
        raise ValueError
    return _number(parts[0]), _number(parts[-1])


def _yes_or_no(value: object) -> bool:
    if (answer := _YES_OR_NO.get(str(value).strip().casefold())) is None:
        raise ValueError
    return answer


def _classes(value: object) -> str:
    """As --classes spells them."""
    if isinstance(value, dict):
        return ",".join(f'{name}="{marker}"' for name, marker in value.items())
    if isinstance(value, list):
        return ",".join(str(name).strip() for name in value)
    if not isinstance(value, str):
        raise ValueError
    if value.startswith("["):
        value = re.sub(r"""[\[\]"']""", "", value)
    return value if "=" in value and "," in value else re.sub(r"\s*[;,\t]\s*", ",", value.strip())


def _instructions(value: object) -> dict[str, str]:
    if not isinstance(value, dict) or not all(isinstance(text, str) for text in value.values()):
        raise ValueError
    return {name.strip(): " ".join(text.split()) for name, text in value.items() if text.strip()}


_SECONDS = (_number, "a number of seconds, such as 2.5")
_READERS: dict[str, tuple[Callable[[object], object], str]] = {
    "classes": (_classes, 'a list such as ["left", "right"]'),
    "trials": (_whole, "a whole number"),
    "relax_trials": (_whole, "a whole number"),
    "warm_up_trials": (_whole, "a whole number"),
    "runs": (_whole, "a whole number"),
    "ready_seconds": _SECONDS,
    "cross_seconds": _SECONDS,
    "cue_seconds": _SECONDS,
    "imagery_seconds": _SECONDS,
    "pause_seconds": (_range, "the shortest and the longest, with decimal points: [1.5, 2.5]"),
    "rest_seconds": _SECONDS,
    "break_seconds": _SECONDS,
    "feedback": (_yes_or_no, "true or false"),
    "tones": (_yes_or_no, "true or false"),
    "seed": (_whole, "a whole number"),
    "instructions": (_instructions, "the file's last table, with a sentence for each class"),
}
