"""Where the electrodes are: from a montage, from the file, or from their standard labels."""

import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from mne.channels import (
    DigMontage,
    get_builtin_montages,
    make_standard_montage,
    read_custom_montage,
)

from bci_node.errors import InputError
from bci_node.metadata.channels import canonical, listed

# The ears and mastoids are not on the 10-05 grid; these are the nearest places that are.
_NEAREST = {"a1": "t9", "a2": "t10", "m1": "tp9", "m2": "tp10"}


def electrode_positions(
    labels: Sequence[str], from_file: np.ndarray | None = None, montage: str | None = None
) -> np.ndarray:
    """(n, 3) on the unit sphere, x right, y nose, z up; NaN rows where unknown.

    `montage` is the name of one of MNE's, or a file that it reads. It wins over the file's own
    positions, which win over the standard ones.
    """
    standard = _standard_places()
    keys = [canonical(label) for label in labels]
    positions = _look_up([_NEAREST.get(key, key) for key in keys], standard)
    known = [] if from_file is None else [_on_unit_sphere(from_file)]
    if montage is not None:
        known.append(_from_montage(montage, keys))
    for better in known:
        positions = np.where(np.isfinite(better), better, positions)
    return positions


def _look_up(keys: Sequence[str], places: dict[str, np.ndarray]) -> np.ndarray:
    return np.array([places.get(key, (np.nan,) * 3) for key in keys]).reshape(-1, 3)


def standard_labels() -> list[str]:
    """The names of the 10-05 system, from the top of the head downwards."""
    named = _standard_montage().get_positions()["ch_pos"]
    return sorted(named, key=lambda label: (-round(named[label][2], 6), label))


@cache
def _standard_montage() -> DigMontage:
    return make_standard_montage("spherical_1005")


@cache
def _standard_places() -> dict[str, np.ndarray]:
    return _places(_standard_montage())


def _places(montage: DigMontage) -> dict[str, np.ndarray]:
    named = montage.get_positions()["ch_pos"]
    points = _on_unit_sphere(np.array(list(named.values())))
    return dict(zip(map(canonical, named), points, strict=True))


def _from_montage(montage: str, keys: list[str]) -> np.ndarray:
    builtin = {name.casefold(): name for name in get_builtin_montages()}
    if montage.casefold() not in builtin and not Path(montage).is_file():
        raise InputError(
            f"--montage '{montage}' is neither a file nor one of {listed(list(builtin.values()))}."
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            if montage.casefold() in builtin:
                places = _places(make_standard_montage(builtin[montage.casefold()]))
            else:
                places = _places(read_custom_montage(montage, verbose="error"))
    except Exception as error:  # MNE's readers fail with every kind of exception
        raise InputError(f"--montage {montage} cannot be read: {error}") from error
    if any(key in places for key in keys):
        return _look_up(keys, places)
    if all(key.isdecimal() and 0 < int(key) <= len(places) for key in keys):
        # Unlabelled channels are named by position, so they follow the montage's order.
        return np.array(list(places.values()))[[int(key) - 1 for key in keys]]
    raise InputError(
        f"--montage {montage} has none of the channels {listed(keys)}. Name them with --labels."
    )


def _on_unit_sphere(points: np.ndarray) -> np.ndarray:
    """Directions from the centre of the head, which is a few centimetres above MNE's origin."""
    points = np.array(points, dtype=float)
    known = np.isfinite(points).all(axis=1) & points.any(axis=1)
    points[~known] = np.nan
    if known.sum() >= 6:
        points /= np.abs(points[known]).max()
        system = np.column_stack([2 * points[known], np.ones(known.sum())])
        fit, _, _, singular = np.linalg.lstsq(system, (points[known] ** 2).sum(axis=1))
        # Electrodes in a row or a small patch do not settle a sphere.
        if singular[-1] > 0.05 * singular[0] and np.linalg.norm(fit[:3]) < 0.6:
            points -= fit[:3]
    with np.errstate(invalid="ignore"):
        return points / np.linalg.norm(points, axis=1, keepdims=True)
