"""CSP on a robust covariance of each trial, which ignores outlying samples.

Villar, section II-A. These need epochs. The features still come from all of a trial's samples:
``scale="mad"`` or ``"mean-abs"`` makes those robust too.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from calibration.covariance.mcd import mcd
from calibration.covariance.mm import mm
from calibration.covariance.robust import robust_covariances
from calibration.covariance.scatter import Cloud, Weighting
from calibration.covariance.stahel_donoho import (
    hard_weights,
    huber_weights,
    stahel_donoho,
    tukey_weights,
)
from calibration.parameters import Parameter
from calibration.spatial.csp import CSP, needs_epochs
from calibration.trials import Trials


@dataclass(repr=False, eq=False, kw_only=True)
class _RobustCSP(CSP):
    components: int | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "components": Parameter(
            "principal components in which outliers are sought; "
            "by default one for every five independent samples of a trial",
            low=1,
            whole=True,
        )
    }

    def _weigh(self, cloud: Cloud) -> Weighting:
        raise NotImplementedError

    def _robust_estimates(self, epochs: np.ndarray) -> tuple[np.ndarray | None, np.ndarray | None]:
        components = self.check_parameters().get("components")
        return robust_covariances(epochs, self._weigh, components, self.progress)

    def _checked(self, trials: Trials) -> Trials:
        if trials.robust is None:
            raise needs_epochs("A robust covariance")
        return super()._checked(trials)


class MCDCSP(_RobustCSP):
    """The reweighted minimum covariance determinant."""

    def _weigh(self, cloud: Cloud) -> Weighting:
        return mcd(cloud)


class StahelDonohoCSP(_RobustCSP):
    """Stahel-Donoho, keeping the less outlying half of the samples."""

    def _weigh(self, cloud: Cloud) -> Weighting:
        return stahel_donoho(cloud, hard_weights)


class StahelDonohoTukeyCSP(_RobustCSP):
    """Stahel-Donoho with Tukey's biweight, which gives far samples no weight."""

    def _weigh(self, cloud: Cloud) -> Weighting:
        return stahel_donoho(cloud, tukey_weights)


class StahelDonohoHuberCSP(_RobustCSP):
    """Stahel-Donoho with Huber's weights, which bound the pull of far samples."""

    def _weigh(self, cloud: Cloud) -> Weighting:
        return stahel_donoho(cloud, huber_weights)


class MMCSP(_RobustCSP):
    """The MM estimate, which loses the least on clean trials."""

    def _weigh(self, cloud: Cloud) -> Weighting:
        return mm(cloud)
