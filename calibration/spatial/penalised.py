"""CSP with a quadratic penalty: maximise wᵀC₀w / (wᵀC₁w + α wᵀKw), and the reverse.

Lotte and Guan (2011), sections III-B, IV-A.4 and IV-B.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from calibration.errors import CalibrationError
from calibration.inputs import check_covariances
from calibration.parameters import Parameter
from calibration.search import Setting
from calibration.spatial.csp import CSP
from calibration.training_set import TrainingSet

ALPHA = Parameter(
    "weight of the penalty, as a share of a trial's total power",
    grid=tuple(float(f"1e{power}") for power in range(-10, 0)),
)


@dataclass(repr=False, eq=False, kw_only=True)
class TikhonovCSP(CSP):
    """CSP that prefers small weights, for few trials on many channels.

    It maximises wᵀC₀w / (wᵀC₁w + α wᵀw), and the reverse.

    Parameters
    ----------
    alpha : float or None, default=None
        The penalty's weight, as a share of a trial's total power. 0 is plain CSP; None searches.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Lotte and Guan (2011), IEEE Trans. Biomed. Eng. 58(2), section IV-B.2.
    """

    alpha: float | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {"alpha": ALPHA}

    def _penalty(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        return setting["alpha"] * np.eye(data.rank)


@dataclass(repr=False, eq=False, kw_only=True)
class SpatialCSP(CSP):
    """CSP that prefers filters which are smooth over the scalp.

    It maximises wᵀC₀w / (wᵀC₁w + α wᵀKw), and the reverse, where K is the Laplacian of a Gaussian
    graph over the electrodes.

    Parameters
    ----------
    alpha : float or None, default=None
        The penalty's weight, as a share of a trial's total power. 0 is plain CSP; None searches.
    radius : float or None, default=None
        How far apart neighbours are, on a head of radius 1. None searches.
    positions : ndarray, shape (n_channels, 3)
        From the head's centre, in any unit; they are put on the unit sphere. An electrode whose row
        is NaN has no neighbours, and gets Tikhonov's penalty.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Lotte and Guan (2011), IEEE Trans. Biomed. Eng. 58(2), section IV-B.4.
    """

    alpha: float | None = None
    radius: float | None = None
    positions: np.ndarray | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "alpha": ALPHA,
        "radius": Parameter(
            "how far apart neighbours are, on a head of radius 1",
            grid=(0.01, 0.05, 0.1, 0.5, 0.8, 1.0, 1.2, 1.5),
            low=0.001,
        ),
    }

    def check_parameters(self) -> Setting:
        positions = np.asarray([] if self.positions is None else self.positions, dtype=float)
        if positions.shape[1:] != (3,) or _placed(positions).sum() < max(2, len(positions) / 2):
            raise CalibrationError(
                "srcsp needs the positions of at least half of the electrodes. Name the channels "
                "with standard labels such as C3 (--labels), or give --montage. "
                "In Python, pass positions=, of shape (n_channels, 3)."
            )
        return super().check_parameters()

    def _penalty(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        radius = setting["radius"]
        return setting["alpha"] * data.cached(radius, lambda: self._laplacian(data, radius))

    def _laplacian(self, data: TrainingSet, radius: float) -> np.ndarray:
        positions = data.for_channels("positions", self.positions, (-1, 3))
        # A dead electrode's weight is held at 0, which must not drag its neighbours' down.
        placed = _placed(positions) & data.basis.any(axis=1)
        points = positions[placed] / np.linalg.norm(positions[placed], axis=1, keepdims=True)
        closeness = np.exp(-np.sum((points[:, None] - points) ** 2, axis=2) / (2 * radius**2))
        laplacian = np.eye(len(positions))
        laplacian[np.ix_(placed, placed)] = np.diag(closeness.sum(axis=1)) - closeness
        return data.inside(laplacian)


@dataclass(repr=False, eq=False, kw_only=True)
class InvariantCSP(CSP):
    """CSP that prefers filters which are blind to a recorded disturbance.

    It maximises wᵀC₀w / (wᵀC₁w + α wᵀKw), and the reverse, where K is the noise.

    Parameters
    ----------
    alpha : float or None, default=None
        The penalty's weight, as a share of a trial's total power. 0 is plain CSP; None searches
        from 0.1 up.
    noise : ndarray, shape (n_channels, n_channels)
        The disturbance's covariance. It is scaled to a trace of 1, so its loudness does not matter.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Lotte and Guan (2011), IEEE Trans. Biomed. Eng. 58(2), section IV-A.4.
    """

    alpha: float | None = None
    noise: np.ndarray | None = None

    # Trials that lack the noise cannot show what ignoring it is worth, so a search that was
    # offered 0 would often take it. The noise was given to be used: the grid starts well above.
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "alpha": Parameter(ALPHA.meaning, grid=(0.1, 0.3, 1.0, 3.0, 10.0))
    }

    def check_parameters(self) -> Setting:
        if self.noise is None:
            raise CalibrationError(
                "icsp needs a recording of the noise to ignore, such as a minute of blinking or of "
                "rest with closed eyes: give --noise FILE. "
                "In Python, pass its covariance as noise=."
            )
        check_covariances("The noise", np.asarray(self.noise, dtype=float)[None])
        return super().check_parameters()

    def _penalty(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        noise = data.for_channels("The noise covariance", self.noise, (-1, -1))
        return setting["alpha"] * data.cached("noise", lambda: data.inside(noise / np.trace(noise)))


def _placed(positions: np.ndarray) -> np.ndarray:
    return np.isfinite(positions).all(axis=1) & positions.any(axis=1)
