"""What is wrong with a file that MNE fails on, or of which it reads a part and only warns."""

import gzip
import struct
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import mne
from scipy.io import loadmat

from bci_node.errors import InputError
from bci_node.recordings.brainvision_files import last_marked_sample
from bci_node.recordings.other_formats import FORMATS, help_for

_FIF = (".fif", ".fif.gz")
_USUAL = (*_FIF, ".edf", ".bdf", ".gdf", ".vhdr", ".ahdr", ".eeg", ".set")
_FIF_TAG = struct.Struct(">iIii")  # kind, type, size, next
_FIF_DIRECTORY_POINTER = 101


def check_whole(path: Path, raw: mne.io.BaseRaw) -> None:
    """Refuse a file that is cut short, though MNE has opened it."""
    name = path.name.lower()
    if name.endswith(_FIF) and any(_fif_is_cut(Path(part)) for part in raw.filenames if part):
        raise InputError("It is cut short. Copy or export it again.")
    # BrainVision states no length. In the other formats, a closing marker may follow the end.
    if name.endswith(".vhdr") and last_marked_sample(path) > raw.n_times:
        raise InputError(
            "It is cut short: some of its markers lie beyond the end of its signal. Copy its "
            ".eeg file again, or remove those markers from its .vmrk file."
        )


def why_unread(path: Path) -> str | None:
    """Why MNE has failed on a file; None if damage is the likeliest cause."""
    name = path.name.lower()
    if rare := help_for(path):
        return rare
    if not name.endswith(_USUAL):
        return f"Its file type is unknown. Give {FORMATS}."
    with suppress(Exception):  # A damaged file fails these looks too, in many ways.
        if name.endswith(".set") and _is_matlab_hdf5(path) and not find_spec("pymatreader"):
            return "It is in MATLAB's v7.3 format. Run `pip install pymatreader` to read that."
        if _holds_epochs(path):
            return (
                "It holds epochs, and a continuous recording is needed. Give the one they were "
                "cut from."
            )
    return None


def _is_matlab_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(10) == b"MATLAB 7.3"


def _holds_epochs(path: Path) -> bool:
    if path.suffix.lower() == ".set":
        fields = loadmat(path, variable_names=["EEG", "trials"], simplify_cells=True)
        return bool(fields.get("EEG", fields)["trials"] > 1)
    return path.name.lower().endswith(_FIF) and mne.what(path) in ("epochs", "evoked")


def _fif_is_cut(path: Path) -> bool:
    """Each tag says where the next one is: 0 for straight after it, and -1 for nowhere."""
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        while len(head := file.read(_FIF_TAG.size)) == _FIF_TAG.size:
            kind, _, size, following = _FIF_TAG.unpack(head)
            here = file.tell()
            if kind == _FIF_DIRECTORY_POINTER and int.from_bytes(file.read(4), signed=True) > 0:
                return False  # MNE has read the directory, which comes last.
            if (position := following or here + size) < here:
                return False
            file.seek(position)
    return True
