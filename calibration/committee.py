"""The default decoder: many small CSP + LDA decoders, averaged rather than picked from.

With a few dozen trials, cross-validation cannot tell the best decoder from the luckiest. The
members differ in their penalty, their bands and the part of a trial that they learn from, so their
errors partly cancel. Any other method is a committee of one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from calibration.lda import fit_lda
from calibration.linalg import range_basis, trace
from calibration.motor import MotorMap
from calibration.others import OtherPerson
from calibration.spatial.csp import CSP
from calibration.spatial.penalised import TikhonovCSP
from calibration.spatial.solve import csp_filters
from calibration.trials import Trials

Band = tuple[float, float]

# Every trial weighs the same, however long it is.
WINDOWS_AN_INTERVAL, WINDOWS_AN_IMAGERY = 9, 13

# Mu, low beta and high beta; then two bands astride those edges, for a rhythm that lies on one.
_EDGES_HZ = (13.0, 20.0)
_ASTRIDE_HZ = ((10.0, 16.0), (16.0, 24.0))
_NARROWEST_HZ = 2.0
_MOTOR_HZ = (6.0, 35.0)
_OUTLIER_Z = 5.0
_OUTLIER_POWER = 6.0  # times the median trial's: more than any change of rhythm
_MAX_OUTLIER_SHARE = 1 / 3
_BORROWED_SHARE, _BORROWED_ALPHA = 0.8, 1e-3


@dataclass(frozen=True)
class Recipe:
    """The settings of the default decoder. An alpha is a Tikhonov penalty on a set of filters."""

    interval_alphas: tuple[float, ...] = (1e-5, 1e-3)
    imagery_alphas: tuple[float, ...] = (1e-4,)
    """These members learn from all of a trial's imagery."""
    motor_vote: float = 0.7
    """The motor cortex's say, against 1 for all the trained members."""
    rest_alpha: float = 1e-4


def band_groups(band: Band) -> list[list[Band]]:
    """The bands that one LDA sees together, for each such group; the whole band comes first."""
    low, high = band
    inner = [edge for edge in _EDGES_HZ if low + _NARROWEST_HZ <= edge <= high - _NARROWEST_HZ]
    parts = list(pairwise([low, *inner, high])) if inner else []
    astride = [(a, b) for a, b in _ASTRIDE_HZ if low <= a and b <= high and (a, b) != band]
    return [group for group in ([band], parts, astride) if group]


@dataclass(frozen=True, eq=False)
class Windows:
    """The windows to learn from."""

    features: np.ndarray  # (n_windows, n_bands, n_filters)
    labels: np.ndarray  # 0 .. n_classes - 1
    trials: np.ndarray  # the trial that each is from

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(self.features[rows], self.labels[rows], self.trials[rows])


class Linear(NamedTuple):
    """Scores from features (..., n_bands, n_filters)."""

    weights: np.ndarray  # (n_scores, n_bands, n_filters)
    bias: np.ndarray  # (n_scores,)

    def scores(self, features: np.ndarray) -> np.ndarray:
        return np.tensordot(features, self.weights, ((-2, -1), (1, 2))) + self.bias


class Member(NamedTuple):
    """One LDA: the features that it sees, and whether it learns beyond the scored interval."""

    bands: slice
    filters: slice
    whole_imagery: bool = False

    def fit(self, windows: Windows, n_independent: int) -> Linear:
        """Scaled to a spread of 1 within a class, or the most overfitted would be the loudest."""
        own = windows.features[:, self.bands, self.filters]
        rows, labels = own.reshape(len(own), -1), windows.labels
        coef, intercept = fit_lda(rows, labels, n_trials=n_independent)
        scores = rows @ coef.T
        spread = np.sqrt(np.mean([scores[labels == k].var(axis=0) for k in range(len(coef))]))
        spread = max(spread, 1e-3 * scores.std(axis=0).mean(), 1e-12)
        weights = np.zeros((len(coef), *windows.features.shape[1:]))
        weights[:, self.bands, self.filters] = coef.reshape(-1, *own.shape[1:]) / spread
        return Linear(weights, (intercept - intercept.mean()) / spread)


def average(votes: Sequence[Linear]) -> Linear:
    """Averaging scores, not probabilities, keeps a committee one linear map."""
    return Linear(*(np.mean(part, axis=0) for part in zip(*votes, strict=True)))


def group_slices(groups: Sequence[Sequence[Band]]) -> list[slice]:
    """Where each group's bands lie among all of them."""
    return _end_to_end([len(group) for group in groups])


def _end_to_end(sizes: Sequence[int]) -> list[slice]:
    return [slice(*pair) for pair in pairwise(np.cumsum([0, *sizes]).tolist())]


@dataclass(frozen=True, eq=False)
class Bank:
    """A committee's spatial filters, and who looks through which."""

    filters: np.ndarray  # (n_bands, n_filters, n_channels)
    members: list[Member]
    motor: Member | None
    class_covariances: np.ndarray  # (n_bands, n_classes, n_channels, n_channels)


@dataclass(frozen=True, eq=False)
class Committee:
    """Call `prepare` for each band once; then, for any of the trials, `fit_filters` and `fit`."""

    groups: list[list[Band]]
    interval_sets: list[CSP]
    imagery_sets: Sequence[CSP] = ()
    others: Sequence[Sequence[OtherPerson]] = ()  # for each band
    motor: MotorMap | None = None
    motor_vote: float = 0.0

    @classmethod
    def default(
        cls,
        band: Band,
        classes: Sequence[str],
        positions: np.ndarray,
        others: Sequence[Sequence[OtherPerson]] = (),
        recipe: Recipe | None = None,
        **options: Any,
    ) -> Self:
        """`options` are those of `CSP`."""
        recipe = recipe or Recipe()
        # Trials differ in length, so those members get covariances, and no samples.
        plain: dict[str, Any] = options | {"scale": "variance"}
        if plain.get("average") == "inliers":
            plain["average"] = "mean"
        return cls(
            band_groups(band),
            [TikhonovCSP(alpha=alpha, **options) for alpha in recipe.interval_alphas],
            [TikhonovCSP(alpha=alpha, **plain) for alpha in recipe.imagery_alphas],
            others if any(others) else (),
            MotorMap.of(classes, positions) if recipe.motor_vote and _is_motor(band) else None,
            recipe.motor_vote,
        )

    @property
    def lead(self) -> CSP:
        """It prepares the trials, and settles the number of pairs."""
        return self.interval_sets[0]

    def fit_filters(
        self,
        interval: Sequence[Trials],
        imagery: Sequence[np.ndarray],
        rows: np.ndarray,
        labels: np.ndarray,
        progress: Callable[[float], None] | None = None,
    ) -> Bank:
        """For each band: the trials that `lead` prepared, and their whole imagery's covariances.

        `labels` are those of the `rows`, which are copied a band at a time to save memory.
        The estimators are left as fitted to the whole band.
        """
        found: list[list[np.ndarray]] = []
        covariances: list[np.ndarray] = []
        lead = self.lead
        given, lead.progress = lead.n_pairs, progress
        try:
            n_pairs: Any = lead.fit(interval[0][rows], labels).chosen_["n_pairs"]
            estimators = [*self.interval_sets, *self.imagery_sets]
            for band in reversed(range(len(interval))):
                for index, estimator in enumerate(estimators):
                    trials = interval[band] if index < len(self.interval_sets) else imagery[band]
                    if len(interval) > 1 or estimator is not lead:
                        estimator.set_params(n_pairs=n_pairs, progress=None).fit(
                            trials[rows], labels
                        )
                sets, own = [each.filters_ for each in estimators], lead.class_covariances_
                if self.others:
                    sets.append(borrowed_filters(own, self.others[band], n_pairs))
                if self.motor:
                    sets.append(self.motor.filters(own.mean(axis=0)))
                found.insert(0, sets)
                covariances.insert(0, own)
        finally:
            lead.n_pairs = given
        filters, columns = stack_sets(found)
        motor = Member(slice(None), columns.pop()) if self.motor else None
        whole = range(len(self.interval_sets), len(estimators))
        members = [
            Member(bands, own, index in whole)
            for bands in group_slices(self.groups)
            for index, own in enumerate(columns)
        ]
        return Bank(filters, members, motor, np.array(covariances))

    def fit(self, bank: Bank, interval: Windows, imagery: Windows) -> tuple[Linear, float]:
        """The classes' scores, and the motor cortex's say in them."""
        n_trials = len(np.unique(interval.trials))
        trained = average(
            [
                each.fit(imagery if each.whole_imagery else interval, n_trials)
                for each in bank.members
            ]
        )
        if not (self.motor and bank.motor):
            return trained, 0.0
        weights = np.zeros_like(trained.weights)
        weights[:, :, bank.motor.filters] = self.motor.weights[:, None]
        scores, labels = Linear(weights, np.zeros(1)).scores(interval.features), interval.labels
        centre = np.mean([scores[labels == k].mean(axis=0) for k in np.unique(labels)], axis=0)
        _, first, rows = np.unique(interval.trials, return_index=True, return_inverse=True)
        by_trial = np.array(
            [(scores - centre)[rows == row].mean(axis=0) for row in range(n_trials)]
        )
        vote = self.motor_vote * self.motor.trust(by_trial, labels[first])
        gain = vote / max(np.sqrt(scores.var(axis=0).mean()), 1e-12)
        return Linear(trained.weights + gain * weights, trained.bias - gain * centre), vote


def outlier_trials(epochs: np.ndarray) -> dict[int, int]:
    """The band-passed trials in which a channel has far more power than usual, and that channel."""
    log_power = np.log(np.mean(epochs**2, axis=2) + 1e-30)
    excess = log_power - np.median(log_power, axis=0)
    spread = 1.4826 * np.median(np.abs(excess), axis=0)
    score = excess / np.maximum(_OUTLIER_Z * spread, np.log(_OUTLIER_POWER))
    worst = score.max(axis=1)
    rows = np.argsort(-worst)[: int(_MAX_OUTLIER_SHARE * len(epochs))]
    return {int(row): int(score[row].argmax()) for row in rows if worst[row] > 1}


def stack_sets(found: Sequence[Sequence[np.ndarray]]) -> tuple[np.ndarray, list[slice]]:
    """Each band's sets of filters as one array, and where each set lies in it."""
    # A direction at the edge of the rank may count in one band and not in another.
    sizes = np.min([[len(each) for each in sets] for sets in found], axis=0)
    filters = [np.vstack([f[:n] for f, n in zip(sets, sizes, strict=True)]) for sets in found]
    return np.array(filters), _end_to_end(sizes)


def _is_motor(band: Band) -> bool:
    """Whether most of a band lies where imagery weakens the rhythms."""
    return min(band[1], _MOTOR_HZ[1]) - max(band[0], _MOTOR_HZ[0]) >= (band[1] - band[0]) / 2


def borrowed_filters(own: np.ndarray, others: Sequence[OtherPerson], n_pairs: int) -> np.ndarray:
    """CSP on a blend of this person's class covariances with other people's.

    The others' are first recoloured to this person's mean covariance, so that they lend only
    the difference between their classes, not their skull or their electrode noise.
    """
    scale = trace(own.mean(axis=0))
    basis = range_basis(own.mean(axis=0))
    mine = basis.T @ own @ basis / scale
    colour = _power(mine.mean(axis=0), 0.5)
    lent = np.zeros_like(mine)
    for other in others:
        theirs = basis.T @ other.covariances @ basis / trace(other.covariances.mean(axis=0))
        recolour = colour @ _power(theirs.mean(axis=0), -0.5)
        lent += recolour @ theirs @ recolour.T / len(others)
    blend = (1 - _BORROWED_SHARE) * mine + _BORROWED_SHARE * lent
    filters = csp_filters(blend, n_pairs, _BORROWED_ALPHA * np.eye(len(colour)))
    powers = np.einsum("fc,cd,fd->f", filters, mine.mean(axis=0), filters)
    return filters @ basis.T / np.sqrt(scale * powers)[:, None]


def _power(covariance: np.ndarray, exponent: float) -> np.ndarray:
    """Of a matrix with a trace near 1, which may be singular."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * (np.maximum(values, 0) + 1e-6) ** exponent) @ vectors.T
