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
    """CSP on this person's trials pooled with other people's (CCSP1).

    This person's trials weigh 1 − β each, and the others' β.

    Parameters
    ----------
    others : sequence of OtherPerson
        Whom to borrow from. Each is scaled to this person's power.
    beta : float or None, default=None
        From 0, which is plain CSP, to 1, which uses only the other people. None searches.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Lotte and Guan (2011), IEEE Trans. Biomed. Eng. 58(2), section IV-A.1.
    """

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
    """CSP that pools in other people's trials, then loads the diagonal (GLRCSP).

    It is ``CompositeCSP`` followed by ``LoadedCSP``.

    Parameters
    ----------
    others : sequence of OtherPerson
        Whom to borrow from. Each is scaled to this person's power.
    beta : float or None, default=None
        From 0, which is plain CSP, to 1, which uses only the other people. None searches.
    gamma : float or None, default=None
        How far a class average moves towards the identity, from 0 to 1. None searches.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Lotte and Guan (2011), IEEE Trans. Biomed. Eng. 58(2), section IV-A.2.
    """

    gamma: float | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {"beta": BETA, "gamma": GAMMA}

    def _class_covariances(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        return load_diagonal(super()._class_covariances(data, setting), setting["gamma"])


class SimilarityCompositeCSP(CompositeCSP):
    """CSP that borrows most from the people who are most like this one (CCSP2).

    Each weighs 1 / their Kullback-Leibler divergence from this person.

    Parameters
    ----------
    others : sequence of OtherPerson
        Whom to borrow from. Each is scaled to this person's power.
    beta : float or None, default=None
        From 0, which is plain CSP, to 1, which uses only the other people. None searches.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Lotte and Guan (2011), IEEE Trans. Biomed. Eng. 58(2), section IV-A.1.
    """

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


@dataclass(repr=False, eq=False, kw_only=True)
class SelectedPeopleCSP(CompositeCSP):
    """CSP that borrows only from the people whose decoder suits this person (SSRCSP).

    A floating search finds the group, of at most ten, whose filters and LDA do best on this
    person's trials. ``chosen_["people"]`` lists their places in ``others``.

    Parameters
    ----------
    others : sequence of OtherPerson
        Whom to borrow from. Each is scaled to this person's power.
    beta : float or None, default=None
        From 0, which is plain CSP, to 1, which uses only the other people. None searches.
    lda_from : {"others", "own"}, default="others"
        Whose trials train that LDA. "others" is the paper's form if they all have ``trials``;
        otherwise their class averages stand in. "own" judges their filters alone.
    n_pairs, average, ranking, scale, n_jobs, progress
        As in ``CSP``.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        These, ``chosen_`` and the other attributes are as in ``CSP``.

    References
    ----------
    Lotte and Guan (2011), IEEE Trans. Biomed. Eng. 58(2), section IV-B.1, Algorithm 1.
    """

    lda_from: str = "others"

    parameters: ClassVar[Mapping[str, Parameter]] = {
        "beta": BETA,
        "lda_from": Parameter(
            "whose trials train the LDA that judges a group of people; the paper takes the others'",
            grid=("others",),
            choices=("others", "own"),
        ),
    }

    def _derived(self, data: TrainingSet, setting: Setting) -> Setting:
        n_pairs = setting["n_pairs"]
        return {"people": data.cached(("people", n_pairs), lambda: self._select(data, setting))}

    def _class_covariances(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        generic = self._theirs(data)[list(self._derived(data, setting)["people"])].mean(axis=0)
        return (1 - setting["beta"]) * data.means + setting["beta"] * generic

    def _select(self, data: TrainingSet, setting: Setting) -> tuple[int, ...]:
        theirs = self._theirs(data)

        def loss(people: tuple[int, ...]) -> tuple[float, ...]:
            filters = csp_filters(theirs[list(people)].mean(axis=0), setting["n_pairs"])
            features = _log_power(filters, data.covariances)
            if setting["lda_from"] == "own":
                lda = fit_lda(features, data.labels)
            elif all(other.trials is not None for other in self.others):
                lda = self._lda_of_trials(data, filters, people)
            else:
                lda = _lda_of_averages(_log_power(filters, theirs[list(people)]), features)
            return tuple(held_out_loss(*lda, features, data.labels, data.counts).round(6))

        return floating_selection(len(theirs), loss, _MOST_PEOPLE_SELECTED)

    def _lda_of_trials(
        self, data: TrainingSet, filters: np.ndarray, people: tuple[int, ...]
    ) -> tuple[np.ndarray, np.ndarray]:
        on_channels, parts, labels = filters @ data.basis.T, [], []
        for person in people:
            other = self.others[person]
            gain = trace(self._theirs(data)[person]) / trace(data.inside(other.covariances))
            for k, trials in enumerate(other.trials or ()):
                parts.append(_log_power(on_channels * np.sqrt(gain[k]), trials))
                labels += [k] * len(trials)
        return fit_lda(np.vstack(parts), np.array(labels), shrinkage=0)


@dataclass(repr=False, eq=False, kw_only=True)
class WeightedTikhonovCSP(_BorrowingCSP):
    """CSP that penalises the channels which other people's filters use little.

    A channel's penalty is 1 / its mean absolute weight in their filters.

    Parameters
    ----------
    others : sequence of OtherPerson
        Whose filters to learn from.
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
    Lotte and Guan (2011), IEEE Trans. Biomed. Eng. 58(2), section IV-B.3.
    """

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


def _log_power(filters: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(filter_power(filters, covariances), 1e-20))


def _lda_of_averages(averages: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An LDA for people known only by their class averages' features (n_people, n_classes, n).

    Their trials are taken to scatter about those as widely as this person's do, in every feature.
    """
    means = averages.mean(axis=0)
    between = (averages - means).reshape(-1, own.shape[1])
    within = max(own.var(axis=0).mean(), 1e-6) * np.eye(own.shape[1])
    coef = np.linalg.solve(between.T @ between / len(between) + within, means.T).T
    return coef, -0.5 * np.sum(coef * means, axis=1)


def _mix(weights: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    return np.einsum("pk,pkij->kij", weights, theirs)
