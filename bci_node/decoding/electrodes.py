"""Going on without an electrode that has died, where the others can stand in for it."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bci_node.decoding.model import Model
from bci_node.dsp.filter_bank import Blocks
from bci_node.errors import InputError
from bci_node.metadata.channels import canonical, listed
from calibration.features import covariance_features

_DEAD_SECONDS = 8.0
_RECOVERED_SECONDS = 2.0
_MAX_SHARE_DROPPED = 0.25
_MIN_CONTRAST_KEPT = 0.7


@dataclass(frozen=True)
class Substitute:
    """Filters that give no weight to some channels, and the shift in the scores that follows."""

    filters: np.ndarray
    score_shift: np.ndarray


def _class_features(model: Model, filters: np.ndarray) -> np.ndarray:
    """The features of each class's mean covariance, shape (n_classes, n_features)."""
    covariances = model.class_covariances.swapaxes(0, 1)[:, :, None]
    features = covariance_features(filters @ covariances @ filters.mT, model.feature_kind)
    return features.reshape(len(model.classes), -1)


def substitute(model: Model, dead: np.ndarray) -> Substitute | None:
    """Replace the dead channels by their regression on the rest, as the calibration saw it.

    Returns None if none is dead, or much of the contrast between any two classes would be lost.
    """
    if not 0 < dead.mean() <= _MAX_SHARE_DROPPED:
        return None
    filters = np.where(dead, 0.0, model.filters)
    for band, covariance in enumerate(model.class_covariances.mean(axis=1)):
        inverse = np.linalg.pinv(covariance[~dead][:, ~dead], rcond=1e-9, hermitian=True)
        regression = covariance[dead][:, ~dead] @ inverse
        filters[band][..., ~dead] += model.filters[band][..., dead] @ regression
    before, after = _class_features(model, model.filters), _class_features(model, filters)
    for a, b in combinations(range(len(model.classes)), 2):
        axis = model.weights[a] - model.weights[b]
        if not axis @ (after[a] - after[b]) >= _MIN_CONTRAST_KEPT * axis @ (before[a] - before[b]):
            return None
    return Substitute(filters, model.weights @ (after - before).mean(axis=0))


def excluded_channels(model: Model, names: Iterable[str]) -> np.ndarray:
    """A mask of the named channels, if the model has them and the others can stand in for them."""
    known = [canonical(channel) for channel in model.channels]
    excluded = np.zeros(len(known), dtype=bool)
    for name in [names] if isinstance(names, str) else map(str, names):
        if canonical(name) not in known:
            raise InputError(
                f"The model has no channel {name} to exclude. "
                f"Its channels are {listed(model.channels)}."
            )
        excluded[known.index(canonical(name))] = True
    if excluded.any() and substitute(model, excluded) is None:
        which = ",".join(np.array(model.channels)[excluded])
        cause = "the other channels cannot stand in"
        if excluded.mean() > _MAX_SHARE_DROPPED:
            cause = f"that is over {_MAX_SHARE_DROPPED:.0%} of its {len(known)} channels"
        raise InputError(
            f"The model cannot do without {which}: {cause}. Mend the contact, or calibrate again "
            f"from the recording with --exclude {which}."
        )
    return excluded


class ElectrodeWatch:
    """Tells a passing fault from an electrode that stays bad, and notices its recovery."""

    def __init__(self, blocks: Blocks, n_channels: int) -> None:
        self._n_dead = blocks.count(_DEAD_SECONDS)
        self._n_recovered = blocks.count(_RECOVERED_SECONDS)
        self._now = 0
        self._first_fault = np.zeros(n_channels)
        self._last_fault = np.full(n_channels, -np.inf)
        self._any_dead = False
        self.dead = np.zeros(n_channels, dtype=bool)

    def update(self, faulty: np.ndarray | None) -> bool:
        """Take a block's faults; returns whether `dead` has changed."""
        self._now += 1
        if faulty is None and not self._any_dead:
            return False
        healthy = self._now - self._last_fault > self._n_recovered
        if faulty is not None:
            self._first_fault[faulty & healthy] = self._now
            self._last_fault[faulty] = self._now
        dead = ~healthy & (self._last_fault - self._first_fault >= self._n_dead)
        changed = bool((dead != self.dead).any())
        self.dead, self._any_dead = dead, bool(dead.any())
        return changed
