"""CSP that borrows from other people's class covariances.

Lotte and Guan (2011), sections IV-A.1, IV-A.2, IV-B.1 and IV-B.3. ``others`` is a sequence of
``OtherPerson``. Each is scaled to this person's power, so units and amplifiers may differ.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from calibration.errors import CalibrationError
from calibration.lda import fit_lda
from calibration.linalg import filter_power, trace, whitener
from calibration.others import OtherPerson
from calibration.parameters import TENTHS, Parameter
from calibration.search import Setting, floating_selection, held_out_loss
from calibration.spatial.csp import CSP
from calibration.spatial.loading import GAMMA, load_diagonal
from calibration.spatial.penalised import ALPHA
from calibration.spatial.solve import csp_filters
from calibration.training_set import TrainingSet

BETA = Parameter("how far a class average moves towards other people's", grid=TENTHS, high=1)
_MOST_PEOPLE_SELECTED = 10


@dataclass(repr=False, eq=False, kw_only=True)
class _BorrowingCSP(CSP):
    others: Sequence[OtherPerson] = ()

    def check_parameters(self) -> Setting:
        if not self.others or not all(isinstance(other, OtherPerson) for other in self.others):
            raise CalibrationError(
                "This method borrows from other people's calibrations: give --others, with their "
                "model files or a folder of them. In Python, pass others=[OtherPerson(...), ...]."
            )
        return super().check_parameters()

    def _theirs(self, data: TrainingSet) -> np.ndarray:
        """Their class covariances (n_people, n_classes, rank, rank), at this person's power."""

        def scaled() -> np.ndarray:
            shape = (len(data.means), -1, -1)
            name = "Another person's class covariances"
            given = [data.for_channels(name, other.covariances, shape) for other in self.others]
            theirs = data.inside(np.array(given))
            if not np.all(trace(theirs) > 0):
                raise CalibrationError(
                    "One of the other people has no signal on this person's channels. "
                    "Leave that one out of --others."
                )
            gain = trace(data.means).mean() / trace(theirs).mean(axis=1)
            return theirs * gain[:, None, None, None]

        return data.cached("theirs", scaled)


@dataclass(repr=False, eq=False, kw_only=True)
class CompositeCSP(_BorrowingCSP):
    """Pools everyone's trials: this person's weigh 1 − β each, and the others' β (CCSP1)."""

    beta: float | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {"beta": BETA}

    def _class_covariances(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        theirs, beta = self._theirs(data), setting["beta"]
        counts = np.array([other.n_trials for other in self.others])
        weights = np.vstack([(1 - beta) * data.counts, beta * counts])
        weights = weights / weights.sum(axis=0)
        return weights[0, :, None, None] * data.means + _mix(weights[1:], theirs)


@dataclass(repr=False, eq=False, kw_only=True)
class GenericLearningCSP(CompositeCSP):
    """Pools everyone's trials, then loads the diagonal by γ (GLRCSP)."""

    gamma: float | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {"beta": BETA, "gamma": GAMMA}

    def _class_covariances(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        return load_diagonal(super()._class_covariances(data, setting), setting["gamma"])


class SimilarityCompositeCSP(CompositeCSP):
    """Weighs each other person by 1 / their Kullback-Leibler divergence from this one (CCSP2)."""

    def _class_covariances(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        generic = data.cached("generic", lambda: self._generic(data))
        return (1 - setting["beta"]) * data.means + setting["beta"] * generic

    def _generic(self, data: TrainingSet) -> np.ndarray:
        theirs = self._theirs(data)
        divergences = np.empty(theirs.shape[:2])
        for k, mean in enumerate(data.means):
            whiten = whitener(mean)
            # Someone with a dead channel or another reference is far away, but not infinitely.
            ratios = np.maximum(np.linalg.eigvalsh(whiten @ theirs[:, k] @ whiten.T), 1e-6)
            divergences[:, k] = np.sum(ratios - np.log(ratios) - 1, axis=1) / 2
        closeness = 1 / np.maximum(divergences, 1e-12)
        return _mix(closeness / closeness.sum(axis=0), theirs)


class SelectedPeopleCSP(CompositeCSP):
    """Borrows only from the people whose joint filters best separate this person's trials.

    ``chosen_["people"]`` lists their places in ``others`` (SSRCSP).
    """

    def _derived(self, data: TrainingSet, setting: Setting) -> Setting:
        n_pairs = setting["n_pairs"]
        return {"people": data.cached(("people", n_pairs), lambda: self._select(data, n_pairs))}

    def _class_covariances(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        generic = self._theirs(data)[list(self._derived(data, setting)["people"])].mean(axis=0)
        return (1 - setting["beta"]) * data.means + setting["beta"] * generic

    def _select(self, data: TrainingSet, n_pairs: int) -> tuple[int, ...]:
        theirs = self._theirs(data)

        def loss(people: tuple[int, ...]) -> tuple[float, ...]:
            filters = csp_filters(theirs[list(people)].mean(axis=0), n_pairs)
            features = np.log(np.maximum(filter_power(filters, data.covariances), 1e-20))
            lda = fit_lda(features, data.labels)
            return tuple(held_out_loss(*lda, features, data.labels, data.counts).round(6))

        return floating_selection(len(theirs), loss, _MOST_PEOPLE_SELECTED)


@dataclass(repr=False, eq=False, kw_only=True)
class WeightedTikhonovCSP(_BorrowingCSP):
    """Penalises each channel by 1 / its mean absolute weight in other people's filters."""

    alpha: float | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {"alpha": ALPHA}

    def _penalty(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        n_pairs = setting["n_pairs"]
        return setting["alpha"] * data.cached(n_pairs, lambda: self._levels(data, n_pairs))

    def _levels(self, data: TrainingSet, n_pairs: int) -> np.ndarray:
        filters = np.vstack([csp_filters(pair, n_pairs) for pair in self._theirs(data)])
        filters = filters @ data.basis.T
        use = np.abs(filters / np.linalg.norm(filters, axis=1, keepdims=True)).mean(axis=0)
        return data.inside(np.diag(1 / np.maximum(use, 1e-3 * use.max())))


def _mix(weights: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return np.einsum("pk,pkij->kij", weights, theirs)
