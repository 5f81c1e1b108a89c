"""What one person's calibration can lend to another's."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class OtherPerson:
    """Class covariances in any unit, in the channel and class order of the person being fitted."""

    covariances: np.ndarray  # (n_classes, n_channels, n_channels)
    n_trials: np.ndarray  # (n_classes,)
