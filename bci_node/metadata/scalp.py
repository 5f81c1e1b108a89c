"""Electrode positions on a flat map of the head, seen from above with the nose up."""

import math

import numpy as np


def flatten(positions: np.ndarray) -> np.ndarray:
    """(n, 3) directions as (n, 2) points, with the equator on the unit circle.

    Electrodes with no position go in rows under the head, or fill a grid if none has one.
    """
    x, y, z = np.asarray(positions, dtype=float).T
    polar, azimuth = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
    points = np.column_stack([polar * np.cos(azimuth), polar * np.sin(azimuth)])
    unknown = np.isnan(points).any(axis=1)
    if unknown.all():
        per_row, top = math.ceil(math.sqrt(len(points))), 0.0
    else:
        per_row, top = 9, min(-1.0, points[~unknown, 1].min()) - 0.3
    row, column = np.divmod(np.arange(unknown.sum()), max(per_row, 1))
    points[unknown] = np.column_stack([(column - (per_row - 1) / 2) * 0.26, top - row * 0.26])
    return points
