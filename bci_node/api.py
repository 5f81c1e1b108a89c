"""The product from Python. The commands call these functions too."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TypeAlias

from bci_node.decoding.model import Model
from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings import read
from bci_node.recordings.recording import Recording
from bci_node.training.scoring import evaluation
from calibration.errors import CalibrationError

if TYPE_CHECKING:
    from mne.io import BaseRaw

    # Fitting needs scikit-learn, which is slow to load, and which `evaluate` does without.
    from bci_node.training.fitting.result import Calibration
    from bci_node.training.settings import FitSettings

Source: TypeAlias = "str | PathLike[str] | BaseRaw | Recording"
Classes: TypeAlias = str | Sequence[str] | Mapping[str, Any] | ClassSpec

# The options go by their flags' names.
_RENAMED = {"pairs": "n_pairs", "window": "window_seconds", "param": "params"}


def read_recording(
    path: "str | PathLike[str] | BaseRaw",
    *,
    channels: str | Sequence[str] | None = None,
    exclude: str | Sequence[str] | None = None,
    labels: str | Sequence[str] | None = None,
    unit: str | None = None,
    rate: float | None = None,
    keep_bad: bool = False,
    stream: str | None = None,
    markers: str | None = None,
    events: str | PathLike[str] | None = None,
) -> Recording:
    """Read the EEG and the cues of a recording, in any format that `bci-node calibrate` takes.

    Parameters
    ----------
    path : path or mne.io.Raw
        The file. A Raw is not changed.
    channels, exclude : list of str, optional
        The channels to take, or to leave out.
    labels : list of str, optional
        Names for channels that have none.
    unit : str, optional
        The samples' unit, such as "uV", where the file's is missing or wrong.
    rate : float, optional
        The sampling rate in Hz, where the file's is missing or wrong.
    keep_bad : bool, default=False
        Ignore the file's marks of bad channels, spans and trials.
    stream, markers : str, optional
        Which stream of an XDF file holds the EEG; which stream or column holds the cues.
    events : path, optional
        A table of cues, in place of the file's own.

    Returns
    -------
    recording : Recording
        Has `data` (n_channels, n_times) in microvolts, `sfreq`, `labels`, `events` (each with
        `onset` in seconds, `text` and `duration`), and `notes` on how it was read.

    Raises
    ------
    InputError
        If it cannot be read. The message names the cause and the next step.
    """
    first, second, third = map(_comma_list, (channels, exclude, labels))
    options = ChannelOptions.parse(first, second, third, unit, rate, keep_bad)
    table = None if events is None else Path(events)
    if isinstance(path, str | PathLike):
        return read.read_recording(
            Path(path), options, stream=stream, markers=markers, events=table
        )
    if stream or markers:
        raise InputError("stream and markers choose among a file's streams. Leave them out.")
    return read.read_raw(path, options, table)


def calibrate(
    recordings: "Source | Iterable[Source]", classes: Classes | None = None, **options: Any
) -> Model:
    """Fit a model to a person, as `bci-node calibrate` does.

    What the command would warn of comes as a `UserWarning`.

    Parameters
    ----------
    recordings : path, mne.io.Raw or Recording, or a list of them
        In time order, continuous and unfiltered: the decoder has causal filters of its own.
    classes : list of str, or dict
        The classes' names, if the markers are those: `["left", "right"]`. Or each name's marker,
        or markers: `{"left": "T1", "right": "T2"}`. The model keeps this order. bci-node's own
        recordings need none.
    **options
        The command's flags, with their defaults: `method="auto"`, `params={}`, `band=(8, 30)`,
        `interval=(0.5, 2.5)`, `pairs=3`, `window=1.0`, `update_rate=25`, `average="mean"`,
        `ranking="eigenvalue"`, `scale="variance"`, `rest=None`, `false_rate=1.0`, `others=()`,
        `noise=None` and `montage=None`.

    Returns
    -------
    model : Model
        For `save_model`, `evaluate`, `run_node` and `Decoder`. Its `estimate` is a dict of the
        cross-validated figures.

    Raises
    ------
    InputError
        If the recordings or the options cannot be used.
    """
    fitted = calibration_of(recordings, classes, _settings(options))
    for warning in fitted.warnings:
        warnings.warn(warning, stacklevel=2)
    return fitted.model


def calibration_of(
    recordings: "Source | Iterable[Source]",
    classes: Classes | None,
    settings: "FitSettings",
    progress: Callable[[str, float], None] | None = None,
) -> "Calibration":
    """What `calibrate` does, with the evidence that the command's report shows."""
    from bci_node.training.fitting.fit import fit_model
    from bci_node.training.lineage.options import own_classes

    given = _recordings(recordings)
    spec, rest = own_classes(given) if classes is None else (_classes(classes), None)
    try:
        return fit_model(given, spec, replace(settings, rest=settings.rest or rest), progress)
    except CalibrationError as error:
        raise InputError(str(error)) from error


def evaluate(
    model: Model,
    recordings: "Source | Iterable[Source]",
    classes: Classes | None = None,
    *,
    adapt: bool = True,
    false_rate: float | None = None,
    paced: bool = False,
    progress: Callable[[float], None] = lambda _: None,
) -> SimpleNamespace:
    """Stream recordings through the live decoder and score it, as `bci-node evaluate` does.

    Parameters
    ----------
    model : Model
        From `calibrate` or `load_model`.
    recordings : path, mne.io.Raw or Recording, or a list of them
        They are played in this order, and the adaptation carries on from one to the next.
    classes : list of str or dict, optional
        As in `calibrate`, if these recordings use other markers than the calibration's.
    adapt : bool, default=True
        Follow the signal's drift, without labels.
    false_rate : float, optional
        False commands a minute at rest, from 0.1 to 30, in place of the calibration's.
    paced : bool, default=False
        Ask for a choice at every cue.
    progress : callable, optional
        Called with the fraction done.

    Returns
    -------
    result : SimpleNamespace
        Has the fields of `evaluate --json` as attributes: `trials`, `accuracy`, `kappa`,
        `per_trial`, `commands`, `warnings` and the rest. `vars(result)` gives them as a dict.

    Raises
    ------
    InputError
        If a recording has no cues, or does not fit the model.
    """
    spec = None if classes is None else _classes(classes)
    result = evaluation.evaluate(
        model, _recordings(recordings), spec, adapt, progress, false_rate=false_rate, paced=paced
    )
    return SimpleNamespace(**result.document())


def _recordings(given: Any) -> list[Recording]:
    many = isinstance(given, Iterable) and not isinstance(given, str) and not hasattr(given, "info")
    recordings = []
    for each in given if many else [given]:
        if isinstance(each, Recording):
            recordings.append(each)
        else:
            named = read.expand([Path(each)]) if isinstance(each, str | PathLike) else [each]
            recordings += map(read_recording, named)
    if not recordings:
        raise InputError("There is no recording. Give a path, an MNE Raw, or a list of them.")
    return recordings


def _classes(given: Classes) -> ClassSpec:
    if isinstance(given, ClassSpec):
        return given
    if isinstance(given, Mapping):
        lists = {name: m if isinstance(m, list | tuple | set) else [m] for name, m in given.items()}
        given = [f'{name}="{marker}"' for name, markers in lists.items() for marker in markers]
    return ClassSpec.parse(_comma_list(given) or "")


def _comma_list(given: Any) -> str | None:
    return given if given is None or isinstance(given, str) else ",".join(map(str, given)) or None


def _settings(given: Mapping[str, Any]) -> "FitSettings":
    from bci_node.training.settings import FitSettings

    known = {item.name for item in fields(FitSettings)} - {"recipe"}
    options = {_RENAMED.get(name, name): value for name, value in given.items()}
    if unknown := sorted(set(options) - known):
        raise InputError(
            f"calibrate has no option {', '.join(unknown)}. See help(bci_node.calibrate); "
            "channels, labels and units are options of read_recording."
        )
    others = options.get("others") or ()
    options["others"] = tuple(map(Path, [others] if isinstance(others, str | PathLike) else others))
    options["noise"] = options.get("noise") and Path(options["noise"])
    options["params"] = {name: str(value) for name, value in (options.get("params") or {}).items()}
    for name in {"band", "interval"} & set(options):
        try:
            low, high = map(float, options[name])
        except (TypeError, ValueError) as error:
            raise InputError(f"{name} must be two numbers, such as (8, 30).") from error
        options[name] = low, high
    return FitSettings(**options)
