"""The paths of a model's recordings and options: absolute in memory, and relative in its file.

So a person's folder can be moved, or copied to another computer. No path is opened here.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any


def relative_paths(provenance: Any, home: Path) -> Any:
    def relative(path: str) -> str:
        try:
            return Path(os.path.relpath(path, home)).as_posix()
        except ValueError:  # It is on another drive.
            return path

    return _in_provenance(provenance, relative)


def absolute_paths(provenance: Any, home: Path) -> Any:
    return _in_provenance(provenance, lambda path: os.path.normpath(home / path))


def _in_provenance(provenance: Any, change: Callable[[str], str]) -> Any:
    if not isinstance(provenance, dict):  # The validation says so.
        return provenance
    parts = provenance.keys() & {"recordings", "options"}
    return provenance | {key: _changed(provenance[key], change) for key in parts}


def _changed(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, list):
        return [_changed(item, change) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: change(item) if key == "path" and isinstance(item, str) else _changed(item, change)
        for key, item in value.items()
    }
