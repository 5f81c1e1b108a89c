"""Finding the other two files of a BrainVision header, which renaming leaves it wrong about."""

import filecmp
import re
from pathlib import Path

from bci_node.metadata.limits import MAX_HEADER_CHARACTERS

_PARTS = {
    "DataFile": ("data_fname", (".eeg", ".dat", ".seg")),
    "MarkerFile": ("marker_fname", (".vmrk",)),
}


def renamed_parts(header: Path, notes: list[str]) -> dict[str, str]:
    """MNE's `overrides` for parts that are missing under their stated names, but have its name."""
    with header.open("rb") as file:
        content = file.read(MAX_HEADER_CHARACTERS)
    text = content.decode("utf-8" if b"UTF-8" in content else "cp1252", "replace")
    overrides = {}
    for key, (override, suffixes) in _PARTS.items():
        if not (found := re.search(rf"(?mi)^{key} *= *([^\0\r\n]*[^\0\s])", text)):
            continue
        stated = header.parent / found[1][:250]
        beside = (header.with_suffix(s) for suffix in suffixes for s in (suffix, suffix.upper()))
        if (own := next((path for path in beside if path.is_file()), None)) is None:
            continue
        if not stated.is_file():
            overrides[override] = str(own.absolute())
            notes.append(
                f"Its header names {stated.name}, which is missing, so {own.name} was read."
            )
        elif not stated.samefile(own) and not filecmp.cmp(stated, own, shallow=False):
            notes.append(
                f"Its header names {stated.name}, which was read, and not {own.name}. If the "
                f"files were renamed, correct {key} in {header.name}."
            )
    return overrides
