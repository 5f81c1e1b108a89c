"""What one person's calibration can lend to another's."""

from dataclasses import dataclass

import numpy as np

from calibration.errors import CalibrationError
from calibration.trials import check_covariances


@dataclass(frozen=True, eq=False)
class OtherPerson:
    """Class covariances in any unit, in the channel and class order of the person being fitted.

    That class order is the sorted labels', as in ``classes_``.
    """

    covariances: np.ndarray  # (n_classes, n_channels, n_channels)
    n_trials: np.ndarray  # (n_classes,)

    def __post_init__(self) -> None:
        check_covariances("Another person's class average", np.asarray(self.covariances, float))
        if np.shape(self.n_trials) != (len(self.covariances),) or not np.min(self.n_trials) > 0:
            raise CalibrationError("Another person needs a count of trials above 0 for each class.")
