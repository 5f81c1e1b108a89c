"""The models that were replaced: `anna.earlier/1.bci`, `2.bci` and so on, beside `anna.bci`."""

import re
import shutil
from pathlib import Path

from bci_node.errors import InputError

_FOLDER = ".earlier"
_UNDONE = "undone-"
_COMPANIONS = (".html", ".trials.tsv")


def companion(model: Path, suffix: str) -> Path:
    """`anna.html` for `anna.bci`."""
    return model.with_name(
        (model.stem if model.suffix.casefold() == ".bci" else model.name) + suffix
    )


def home_of(model: Path) -> Path:
    """The folder that a model's paths start from: for a kept copy, the one that it came from."""
    folder = model.resolve().parent
    return folder.parent if folder.suffix == _FOLDER and _number(model) else folder


def earlier_models(model: Path, prefix: str = "") -> list[Path]:
    """The newest first."""
    found = companion(model, _FOLDER).glob("*.bci")
    return sorted(
        (p for p in found if p.stem == f"{prefix}{_number(p)}"), key=_number, reverse=True
    )


def keep(model: Path, prefix: str = "") -> Path:
    """Copy a model that is about to be replaced, with its report. Raises `OSError`."""
    number = max(map(_number, earlier_models(model, prefix)), default=0) + 1
    copy = companion(model, _FOLDER) / f"{prefix}{number}.bci"
    copy.parent.mkdir(exist_ok=True)
    for suffix in _COMPANIONS:
        if companion(model, suffix).is_file():
            shutil.copy2(companion(model, suffix), companion(copy, suffix))
    # A copy that a full disk cut short must not pass for a model.
    Path(shutil.copy2(model, copy.with_suffix(".tmp"))).replace(copy)
    return copy


def to_restore(model: Path, redo: bool = False) -> Path:
    if found := earlier_models(model, _UNDONE * redo):
        return found[0]
    raise InputError(
        f"There is nothing to {'redo' if redo else 'undo'}: {companion(model, _FOLDER)} holds no "
        f"{'undone' if redo else 'earlier'} model.{'' if model.exists() else ' Check the path.'}"
    )


def restore(model: Path, redo: bool = False) -> Path | None:
    """Put the earlier model back, or the last one undone. Returns where the present one went."""
    wanted = to_restore(model, redo)
    try:
        aside = keep(model, "" if redo else _UNDONE) if model.exists() else None
        wanted.replace(model)
        for suffix in _COMPANIONS:
            if companion(wanted, suffix).is_file():
                companion(wanted, suffix).replace(companion(model, suffix))
            elif aside:
                companion(model, suffix).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{error.filename} could not be moved: {error.strerror}. Close any program that has "
            f"it open, and look at the model with `bci-node inspect {model}`."
        ) from error
    return aside


def _number(copy: Path) -> int:
    found = re.fullmatch(f"(?:{_UNDONE})?([1-9][0-9]*)", copy.stem)
    return int(found[1]) if found else 0
