"""The `.bci` file: a zip of one JSON document and plain arrays. Nothing in it is executed."""

import io
import json
import math
import os
import uuid
import zipfile
import zlib
from dataclasses import asdict, fields
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from bci_node.decoding.choice import USUAL_BOUND
from bci_node.decoding.earlier import home_of, keep
from bci_node.decoding.model import Model
from bci_node.decoding.model_paths import absolute_paths, relative_paths
from bci_node.decoding.trade_off import TradeOff
from bci_node.decoding.validation import model_problem
from bci_node.errors import InputError

FORMAT = "bci-node model"
VERSION = 2
MAX_UNPACKED_BYTES = 256 * 2**20

_DOCUMENT = "model.json"
_MAX_DOCUMENT_BYTES = 4 * 2**20
_ARRAYS = tuple(item.name for item in fields(Model) if "axes" in item.metadata)
_VALUES = tuple(item.name for item in fields(Model) if "axes" not in item.metadata)
# All the ways in which zipfile, json and numpy report bytes that make no sense.
_UNREADABLE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    OSError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    TokenError,
    TypeError,
    ValueError,
)


def check_destination(path: Path, force: bool = False) -> None:
    """Refuse, before any work is done, a path that `save_model` would refuse."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --out a file name, such as person.bci.")
    if path.exists() and not force:
        raise InputError(f"{path} already exists. Choose another --out, or add --force.")
    if path.exists() and path.suffix.casefold() != ".bci" and not zipfile.is_zipfile(path):
        raise InputError(f"{path} is not a model, so --force will not replace it. Change --out.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Make it, or change --out.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"The folder {path.parent} cannot be written to. Choose another --out.")


def model_document(model: Model, path: Path | None = None) -> dict[str, Any]:
    """All of a model but its arrays; with `path`, as a file there has it."""
    values = {name: getattr(model, name) for name in (*_VALUES, "threshold")}
    values["trade_off"] = model.trade_off and asdict(model.trade_off)
    if path:
        values["provenance"] = relative_paths(model.provenance, home_of(path))
    return {"format": FORMAT, "version": VERSION} | values


def save_model(model: Model, path: str | Path, force: bool = False) -> None:
    """Write a model to a file, atomically.

    Parameters
    ----------
    model : Model
        From `calibrate` or `load_model`.
    path : path
        The file, such as "anna.bci".
    force : bool, default=False
        Replace an existing model, which is then kept for `bci-node undo`.

    Raises
    ------
    InputError
        If the file exists or cannot be written.
    """
    write_model(model, Path(path), force, keep_earlier=True)


def write_model(model: Model, path: Path, force: bool, keep_earlier: bool) -> None:
    check_destination(path, force)
    if problem := model_problem(model):
        raise InputError(f"The model cannot be saved: {problem}. Check the options and the data.")
    document = model_document(model, path)
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr(_DOCUMENT, json.dumps(document, indent=1, allow_nan=False))
                for name in _ARRAYS:
                    with archive.open(f"{name}.npy", "w") as member:
                        np.save(member, np.ascontiguousarray(getattr(model, name), dtype="<f8"))
            file.flush()
            os.fsync(file.fileno())
        if keep_earlier and path.exists():
            keep(path)
        temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} could not be written: {error.strerror}. Free some space, or change --out."
        ) from error
    finally:
        temporary.unlink(missing_ok=True)


def load_model(path: str | Path) -> Model:
    """Read a model of this release or any earlier one. Nothing in the file is executed.

    Parameters
    ----------
    path : path
        A `.bci` file.

    Returns
    -------
    model : Model
        Its attributes are the file's fields, such as `classes`, `channels`, `sfreq`, `thresholds`
        and `estimate`. docs/model-format.md lists them.

    Raises
    ------
    InputError
        Saying what is wrong with the file.
    """
    path = Path(path)
    try:
        with path.open("rb") as file:
            start = file.read(2)
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"{path} cannot be opened: {cause}. Check the path.") from error
    if start != b"PK":
        raise _foreign(path) if start else _damaged(path, "the file is empty")
    try:
        with zipfile.ZipFile(path) as archive:
            values = _values(_migrated(_read_document(path, archive)))
            values["provenance"] = absolute_paths(values["provenance"], home_of(path))
            arrays: dict[str, Any] = {name: _read_array(archive, name) for name in _ARRAYS}
    except KeyError as error:
        raise _damaged(path, f"a part is missing ({error})") from error
    except _UNREADABLE as error:
        raise _damaged(path, f"it is cut short or corrupt ({error})") from error
    model = Model(**values, **arrays)
    if problem := model_problem(model):
        raise _damaged(path, problem)
    return model


def _read_document(path: Path, archive: zipfile.ZipFile) -> dict[str, Any]:
    if _DOCUMENT not in archive.namelist():
        raise _foreign(path)
    members = archive.infolist()
    if (
        sum(member.file_size for member in members) > MAX_UNPACKED_BYTES
        or archive.getinfo(_DOCUMENT).file_size > _MAX_DOCUMENT_BYTES
    ):
        raise InputError(
            f"{path} unpacks to more than a model may: {MAX_UNPACKED_BYTES >> 20} MB in all, "
            f"{_MAX_DOCUMENT_BYTES >> 20} MB of JSON. Check that it came from `bci-node calibrate`."
        )
    text = _read_member(archive, _DOCUMENT)
    document = json.loads(text, parse_float=_finite, parse_constant=_finite)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise _foreign(path)
    version = document["version"]
    if type(version) is not int or version < 1:
        raise _damaged(path, "its format version is not a whole number from 1")
    if version > VERSION:
        raise InputError(
            f"{path} was made by a newer bci-node (model format {version}; this one reads up to "
            f"{VERSION}). Upgrade bci-node."
        )
    return document


def _migrated(document: dict[str, Any]) -> dict[str, Any]:
    """The document of any earlier format, as this one has it."""
    if document["version"] < 2:
        thresholds = [document["threshold"]] * len(document["classes"])
        document |= {"thresholds": thresholds, "trade_off": None, "choice_bound": USUAL_BOUND}
    return document


def _values(document: dict[str, Any]) -> dict[str, Any]:
    values = {name: _frozen(document[name]) for name in _VALUES}
    if (table := document["trade_off"]) is not None:
        values["trade_off"] = TradeOff(*(_frozen(table[item.name]) for item in fields(TradeOff)))
    return values


def _read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """Unpacks no more than the declared size, which is the one checked against the limit."""
    info = archive.getinfo(name)
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} has an unknown compression")
    with archive.open(info) as member:
        return member.read(info.file_size)


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Unlike `np.load`, allocates nothing on the word of the array's header."""
    content = io.BytesIO(_read_member(archive, f"{name}.npy"))
    if np.lib.format.read_magic(content) != (1, 0):
        raise ValueError(f"{name} is not a plain array")
    shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(content)
    if fortran_order or dtype != np.dtype("<f8"):
        raise ValueError(f"{name} is not an array of float64 in C order")
    return np.frombuffer(content.read(), dtype).reshape(shape)


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is not a finite number")
    return number


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _foreign(path: Path) -> InputError:
    return InputError(f"{path} is not a bci-node model. Make one with `bci-node calibrate`.")


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged: {cause}. Restore a copy, or calibrate again from the recording."
    )
