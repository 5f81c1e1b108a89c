"""Plain CSP, and the estimator that every other method refines."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from calibration.covariance.average import AVERAGES
from calibration.covariance.mcd import mcd
from calibration.covariance.robust import RobustEstimate, robust_covariances
from calibration.errors import CalibrationError
from calibration.features import SCALES, log_power
from calibration.inputs import (
    check_covariances,
    checked_array,
    checked_labels,
    checked_runs,
    holds_covariances,
    needs_epochs,
)
from calibration.linalg import filter_power
from calibration.parameters import Parameter, for_each_class
from calibration.search import Progress, Setting, plan_stages, search
from calibration.spatial.solve import contrasts, filter_counts, leading_filters
from calibration.training_set import TrainingSet
from calibration.transformer import Transformer
from calibration.trials import Trials, fourth_moments, sample_covariances

RANKINGS = ("eigenvalue", "median-ratio")
_DEFAULT_PAIRS = 3
_MOST_PAIRS_TRIED = 6


@dataclass(repr=False, eq=False)
class CSP(Transformer):
    """Common spatial patterns: the filters w that extremise wᵀC₀w / wᵀC₁w.

    With more than two classes, each is set against the rest. Every other method refines this one.

    Parameters
    ----------
    n_pairs : int or "cv", default=3
        Filters for each side of a contrast, as far as the data's rank allows. "cv" chooses.
    average : {"mean", "inliers", "reweighted"}, default="mean"
        How a class's trials weigh: equally, by their inlying samples, or less when far out.
    ranking : {"eigenvalue", "median-ratio"}, default="eigenvalue"
        Which filters are kept: those with the best ratio of mean, or of median, trial power.
    scale : {"variance", "mad", "mean-abs"}, default="variance"
        How a filtered trial's power is estimated. The last two, and "inliers", need epochs.
    n_jobs : int or None, default=1
        Threads for the search, which uses them from 48 channels up.
    progress : callable or None, default=None
        Called with the fraction done, by ``prepare`` and by ``fit``. It may raise, to cancel.

    Attributes
    ----------
    filters_, patterns_ : ndarray, shape (n_filters, n_channels)
        A filter's output has a mean power of 1. Its pattern is how that shows on the scalp.
    classes_ : ndarray, shape (n_classes,)
        The sorted labels.
    filter_classes_ : ndarray, shape (n_filters,)
        The index in ``classes_`` of the class that each filter has most power in.
    class_covariances_ : ndarray, shape (n_classes, n_channels, n_channels)
        The class averages, before any regularisation.
    chosen_ : dict
        The hyperparameters that were used, whether given or found in five contiguous folds.
    n_features_in_ : int
        The number of channels.
    ch_names_ : tuple of str or None
        Their names, after a fit on MNE's Epochs.

    References
    ----------
    Lotte and Guan (2011), IEEE Trans. Biomed. Eng. 58(2), section II.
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
    _robust: ClassVar[bool] = False  # whether the filters come from robust covariances

    def prepare(self, X: ArrayLike, runs: ArrayLike | None = None) -> Trials:
        """Do the work on single trials once, for many fits.

        Parameters
        ----------
        X, runs
            As in ``fit``.

        Returns
        -------
        trials : Trials
            Stands for X in ``fit``, ``transform`` and scikit-learn's cross-validation, and is
            indexed like it. It knows no label, so it leaks nothing between folds.
        """
        self.check_parameters()
        array, names = checked_array(X)
        runs = checked_runs(runs, len(array))
        if holds_covariances(array):
            check_covariances("A trial", array[array.any(axis=(1, 2))])
            return self._usable(Trials(array.astype(float), runs).in_runs(runs))
        trials = Trials(
            sample_covariances(array),
            runs,
            epochs=None if self.scale == "variance" else array,
            moments=fourth_moments(array),
            ch_names=names,
            n_times=array.shape[2],
        )
        if estimate := self._robust_estimate():
            robust, inliers = robust_covariances(
                array, estimate.weigh, estimate.components, self.progress
            )
            trials = replace(trials, robust=robust, inliers=inliers, robust_by=estimate.name)
        return self._usable(trials.in_runs(runs))

    def fit(self, X: ArrayLike | Trials, y: ArrayLike, runs: ArrayLike | None = None) -> Self:
        """Find the filters, after a search for any hyperparameter that was left as None.

        Parameters
        ----------
        X : array, mne.Epochs or Trials
            Band-passed epochs (n_trials, n_channels, n_times) in time order and in any unit, their
            covariances (n_trials, n_channels, n_channels), or what ``prepare`` made of either.
            Of Epochs, only the brain channels that are not marked bad are used.
        y : array, shape (n_trials,)
            Each trial's class, as a name or a whole number.
        runs : array, shape (n_trials,), optional
            Each trial's recording, which ``MaxminPCACSP`` uses. It overrides ``prepare``'s.

        Returns
        -------
        self
        """
        given = self.check_parameters()
        trials = self._usable(X) if isinstance(X, Trials) else self.prepare(X)
        if runs is not None:
            trials = trials.in_runs(checked_runs(runs, len(trials)))
        classes, labels = checked_labels(y, len(trials))
        removes_bursts = "bursts" in self.parameters and given.get("bursts") != "keep"
        data = TrainingSet.of(trials, labels, self.average, removes_bursts)
        setting = self._choose(data, trials, given)
        self._keep(data, self._filters(data, setting))
        self.classes_, self.ch_names_ = classes, trials.ch_names
        self.chosen_ = {k: list(v) if isinstance(v, tuple) else v for k, v in setting.items()}
        if self.progress:
            self.progress(1.0)
        return self

    def transform(self, X: ArrayLike | Trials) -> np.ndarray:
        """Filter trials, and measure their power.

        Parameters
        ----------
        X : array, mne.Epochs or Trials
            As in ``fit``. After a fit on Epochs, the channels of Epochs are matched by name.

        Returns
        -------
        features : ndarray, shape (n_trials, n_filters)
            The logarithm of each filter's power; for ``ReducedRankCSP``, the power itself.
        """
        check_is_fitted(self)
        if isinstance(X, Trials):
            covariances, epochs = X.covariances, X.epochs
            if X.ch_names and self.ch_names_ and X.ch_names != self.ch_names_:
                raise CalibrationError(
                    "These trials were prepared from other channels than the filters are for. "
                    "Pass the Epochs themselves."
                )
        else:
            covariances = checked_array(X, self.ch_names_)[0]
            epochs = None if holds_covariances(covariances) else covariances
        if covariances.shape[1] != self.n_features_in_:
            raise CalibrationError(
                f"The filters are for {self.n_features_in_} channels, "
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

    def _robust_estimate(self) -> RobustEstimate | None:
        """What gives each trial's robust covariance and count of inliers, where they are wanted."""
        return RobustEstimate("MCDCSP()", mcd, None) if self.average == "inliers" else None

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

    def _usable(self, trials: Trials) -> Trials:
        """The trials as this estimator would have prepared them, whichever one did."""
        if self.scale != "variance" and trials.epochs is None:
            raise needs_epochs(f"scale={self.scale!r}")
        estimate = self._robust_estimate()
        if estimate and trials.robust_by is None:
            raise needs_epochs("A robust covariance" if self._robust else "average='inliers'")
        if estimate and trials.robust_by != estimate.name:
            raise CalibrationError(
                f"These trials were prepared by {trials.robust_by}, and this fit needs those of "
                f"{estimate.name}. Pass epochs, or trials from this estimator's own prepare()."
            )
        return trials if self._robust else replace(trials, robust=None)

    def _keep(self, data: TrainingSet, filters: np.ndarray) -> None:
        power = filter_power(filters, data.means)
        filters = filters / np.sqrt(np.maximum(power.mean(axis=0), 1e-20))[:, None]
        patterns = filters @ data.means.mean(axis=0) @ data.basis.T
        peaks = np.take_along_axis(patterns, np.abs(patterns).argmax(axis=1)[:, None], axis=1)
        signs = np.where(peaks < 0, -1, 1)
        self.filters_ = signs * filters @ data.basis.T / np.sqrt(data.unit)
        self.patterns_ = signs * patterns * np.sqrt(data.unit)
        self._n_features_out, self.n_features_in_ = self.filters_.shape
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
