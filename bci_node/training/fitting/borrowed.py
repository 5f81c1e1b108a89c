"""What a calibration takes from other files: other people's models, and a recorded noise."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bci_node.decoding.model import Model
from bci_node.decoding.model_file import load_model
from bci_node.dsp.bandpass import Band, check_band
from bci_node.dsp.filter_bank import Blocks
from bci_node.errors import InputError
from bci_node.metadata.channels import canonical, listed
from bci_node.recordings.read import read_recording
from bci_node.training.data.dataset import rows_of
from bci_node.training.data.filtering import filter_recording
from calibration.others import OtherPerson

_MIN_NOISE_SECONDS = 2.0


def model_paths(given: Sequence[Path]) -> list[Path]:
    """The files given, and the models in the folders given."""
    paths = []
    for path in given:
        found = sorted(path.glob("*.bci")) if path.is_dir() else [path]
        if not found:
            raise InputError(f"--others {path} holds no .bci file. Calibrate other people first.")
        paths += found
    return list(dict.fromkeys(paths))


def load_others(
    given: Sequence[Path], channels: Sequence[str], classes: Sequence[str], bands: Sequence[Band]
) -> list[list[OtherPerson]]:
    """For each band, the other people, in this person's order of channels and classes."""
    by_band: list[list[OtherPerson]] = [[] for _ in bands]
    for path in model_paths(given):
        model = load_model(path)
        rows, labels = _channel_rows(path, model, channels), _class_rows(path, model, classes)
        for people, band in zip(by_band, bands, strict=True):
            nearest = np.abs(np.log(model.bands / band)).sum(axis=1).argmin()
            covariances = model.class_covariances[nearest][np.ix_(labels, rows, rows)]
            people.append(OtherPerson(covariances, model.class_trials[labels]))
    return by_band


def _channel_rows(path: Path, model: Model, channels: Sequence[str]) -> list[int]:
    index = {canonical(label): row for row, label in enumerate(model.channels)}
    if missing := [label for label in channels if canonical(label) not in index]:
        raise InputError(
            f"--others {path} lacks the channels {listed(missing)}. Leave that model out, or "
            "leave these channels out with --exclude."
        )
    return [index[canonical(label)] for label in channels]


def _class_rows(path: Path, model: Model, classes: Sequence[str]) -> list[int]:
    index = {name.casefold(): row for row, name in enumerate(model.classes)}
    if missing := [name for name in classes if name.casefold() not in index]:
        raise InputError(
            f"--others {path} has the classes {listed(model.classes)}, and lacks "
            f"{listed(missing)}. Leave that model out, or give the classes the same names."
        )
    return [index[name.casefold()] for name in classes]


def noise_covariance(
    path: Path, channels: Sequence[str], labelled: bool, band: Band, update_rate: float
) -> np.ndarray:
    """The covariance of a whole recording, in the decoder's band."""
    recording = read_recording(path)
    check_band(band, recording.sfreq)
    blocks = Blocks.plan(recording.sfreq, update_rate, band[1])
    filtered = filter_recording(recording, rows_of(recording, channels, labelled), [band], blocks)
    usable = filtered.settled & ~filtered.missing.any(axis=1)
    if usable.sum() < blocks.count(_MIN_NOISE_SECONDS):
        raise InputError(
            f"--noise {path} holds under {_MIN_NOISE_SECONDS:g} s of usable signal. "
            "Record the noise for about a minute."
        )
    samples = filtered.signals[0, usable].reshape(-1, len(channels)).astype(float)
    return samples.T @ samples / len(samples)
