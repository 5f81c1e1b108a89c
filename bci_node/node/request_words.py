"""The words of a request."""

from typing import NamedTuple

from bci_node.decoding.choice import CHOICE_SECONDS, check_seconds
from bci_node.errors import InputError
from bci_node.lsl.requests import MAX_REQUEST_BYTES

USAGE = "pause, resume, false-rate N, threshold CLASS X, paced, self-paced, choose [SECONDS]"


class Request(NamedTuple):
    verb: str
    number: float = 0.0
    class_name: str = ""


def parse_request(text: str) -> Request:
    """Raises `InputError` for what no model could take."""
    if len(text.encode(errors="replace")) > MAX_REQUEST_BYTES:
        raise InputError(f"A request has at most {MAX_REQUEST_BYTES} bytes.")
    verb, *words = text.split() or [""]
    match verb := verb.casefold(), words:
        case "pause" | "resume" | "paced" | "self-paced", []:
            return Request(verb)
        case "choose", []:
            return Request(verb, CHOICE_SECONDS)
        case "choose", [seconds]:
            return Request(verb, check_seconds(_number(seconds)))
        case "false-rate", [rate]:
            return Request(verb, _number(rate))
        case "threshold", [*name, level] if name:
            return Request(verb, _number(level), " ".join(name))
    raise InputError(f"The requests are: {USAGE}.")


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError("It must end with a number, such as 0.5.") from None
