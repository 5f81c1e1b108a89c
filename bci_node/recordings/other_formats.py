"""Naming a sound file that cannot be read as it is, and what would help."""

from importlib.util import find_spec
from pathlib import Path

from bci_node.errors import InputError

FORMATS = (
    "XDF, BrainVision, EDF, BDF, GDF, FIF, EEGLAB, BCI2000, g.Recorder's HDF5 or a table as text"
)
_AS_EDF = "export it as EDF or BrainVision"
_AS_TEXT = "Save it as CSV, with a column for each channel."
_MATLAB = (
    "a MATLAB file, whose variables follow no fixed layout",
    "Save it as CSV, with a column for each channel and one of markers (`writematrix`), or as "
    "an EEGLAB .set.",
)
_ARCHIVE = ("an archive", "Unpack it, and name the recordings in it.")
_NUMPY = ("a NumPy or Python file, which has no fixed layout", _AS_TEXT)
_UNREAD = {
    ".ov": (
        "OpenViBE's own format",
        "Convert it to CSV, GDF or EDF with `openvibe-convert`, or with a writer box in Designer.",
    ),
    ".mat": _MATLAB,
    ".bcrx": ("a g.tec project file", "Export it from its program as HDF5, CSV or EDF."),
    ".easy": ("Neuroelectrics' text format", "Give the .edf or .nedf file of the same recording."),
    ".nwb": ("a Neurodata Without Borders file", f"Open it with pynwb, and {_AS_EDF}."),
    ".acq": ("a BIOPAC file", f"Open it in AcqKnowledge, and {_AS_EDF}."),
    ".poly5": ("a TMSi file", f"Open it in TMSi's software, and {_AS_EDF}."),
    ".trc": ("a Micromed file", f"Open it in Micromed's software, and {_AS_EDF}."),
    ".bci": ("a model", "Give a recording here."),
    **dict.fromkeys((".xlsx", ".xlsm", ".xls", ".ods"), ("a spreadsheet", _AS_TEXT)),
    **dict.fromkeys((".npy", ".npz", ".pkl", ".parquet"), _NUMPY),
    **dict.fromkeys((".zip", ".7z", ".rar", ".tar", ".tgz"), _ARCHIVE),
}
# MNE reads these, some with the help of a package.
_WITH_MNE = {
    **dict.fromkeys((".cdt", ".dap", ".rs3", ".cef", ".dpa"), ("a Curry file", "curryreader")),
    ".dat": ("not from BCI2000 or BrainVision, so it may be a Curry file", "curryreader"),
    ".cnt": ("a Neuroscan or ANT Neuro file", "antio"),
    ".nedf": ("a Neuroelectrics file", "defusedxml"),
    ".mff": ("an EGI file", "mffpy"),
    ".mefd": ("a MEF3 file", "pymef"),
    ".mat": ("a FieldTrip file", "pymatreader"),
}


def is_named_format(path: Path) -> bool:
    return path.suffix.lower() in _UNREAD


def refuse_unread(path: Path) -> None:
    """Refuse a format that nothing here reads. Of MATLAB's files, MNE reads FieldTrip's."""
    suffix = path.suffix.lower()
    if suffix in _UNREAD and not (suffix == ".mat" and _is_fieldtrip(path)):
        raise InputError("It is {}. {}".format(*_UNREAD[suffix]))


def _is_fieldtrip(path: Path) -> bool:
    from scipy.io import loadmat, whosmat

    try:
        if ("data", (1, 1), "struct") not in whosmat(path):
            return False
        return {"trial", "label"} <= {*loadmat(path, variable_names="data")["data"].dtype.names}
    except Exception:  # scipy fails on other versions of the format in many ways
        return False


def missing_package(path: Path) -> str | None:
    name, package = _WITH_MNE.get(path.suffix.lower(), ("", ""))
    if not package or find_spec(package):
        return None
    return f"It is {name}. Run `pip install {package}` to read that, or {_AS_EDF}."


def help_for(path: Path) -> str | None:
    """For a file that MNE has failed on, if its format is one of the rarer ones."""
    if (known := _WITH_MNE.get(path.suffix.lower())) is None:
        return None
    unread = f"It is {known[0]}, of a kind that MNE cannot read. In its own program, {_AS_EDF}."
    return missing_package(path) or unread
