"""What one person's calibration can lend to another's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.errors import CalibrationError
from calibration.inputs import check_covariances


@dataclass(frozen=True, eq=False)
class OtherPerson:
    """Another person's calibration, for the methods that take ``others``.

    It may be in any unit, and must be in the channel and class order of the person being fitted.
    That class order is the sorted labels', as in ``classes_``.

    Parameters
    ----------
    covariances : ndarray, shape (n_classes, n_channels, n_channels)
        Their class averages, such as a fitted estimator's ``class_covariances_``.
    n_trials : ndarray, shape (n_classes,)
        How many trials each average is of.
    trials : sequence of ndarray or None, default=None
        For each class, the covariances (n_trials, n_channels, n_channels) that were averaged.
        Only ``SelectedPeopleCSP`` uses them, and only if everyone has them.
    """

    covariances: np.ndarray
    n_trials: np.ndarray
    trials: Sequence[np.ndarray] | None = None

    def __post_init__(self) -> None:
        check_covariances("Another person's class average", np.asarray(self.covariances, float))
        if np.shape(self.n_trials) != (len(self.covariances),) or not np.min(self.n_trials) > 0:
            raise CalibrationError("Another person needs a count of trials above 0 for each class.")
        if self.trials is None:
            return
        shapes = [(int(count), *np.shape(self.covariances)[1:]) for count in self.n_trials]
        if [np.shape(trials) for trials in self.trials] != shapes:
            raise CalibrationError(
                f"Another person's trials must be an array for each class, of the shapes {shapes}."
            )
        check_covariances("Another person's trial", np.concatenate(self.trials))
