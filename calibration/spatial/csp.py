"""Plain CSP, and the estimator that every other method refines."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from calibration.covariance.average import AVERAGES
from calibration.covariance.mcd import mcd
from calibration.covariance.robust import robust_covariances
from calibration.errors import CalibrationError
from calibration.features import SCALES, log_power
from calibration.linalg import filter_power
from calibration.parameters import Parameter, for_each_class
from calibration.search import Progress, Setting, plan_stages, search
from calibration.spatial.solve import contrasts, filter_counts, leading_filters
from calibration.training_set import TrainingSet
from calibration.trials import (
    Trials,
    check_covariances,
    checked_array,
    holds_covariances,
    sample_covariances,
)

RANKINGS = ("eigenvalue", "median-ratio")
_DEFAULT_PAIRS = 3
_MOST_PAIRS_TRIED = 6


@dataclass(repr=False, eq=False)
class CSP(TransformerMixin, BaseEstimator):
    """Common spatial patterns: the filters w that extremise wᵀC₀w / wᵀC₁w.

    ``fit`` and ``transform`` take band-passed epochs (n_trials, n_channels, n_times) in time order,
    their covariances, or what ``prepare`` made of either. With more than two classes, each is
    set against the rest.

    Parameters
    ----------
    n_pairs : filters for each side of a contrast, or "cv" to choose them by cross-validation.
    average : how a class's trials are averaged: "mean", "inliers" or "reweighted".
    ranking : which filters are kept: by "eigenvalue" or by "median-ratio".
    scale : the estimate of a filtered trial's power: "variance", "mad" or "mean-abs".
    n_jobs : threads for the search, which uses them from 48 channels up.
    progress : called with the fraction done, by ``prepare`` and by ``fit``.

    Attributes
    ----------
    filters_, patterns_ : (n_filters, n_channels). A filter's output has a mean power of 1.
    filter_classes_ : for each filter, the index in ``classes_`` that it has most power in.
    class_covariances_ : (n_classes, n_channels, n_channels), the class averages.
    chosen_ : the hyperparameters that were used, whether given or found.
    """

    n_pairs: int | Literal["cv"] = _DEFAULT_PAIRS
    _: KW_ONLY
    average: str = "mean"
    ranking: str = "eigenvalue"
    scale: str = "variance"
    n_jobs: int | None = 1
    progress: Progress | None = None

    parameters: ClassVar[Mapping[str, Parameter]] = {}
    log: ClassVar[bool] = True

    def prepare(self, X: ArrayLike, runs: ArrayLike | None = None) -> Trials:
        """Do the per-trial work once, for many fits. ``runs`` names each trial's recording."""
        self.check_parameters()
        array = checked_array(X)
        runs = np.zeros(len(array), int) if runs is None else np.asarray(runs)
        if runs.shape != (len(array),):
            raise CalibrationError(f"Expected a run for each of the {len(array)} trials.")
        if holds_covariances(array):
            check_covariances("A trial", array[array.any(axis=(1, 2))])
            return self._checked(Trials(array.astype(float), runs))
        epochs = None if self.scale == "variance" else array
        return Trials(sample_covariances(array), runs, epochs, *self._robust_estimates(array))

    def fit(self, X: ArrayLike | Trials, y: ArrayLike, runs: ArrayLike | None = None) -> Self:
        given = self.check_parameters()
        trials = self._checked(X) if isinstance(X, Trials) else self.prepare(X, runs)
        if np.shape(y) != (len(trials),):
            raise CalibrationError(f"Expected a label for each of the {len(trials)} trials.")
        classes, labels = np.unique(np.asarray(y), return_inverse=True)
        if len(classes) < 2:
            raise CalibrationError("CSP needs trials of at least two classes.")
        data = TrainingSet.of(trials, labels, self.average)
        setting = self._choose(data, trials, given)
        self._keep(data, self._filters(data, setting))
        self.classes_ = classes
        self.chosen_ = {k: list(v) if isinstance(v, tuple) else v for k, v in setting.items()}
        if self.progress:
            self.progress(1.0)
        return self

    def transform(self, X: ArrayLike | Trials) -> np.ndarray:
        """The power of each filtered trial (n_trials, n_filters); its logarithm where ``log``."""
        check_is_fitted(self)
        if isinstance(X, Trials):
            covariances, epochs = X.covariances, X.epochs
        else:
            covariances = checked_array(X)
            epochs = None if holds_covariances(covariances) else covariances
        if covariances.shape[1] != self.filters_.shape[1]:
            raise CalibrationError(
                f"The filters are for {self.filters_.shape[1]} channels, "
                f"but these trials have {covariances.shape[1]}."
            )
        return self._features(self.filters_, covariances, epochs)

    def check_parameters(self) -> Setting:
        """Raise CalibrationError for a bad or missing parameter; return the method's given ones."""
        for name, choices in (("average", AVERAGES), ("ranking", RANKINGS), ("scale", SCALES)):
            Parameter(name, choices=choices).read(name, getattr(self, name))
        given = {
            name: parameter.read(name, getattr(self, name))
            for name, parameter in self.parameters.items()
            if getattr(self, name) is not None
        }
        if self.n_pairs != "cv":
            given["n_pairs"] = Parameter("", low=1, whole=True).read("n_pairs", self.n_pairs)
        return given

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.target_tags.required = True
        return tags

    # A method overrides one or two of the next seven.

    def _robust_estimates(self, epochs: np.ndarray) -> tuple[np.ndarray | None, np.ndarray | None]:
        """Each trial's robust covariance and count of inliers, where they are wanted."""
        if self.average == "inliers":
            return None, robust_covariances(epochs, mcd, progress=self.progress)[1]
        return None, None

    def _grid(self, name: str, data: TrainingSet, given: Setting) -> Sequence[Any]:
        return self.parameters[name].grid

    def _derived(self, data: TrainingSet, setting: Setting) -> Setting:
        """Hyperparameters that follow from the data without a search, for the record."""
        return {}

    def _class_covariances(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        return data.means

    def _penalty(self, data: TrainingSet, setting: Setting) -> np.ndarray | None:
        return None

    def _most_pairs(self, data: TrainingSet, setting: Setting) -> int:
        """How many pairs cross-validation may try."""
        return min((data.rank + 1) // 2, _MOST_PAIRS_TRIED)

    def _contrast(self, data: TrainingSet, setting: Setting, shares: np.ndarray) -> np.ndarray:
        """The filters of one contrast, given each class's share (2, n_classes) in its sides."""
        pair = np.tensordot(shares, self._class_covariances(data, setting), 1)
        penalty = self._penalty(data, setting)
        return np.vstack(
            [
                self._ranked(data, shares[side], count, pair[side], pair[1 - side], penalty)
                for side, count in enumerate(filter_counts(setting["n_pairs"], data.rank))
            ]
        )

    def _filters(self, data: TrainingSet, setting: Setting) -> np.ndarray:
        all_shares = contrasts(len(data.members))
        return np.vstack([self._contrast(data, setting, shares) for shares in all_shares])

    def _ranked(
        self,
        data: TrainingSet,
        share: np.ndarray,
        count: int,
        wanted: np.ndarray,
        unwanted: np.ndarray,
        penalty: np.ndarray | None = None,
        space: np.ndarray | None = None,
    ) -> np.ndarray:
        """The best filters for one side, in the coordinates of the rows of ``space`` if given."""
        denominator = unwanted if penalty is None else unwanted + penalty
        if self.ranking == "eigenvalue":
            return leading_filters(wanted, denominator, count)
        filters = leading_filters(wanted, denominator, len(wanted))
        # Without the penalty, the medians would bring back the filters that it is there to stop.
        cost = 0.0 if penalty is None else filter_power(filters, penalty)
        order = median_order(data, filters if space is None else filters @ space, share, cost)
        return filters[order[:count]]

    def _choose(self, data: TrainingSet, trials: Trials, given: Setting) -> Setting:
        n_classes = len(data.counts)
        per_class = [name for name, parameter in self.parameters.items() if parameter.per_class]
        start = {"n_pairs": _DEFAULT_PAIRS} | {
            name: for_each_class(name, value, n_classes) if name in per_class else value
            for name, value in given.items()
        }
        most = self._most_pairs(data, start) if self.n_pairs == "cv" else (data.rank + 1) // 2
        start["n_pairs"] = min(start["n_pairs"], most)
        grids = {
            name: self._grid(name, data, start)
            for name, parameter in self.parameters.items()
            if parameter.grid and name not in given
        }
        stages = plan_stages(grids, [name for name in per_class if name in grids], n_classes)
        if self.n_pairs == "cv":
            stages.append(
                lambda best: [
                    best | {"n_pairs": n + 1} for n in range(self._most_pairs(data, best))
                ]
            )

        def features(train: TrainingSet, setting: Setting) -> np.ndarray:
            filters = self._filters(train, setting) @ data.basis.T / np.sqrt(data.unit)
            return self._features(filters, trials.covariances, trials.epochs)

        best = search(data, start, stages, features, self.n_jobs, self.progress)
        return best | self._derived(data, best)

    def _features(
        self, filters: np.ndarray, covariances: np.ndarray, epochs: np.ndarray | None
    ) -> np.ndarray:
        if epochs is not None:
            features = log_power(filters @ epochs, self.scale)
        elif self.scale == "variance":
            features = np.log(np.maximum(filter_power(filters, covariances), 1e-20))
        else:
            raise needs_epochs(f"scale={self.scale!r}")
        return features if self.log else np.exp(features)

    def _checked(self, trials: Trials) -> Trials:
        if self.scale != "variance" and trials.epochs is None:
            raise needs_epochs(f"scale={self.scale!r}")
        if self.average == "inliers" and trials.inliers is None:
            raise needs_epochs("average='inliers'")
        return trials

    def _keep(self, data: TrainingSet, filters: np.ndarray) -> None:
        power = filter_power(filters, data.means)
        filters = filters / np.sqrt(np.maximum(power.mean(axis=0), 1e-20))[:, None]
        patterns = filters @ data.means.mean(axis=0) @ data.basis.T
        peaks = np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1)
        signs = np.where(peaks < 0, -1, 1)
        self.filters_ = signs * filters @ data.basis.T / np.sqrt(data.unit)
        self.patterns_ = signs * patterns * np.sqrt(data.unit)
        self.filter_classes_ = power.argmax(axis=0)
        self.class_covariances_ = data.unit * data.basis @ data.means @ data.basis.T


def median_order(
    data: TrainingSet, filters: np.ndarray, share: np.ndarray, penalty: np.ndarray | float = 0.0
) -> np.ndarray:
    """Filters by falling ratio of median trial power, in the classes with a share to the others."""
    power = filter_power(filters, data.covariances)
    inside = share[data.labels] > 0
    wanted, unwanted = np.median(power[inside], axis=0), np.median(power[~inside], axis=0)
    return np.argsort(-wanted / (wanted + unwanted + penalty + 1e-12), kind="stable")


def needs_epochs(what: str) -> CalibrationError:
    return CalibrationError(
        f"{what} needs the samples of each trial. Pass epochs, not covariances, "
        "or trials from this estimator's own prepare()."
    )
