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
    overrides = {}
    for key, (override, _) in _PARTS.items():
        stated, own = _part(header, key)
        if stated is None or own is None:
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


def last_marked_sample(header: Path) -> int:
    """Counting from 0, by the marker file that is read."""
    found = (path for path in _part(header, "MarkerFile") if path and path.is_file())
    if (markers := next(found, None)) is None:
        return 0
    positions = re.findall(rb"(?mi)^Mk\d+=[^,\n]*,[^,\n]*, *(\d{1,18})", markers.read_bytes())
    return max(map(int, positions), default=1) - 1


def _part(header: Path, key: str) -> tuple[Path | None, Path | None]:
    """The file that the header names, and the one of that kind which has the header's name."""
    with header.open("rb") as file:
        content = file.read(MAX_HEADER_CHARACTERS)
    text = content.decode("utf-8" if b"UTF-8" in content else "cp1252", "replace")
    if not (found := re.search(rf"(?mi)^{key} *= *([^\0\r\n]*[^\0\s])", text)):
        return None, None
    beside = (header.with_suffix(s) for suffix in _PARTS[key][1] for s in (suffix, suffix.upper()))
    return header.parent / found[1][:250], next((path for path in beside if path.is_file()), None)
