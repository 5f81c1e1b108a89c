"""Markers: their many spellings, and the classes that they stand for."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import listed
from bci_node.metadata.cues import REJECTED_TRIAL
from bci_node.metadata.marker_fields import cue_of_text

MAX_CLASSES = 32

GRAZ_CODES = {
    "left": 769,
    "right": 770,
    "foot": 771,
    "feet": 771,
    "tongue": 772,
    "down": 774,
    "up": 780,
}
_OPENVIBE_CODES = {
    **{f"ovtk_gdf_{name}": code for name, code in GRAZ_CODES.items()},
    "ovtk_gdf_start_of_trial": 768,
    "ovtk_gdf_feedback_continuous": 781,
    "ovtk_gdf_cross_on_screen": 786,
    "ovtk_gdf_end_of_trial": 800,
}

# As a BioSemi with unused inputs spells the codes 1 to 255.
_HIGH_BYTE = range(0xFF01, 0x10000)


@lru_cache(maxsize=4096)
def marker_key(text: str) -> str:
    """A key that is equal for `S  1`, `Stimulus/S  1`, `mk7=S  1`, `1` and `1.000`."""
    text = unicodedata.normalize("NFKC", text)  # macOS and Windows spell an accent differently
    text = re.sub(r"(?i)^comment/(?=[{[])", "", text)
    key = " ".join(cue_of_text(text).replace("\0", " ").casefold().split())
    key = re.sub(r"^(mk[0-9]+ ?= ?)?((stimulus|comment|response) ?/ ?(?=.))?", "", key)
    if key in _OPENVIBE_CODES:
        return str(_OPENVIBE_CODES[key])
    if code := re.fullmatch(r"(?:s ?|(r) ?|\+)?([0-9]{1,18})(?:\.0*|,000+)?", key):
        number = int(code[2])
        return f"{code[1] or ''}{number & 0xFF if number in _HIGH_BYTE else number}"
    if re.fullmatch(r"-?[0-9]{1,18}\.[0-9]{1,30}(e[+-]?[0-9]{1,2})?", key):
        return f"{float(key):.15g}"
    return re.sub(r" ?, ?", ",", key).removesuffix(".")


def marks_bad(text: str, duration: float) -> bool:
    """MNE's `BAD_` spans, BrainVision's `Bad Interval`, an artifact, or GDF's rejected trial."""
    key = marker_key(text)
    if key in ("bad boundary", "bad_acq_skip"):  # seams, which are gaps
        return False
    spans = r"bad|art[ei]fact|reject" if duration > 0 else r"bad[_ ]"
    return key == REJECTED_TRIAL or re.match(spans, key) is not None


def plain_name(name: str) -> str:
    """`left` for a class called `Left hand`, `feet` for `both_feet`."""
    return re.sub(r"^both[ _-]?(?=.)|(?<=.)[ _-]?(hand|fist)$", "", name.casefold())


def graz_code(name: str) -> int | None:
    """The usual cue code of a class, if it has one."""
    return GRAZ_CODES.get(plain_name(name))


def marker_counts(markers: Iterable[str]) -> dict[str, int]:
    """Commonest first. Spellings are merged."""
    spellings: dict[str, str] = {}
    counts = Counter(spellings.setdefault(marker_key(text), cue_of_text(text)) for text in markers)
    return dict(counts.most_common())


def count_markers(markers: Iterable[str]) -> str:
    """The markers with their counts, for a message."""
    return listed([f"'{text[:48]}' ({n})" for text, n in marker_counts(markers).items()]) or "none"


@dataclass(frozen=True)
class ClassSpec:
    """The classes, in the user's order, and the markers that cue each."""

    names: tuple[str, ...]
    markers: tuple[tuple[str, ...], ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `left,right` or `left=T1,right=T2`. Repeat a name to give it a second marker."""
        entries = _entries(text)
        classes: dict[str, list[str]] = {}
        owners: dict[str, str] = {}
        for name, marker in entries:
            if not name or not name.isprintable() or not marker_key(marker or name) or marker == "":
                raise InputError(f"--classes '{text}' has an empty or unprintable part. {_USAGE}")
            name = next((known for known in classes if known.casefold() == name.casefold()), name)
            marker = marker or name
            if owners.setdefault(marker_key(marker), name) != name:
                raise InputError(f"--classes gives the marker '{marker}' to two classes.")
            classes.setdefault(name, []).append(marker)
            if len(classes) > MAX_CLASSES:
                raise InputError(f"--classes names more than {MAX_CLASSES} classes.")
        if len(classes) < 2:
            raise InputError(f"--classes '{text}' names one class only; two are needed. {_USAGE}")
        for name, marker in entries:
            code = str(graz_code(name) or "")
            if marker is None and code and name in classes and code not in owners:
                owners[code] = name
                classes[name].append(code)
        return cls(tuple(classes), tuple(tuple(markers) for markers in classes.values()))

    @cached_property
    def _labels(self) -> dict[str, int]:
        return {marker_key(m): k for k, markers in enumerate(self.markers) for m in markers}

    def label_of(self, marker: str) -> int | None:
        """The index of the class that a marker cues, in any spelling."""
        key = marker_key(marker)
        if key not in self._labels and "," in key and cue_of_text(marker) != marker:
            key = marker_key(key.partition(",")[0])  # as in {"event": "left", "code": 1}
        return self._labels.get(key)


_USAGE = "Write it as left,right or as left=T1,right=T2."


def _entries(text: str) -> list[tuple[str, str | None]]:
    """Split a class list into names and markers, where a marker may itself hold commas.

    A part without `=` continues the marker before it when it is a number, or when every marker
    has such a part (`a=cue,left,b=cue,right`); otherwise it is a class (`a=1,b=2,rest`).
    Double quotes around a marker settle the matter.
    """
    parts = [part.strip() for part in re.findall(r'(?:"[^"]*"|[^,])+', text) if part.strip()]
    mapped = ["=" in part for part in parts]
    followers = [i + 1 < len(parts) and not mapped[i + 1] for i in np.flatnonzero(mapped)]
    all_have_commas = len(followers) > 1 and all(followers)
    entries: list[tuple[str, str | None]] = []
    for part in parts:
        name, equals, marker = (piece.strip() for piece in part.partition("="))
        owner, before = entries[-1] if entries else ("", None)
        is_number = re.fullmatch(r"[-+]?[0-9.]+", part)
        if equals:
            entries.append((name, marker))
        elif before and not before.endswith('"') and (all_have_commas or is_number):
            entries[-1] = (owner, f"{before},{part}")
        else:
            entries.append((name, None))
    return [(name, marker and marker.strip('"')) for name, marker in entries]
