"""A spherical head: which electrodes a cap has, and what each sees of a source in the brain."""

from collections.abc import Sequence

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import canonical, listed
from bci_node.recordings.positions import electrode_positions, standard_labels

MAX_CHANNELS = 256

# A small cap takes the first of these.
_BY_USE = """
    C3 C4 Cz FC3 FC4 CP3 CP4 Pz Fz Fp1 Fp2 T7 T8 Oz FCz CPz C1 C2 C5 C6 FC1 FC2 CP1 CP2 F3 F4 P3 P4
    FC5 FC6 CP5 CP6 F7 F8 P7 P8 O1 O2 F1 F2 P1 P2 F5 F6 P5 P6 AFz POz AF3 AF4 PO3 PO4 FT7 FT8 TP7
    TP8 AF7 AF8 PO7 PO8 Fpz Iz TP9 TP10
""".split()  # noqa: SIM905
_REFERENCE = "TP9h"
# The skull blurs a source as if it lay deeper: the cortex, at 0.8 of the radius, looks like this.
CORTEX = 0.62


def cap(n_channels: int, montage: Sequence[str] = ()) -> tuple[str, ...]:
    """Labels for a cap: a part of `montage` in its own order, or all of it and then others."""
    if not 2 <= n_channels <= MAX_CHANNELS:
        raise InputError(f"--channels must be from 2 to {MAX_CHANNELS}.")
    known = {canonical(label): label for label in (*_BY_USE, *standard_labels())}
    del known[canonical(_REFERENCE)]
    own = {canonical(label) for label in montage}
    chosen = sorted(known, key=lambda key: key not in own)[:n_channels]
    added = [known[key] for key in chosen if key not in own]
    x, y, z = electrode_positions(added).T
    rows_from_the_front = np.lexsort((x, -np.round(np.degrees(np.arctan2(y, z + 1)) / 11)))
    return (
        *(label for label in montage if canonical(label) in chosen),
        *(added[i] for i in rows_from_the_front),
    )


def places(labels: Sequence[str]) -> np.ndarray:
    """(n, 3) on the unit sphere."""
    points = electrode_positions(labels)
    if unknown := [label for label, p in zip(labels, points, strict=True) if np.isnan(p[0])]:
        raise InputError(f"The simulated head has no electrode called {listed(unknown)}.")
    return points


def dipole_gains(electrodes: np.ndarray, sources: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """(n_electrodes, n_sources): the potential on a uniform sphere, against one behind an ear.

    With d from the source to the electrode r, it is m · (2 d / |d|³ + (r + d / |d|) / (|d| + r·d)).
    """
    r = np.vstack([electrodes, places([_REFERENCE])])[:, None]
    d = r - sources
    length = np.linalg.norm(d, axis=2, keepdims=True)
    field = 2 * d / length**3 + (r + d / length) / (length + (r * d).sum(axis=2, keepdims=True))
    potentials = (field * moments).sum(axis=2)
    return potentials[:-1] - potentials[-1]


def radial_gains(electrodes: np.ndarray, under: Sequence[str]) -> np.ndarray:
    """The gains of a cortical source under each named electrode; 1 at that electrode."""
    above = places(under)
    peaks = dipole_gains(above, CORTEX * above, above).diagonal()
    return dipole_gains(electrodes, CORTEX * above, above) / peaks


def patch_gains(electrodes: np.ndarray, around: Sequence[str], reach: float) -> np.ndarray:
    """The gains of sources outside the skull, eyes and muscles, which fade within `reach` radii."""
    return np.exp(-np.linalg.norm(electrodes[:, None] - places(around), axis=2) / reach)
