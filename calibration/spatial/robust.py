"""CSP on a robust covariance of each trial, which ignores outlying samples.

Villar, section II-A. These need epochs. The features still come from all of a trial's samples:
``scale="mad"`` or ``"mean-abs"`` makes those robust too.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from calibration.covariance.mcd import mcd
from calibration.covariance.mm import mm
from calibration.covariance.robust import RobustEstimate
from calibration.covariance.scatter import Cloud, Weighting
from calibration.covariance.stahel_donoho import (
    hard_weights,
    huber_weights,
    stahel_donoho,
    tukey_weights,
)
from calibration.parameters import BURSTS, Parameter
from calibration.spatial.csp import CSP


@dataclass(repr=False, eq=False, kw_only=True)
class _RobustCSP(CSP):
    components: int | None = None
    bursts: str = "remove"

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "components": Parameter(
            "principal components in which outliers are sought; "
            "by default one for every five independent samples of a trial",
            low=1,
            whole=True,
        ),
        "bursts": BURSTS,
    }
    _robust: ClassVar[bool] = True

    def _weigh(self, cloud: Cloud) -> Weighting:
        raise NotImplementedError

    def _robust_estimate(self) -> RobustEstimate:
        components = self.check_parameters().get("components")
        name = f"{type(self).__name__}({f'components={components}' if components else ''})"
        return RobustEstimate(name, self._weigh, components)


class MCDCSP(_RobustCSP):
    """CSP on each trial's reweighted minimum covariance determinant.

    A sample counts if it is an inlier to the half of the trial that takes the least volume. It
    needs epochs.

    Parameters
    ----------
    components : int or None, default=None
        How many of a trial's principal components outliers are sought in. None takes one for every
        five independent samples.
    bursts : {"remove", "keep"}, default="remove"
        Whether to take out of a trial what stands out among its class's trials, as a burst of half
        a trial or more does. "keep" is the paper's form.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Villar, Comparative study of robust methods for motor imagery classification based on CSP and
    LDA, section II-A.
    """

    def _weigh(self, cloud: Cloud) -> Weighting:
        return mcd(cloud)


class StahelDonohoCSP(_RobustCSP):
    """CSP on each trial's Stahel-Donoho covariance, with hard weights.

    The half of the samples that lie least far out, in any direction, is kept. It needs epochs.

    Parameters
    ----------
    components : int or None, default=None
        How many of a trial's principal components outliers are sought in. None takes one for every
        five independent samples.
    bursts : {"remove", "keep"}, default="remove"
        Whether to take out of a trial what stands out among its class's trials, as a burst of half
        a trial or more does. "keep" is the paper's form.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Villar, Comparative study of robust methods for motor imagery classification based on CSP and
    LDA, section II-A.
    """

    def _weigh(self, cloud: Cloud) -> Weighting:
        return stahel_donoho(cloud, hard_weights)


class StahelDonohoTukeyCSP(_RobustCSP):
    """CSP on each trial's Stahel-Donoho covariance, with Tukey's biweight.

    Samples fade as they lie farther out in any direction, and far ones get no weight. It needs
    epochs.

    Parameters
    ----------
    components : int or None, default=None
        How many of a trial's principal components outliers are sought in. None takes one for every
        five independent samples.
    bursts : {"remove", "keep"}, default="remove"
        Whether to take out of a trial what stands out among its class's trials, as a burst of half
        a trial or more does. "keep" is the paper's form.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Villar, Comparative study of robust methods for motor imagery classification based on CSP and
    LDA, section II-A.
    """

    def _weigh(self, cloud: Cloud) -> Weighting:
        return stahel_donoho(cloud, tukey_weights)


class StahelDonohoHuberCSP(_RobustCSP):
    """CSP on each trial's Stahel-Donoho covariance, with Huber's weights.

    The pull of a sample that lies far out in any direction is bounded, but not removed. It needs
    epochs.

    Parameters
    ----------
    components : int or None, default=None
        How many of a trial's principal components outliers are sought in. None takes one for every
        five independent samples.
    bursts : {"remove", "keep"}, default="remove"
        Whether to take out of a trial what stands out among its class's trials, as a burst of half
        a trial or more does. "keep" is the paper's form.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Villar, Comparative study of robust methods for motor imagery classification based on CSP and
    LDA, section II-A.
    """

    def _weigh(self, cloud: Cloud) -> Weighting:
        return stahel_donoho(cloud, huber_weights)


class MMCSP(_RobustCSP):
    """CSP on each trial's MM estimate of covariance.

    That is a biweight S-estimate with 50 % breakdown, refitted at 95 % efficiency. It needs epochs.

    Parameters
    ----------
    components : int or None, default=None
        How many of a trial's principal components outliers are sought in. None takes one for every
        five independent samples.
    bursts : {"remove", "keep"}, default="remove"
        Whether to take out of a trial what stands out among its class's trials, as a burst of half
        a trial or more does. "keep" is the paper's form.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Villar, Comparative study of robust methods for motor imagery classification based on CSP and
    LDA, section II-A.
    """

    def _weigh(self, cloud: Cloud) -> Weighting:
        return mm(cloud)
