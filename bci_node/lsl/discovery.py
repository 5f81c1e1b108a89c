"""Finding streams. Names are compared here, since liblsl's queries break on an apostrophe."""

import re
import socket
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pylsl

from bci_node.errors import InputError
from bci_node.lsl.settings import where_we_look
from bci_node.metadata.header import StreamHeader, parse_header
from bci_node.metadata.layout import REQUESTS_SUFFIX, stream_role

# liblsl asks each of this computer's outlets only 0.5 s into a search. A search that ended at the
# first answer would hide a second amplifier.
SEARCH_SECONDS = 0.8

NODE_ID_PREFIX = "bci-node/"

_MAX_HEADERS = 200
_HEADERS: dict[str, StreamHeader] = {}


@dataclass(frozen=True)
class Found:
    """A stream that answered a search. Its header has no channel metadata until it is opened."""

    info: pylsl.StreamInfo
    header: StreamHeader

    def __str__(self) -> str:
        header = self.header
        rate = f"{header.sfreq:g} Hz" if header.sfreq else "irregular"
        return (
            f'"{header.name}" (type {header.type or "none"}, {header.n_columns} ch, {rate}, '
            f"source_id {header.source_id or 'none'}, on {header.hostname})"
        )


def list_streams(wait: float = SEARCH_SECONDS, containing: str = "") -> list[Found]:
    """Every stream that answers within `wait` seconds, by name.

    With `containing`, which must hold no apostrophe, only those with it in their name answer.
    """
    if containing:  # A minimum of 0 waits for the whole time.
        infos = pylsl.resolve_bypred(f"contains(name,'{containing}')", 0, wait)
    else:
        infos = pylsl.resolve_streams(wait)
    streams = []
    for info in infos:
        try:
            streams.append(Found(info, _header(info)))
        except InputError:
            continue  # Someone else's malformed stream must not hide the amplifier.
    return sorted(streams, key=lambda found: (found.header.name, found.header.uid))


def _header(info: pylsl.StreamInfo) -> StreamHeader:
    """Each header is read once, since pylsl never frees the text that `as_xml` gets from liblsl."""
    uid = info.uid()
    if (header := _HEADERS.get(uid)) is None:
        if len(_HEADERS) > _MAX_HEADERS:
            _HEADERS.clear()
        header = _HEADERS[uid] = parse_header(info.as_xml())
    return header


def named(streams: Sequence[Found], name: str) -> list[Found]:
    """The streams of this name, or failing that, of this source_id or uid."""
    by_name = [found for found in streams if found.header.name == name]
    return by_name or [
        found for found in streams if name in (found.header.source_id, found.header.uid)
    ]


def eeg_candidates(streams: Sequence[Found], name: str | None) -> list[Found]:
    """The streams that could be the EEG. One that the user names may be of any type."""
    matches = streams if name is None else named(streams, name)
    eeg = [found for found in matches if stream_role(found.header) == "eeg"]
    return eeg if eeg or name is None else list(matches)


def is_local(header: StreamHeader) -> bool:
    return header.hostname == socket.gethostname()


def identity(header: StreamHeader) -> tuple[str, str, str]:
    """What stays the same when a bridge restarts, and differs for another device."""
    source_id = re.sub(r"_SR-[\d.,]+$", "", header.source_id)  # BrainAmp's holds its rate.
    # OpenViBE draws a new id at each launch, and so does pylsl for a script that gives none.
    if header.type == "signal" or re.fullmatch(r"-?\d{16,20}", source_id):
        source_id = ""
    return header.hostname, header.name, source_id


def listing(streams: Sequence[Found]) -> str:
    return "".join(f"\n  {found}" for found in streams)


def several(candidates: Sequence[Found], option: str = "--stream") -> InputError:
    return InputError(
        f"Several streams could be meant:{listing(candidates)}\n"
        f"Choose one with {option}, by its name or its source_id."
    )


def no_eeg_yet(streams: Sequence[Found], name: str | None) -> str:
    what = "EEG stream" if name is None else f'stream named "{name}"'
    others = [found for found in streams if not found.header.source_id.startswith(NODE_ID_PREFIX)]
    others = [found for found in others if not found.header.name.endswith(REQUESTS_SUFFIX)]
    seen = f" Found instead:{listing(others)}." if others else ""
    return " ".join(f"No {what} found yet.{seen} {where_we_look()}".split())


def find_eeg(name: str | None = None, timeout: float = 5.0) -> Found:
    """The one EEG stream, or the one of this name."""
    what = "EEG stream" if name is None else f'stream named "{name}"'
    return _find_one(lambda streams: eeg_candidates(streams, name), what, "--stream", timeout)


def find_markers(name: str, timeout: float = 5.0) -> Found:
    """The marker stream of this name."""

    def select(streams: Sequence[Found]) -> list[Found]:
        return named([found for found in streams if stream_role(found.header) != "eeg"], name)

    return _find_one(select, f'marker stream named "{name}"', "--markers", timeout)


def _find_one(
    select: Callable[[Sequence[Found]], list[Found]], what: str, option: str, timeout: float
) -> Found:
    deadline = time.monotonic() + timeout
    while not (candidates := select(streams := list_streams())):
        if time.monotonic() >= deadline:
            seen = f"These were found:{listing(streams)}" if streams else "Is its program running?"
            raise InputError(f"No {what} was found. {seen}\n{where_we_look()}")
    if len(candidates) > 1:
        raise several(candidates, option)
    return candidates[0]
