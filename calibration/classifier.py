"""The default decoder as a scikit-learn classifier of unfiltered epochs."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import butter, sosfilt
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from calibration.committee import (
    WINDOWS_AN_IMAGERY,
    WINDOWS_AN_INTERVAL,
    Band,
    Committee,
    Linear,
    Windows,
    band_groups,
    outlier_trials,
)
from calibration.confidence import Confidence
from calibration.errors import CalibrationError
from calibration.features import log_power
from calibration.folds import N_FOLDS, contiguous_folds
from calibration.inputs import checked_array, checked_labels
from calibration.motor import central_positions
from calibration.trials import sample_covariances

_MIN_TRIALS = 4
_OFFSET_SECONDS = 0.04


@dataclass(repr=False, eq=False)
class AutoClassifier(ClassifierMixin, BaseEstimator):
    """The committee of CSP + LDA decoders that ``bci-node calibrate`` fits by default.

    It takes unfiltered epochs that start at the cue, and filters them causally. A trial's
    probabilities are the mean over the windows inside ``interval``; some members also learn from
    the rest of the epoch, so end it with the imagery. Epochs stand alone, so unlike the live node
    it has no gate, no rest and no adaptation.

    Parameters
    ----------
    sfreq : float
        The sampling rate, in Hz.
    ch_names : sequence of str, optional
        Names such as "C3", which MNE's Epochs bring themselves. With them or ``positions``, and
        with classes that name their tasks, what is known of the motor cortex gets a vote.
    tasks : sequence of str, optional
        What the sorted labels stand for, where they do not say: "left", "right", "hands",
        "feet", "grasp" or "rest".
    positions : ndarray, shape (n_channels, 3), optional
        Directions from the head's centre: right, nose, up. They win over the names.
    band : (float, float), default=(8, 30)
        The pass band, in Hz.
    interval : (float, float), default=(0.5, 2.5)
        The part of a trial that is scored, in seconds after the cue.
    window_seconds : float, default=1
        The signal behind each of a trial's decisions.
    n_pairs, average, ranking, scale
        As in ``CSP``.

    Attributes
    ----------
    classes_ : ndarray, shape (n_classes,)
        The sorted labels.
    filters_ : ndarray, shape (n_bands, n_filters, n_channels)
        The spatial filters of all the members.
    coef_, intercept_ : ndarray, shapes (n_classes, n_bands, n_filters) and (n_classes,)
        From a window's log-powers to its log-probabilities, scaled in five contiguous folds.
    motor_vote_ : float
        The motor cortex's say: 0 where it has none, or where these trials contradict it.
    n_features_in_ : int
        The number of channels.
    ch_names_ : tuple of str or None
        Their names, after a fit on MNE's Epochs.
    """

    sfreq: float
    _: KW_ONLY
    ch_names: Sequence[str] | None = None
    tasks: Sequence[str] | None = None
    positions: np.ndarray | None = None
    band: Band = (8.0, 30.0)
    interval: tuple[float, float] = (0.5, 2.5)
    window_seconds: float = 1.0
    n_pairs: int | Literal["cv"] = 3
    average: str = "mean"
    ranking: str = "eigenvalue"
    scale: str = "variance"

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit the committee, leaving out trials with an artifact.

        Parameters
        ----------
        X : array or mne.Epochs
            Unfiltered epochs (n_trials, n_channels, n_times), in time order and in any unit. An
            array starts at the cue. Of Epochs, only the good brain channels are used.
        y : array, shape (n_trials,)
            Each trial's class, as a name or a whole number.

        Returns
        -------
        self
        """
        array, names = checked_array(X)
        classes, labels = checked_labels(y, len(array))
        if np.bincount(labels).min() < _MIN_TRIALS:
            raise CalibrationError(f"auto needs at least {_MIN_TRIALS} trials of every class.")
        committee = self._committee(classes, names, array.shape[1])
        signals, n_scored = self._filtered(array, X), self._n_scored
        kept = np.setdiff1d(
            np.arange(len(labels)), list(outlier_trials(signals[0, ..., :n_scored]))
        )
        if np.bincount(labels[kept], minlength=len(classes)).min() >= _MIN_TRIALS:
            signals, labels = signals[:, kept], labels[kept]
        scored = signals[..., :n_scored]
        prepared = [committee.lead.prepare(band) for band in scored]
        imagery = [sample_covariances(band) for band in signals]

        def fitted(rows: np.ndarray) -> tuple[np.ndarray, Windows, Linear, float]:
            bank = committee.fit_filters(prepared, imagery, rows, labels[rows])
            early = self._windows(scored, bank.filters, WINDOWS_AN_INTERVAL, labels)
            whole = self._windows(signals, bank.filters, WINDOWS_AN_IMAGERY, labels)
            own = (each[np.isin(each.trials, rows)] for each in (early, whole))
            return bank.filters, early, *committee.fit(bank, *own)

        held_out = np.zeros((len(labels) * WINDOWS_AN_INTERVAL, len(classes)))
        for train, test in contiguous_folds(labels, N_FOLDS):
            _, windows, linear, _ = fitted(train)
            unseen = np.isin(windows.trials, test)
            held_out[unseen] = linear.scores(windows.features[unseen])
        self.filters_, windows, linear, self.motor_vote_ = fitted(np.arange(len(labels)))
        n_classes = len(classes)
        gain = Confidence.fit(held_out, windows.labels, windows.trials, n_classes, []).gains[0]
        self.coef_, self.intercept_ = gain * linear.weights, gain * linear.bias
        self.classes_, self.ch_names_, self.n_features_in_ = classes, names, array.shape[1]
        return self

    def predict_proba(self, X: ArrayLike) -> np.ndarray:
        """Each class's probability.

        Parameters
        ----------
        X : array or mne.Epochs
            As in ``fit``. After a fit on Epochs, the channels of Epochs are matched by name.

        Returns
        -------
        probabilities : ndarray, shape (n_trials, n_classes)
        """
        check_is_fitted(self)
        array = checked_array(X, self.ch_names_)[0]
        if array.shape[1] != self.n_features_in_:
            raise CalibrationError(
                f"It was fitted to {self.n_features_in_} channels, "
                f"but these trials have {array.shape[1]}."
            )
        scored = self._filtered(array, X)[..., : self._n_scored]
        windows = self._windows(scored, self.filters_, WINDOWS_AN_INTERVAL, np.zeros(len(array)))
        scores = Linear(self.coef_, self.intercept_).scores(windows.features)
        return softmax(scores, axis=1).reshape(len(array), WINDOWS_AN_INTERVAL, -1).mean(axis=1)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The likeliest class.

        Parameters
        ----------
        X : array or mne.Epochs
            As in ``predict_proba``.

        Returns
        -------
        labels : ndarray, shape (n_trials,)
        """
        likeliest = self.predict_proba(X).argmax(axis=1)
        return self.classes_[likeliest]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    @property
    def _n_scored(self) -> int:
        return round((self.interval[1] - self.interval[0]) * self.sfreq)

    def _committee(
        self, classes: np.ndarray, names: Sequence[str] | None, n_channels: int
    ) -> Committee:
        tasks = [str(task) for task in (classes if self.tasks is None else self.tasks)]
        names = names or ([""] * n_channels if self.ch_names is None else self.ch_names)
        positions = central_positions(names) if self.positions is None else self.positions
        if len(tasks) != len(classes) or np.shape(positions) != (n_channels, 3):
            raise CalibrationError(
                f"These trials have {len(classes)} classes and {n_channels} channels. Give as "
                "many tasks, and as many ch_names or positions."
            )
        options = {key: getattr(self, key) for key in ("n_pairs", "average", "ranking", "scale")}
        return Committee.default(self.band, tasks, np.asarray(positions, dtype=float), **options)

    def _filtered(self, array: np.ndarray, given: Any) -> np.ndarray:
        """(n_bands, n_trials, n_channels, n_times), from the interval's start."""
        (low, high), (start, end), sfreq = self.band, self.interval, self.sfreq
        if not (0 < low < high < sfreq / 2 and 0 < self.window_seconds <= end - start):
            raise CalibrationError(
                "band must lie between 0 and half of sfreq, and interval must hold a window."
            )
        epochs = given[0] if isinstance(given, list | tuple) else given
        if hasattr(epochs, "info") and not np.isclose(epochs.info["sfreq"], sfreq, rtol=1e-3):
            raise CalibrationError(f"These epochs are at {epochs.info['sfreq']:g} Hz. Set sfreq.")
        tmin = getattr(epochs, "tmin", 0.0)
        first = round((start - tmin) * sfreq)
        if first < 0 or first + self._n_scored > array.shape[2] + 1:
            raise CalibrationError(
                f"The epochs run from {tmin:g} to {tmin + array.shape[2] / sfreq:g} s, and must "
                f"hold the interval, {start:g} to {end:g} s. Cut longer ones, or change interval."
            )
        # As if the offset had always been there, so that it does not ring.
        offsets = array[..., : max(1, round(_OFFSET_SECONDS * sfreq))].mean(axis=2, keepdims=True)
        centred = array - offsets
        return np.array(
            [
                sosfilt(butter(5, band, "bandpass", fs=sfreq, output="sos"), centred)[..., first:]
                for group in band_groups(self.band)
                for band in group
            ]
        )

    def _windows(
        self, signals: np.ndarray, filters: np.ndarray, count: int, labels: np.ndarray
    ) -> Windows:
        outputs = (filters[:, None] @ signals).swapaxes(0, 1)
        n_window = min(round(self.window_seconds * self.sfreq), signals.shape[-1])
        starts = np.linspace(0, signals.shape[-1] - n_window, count).round().astype(int)
        features = [log_power(outputs[..., at : at + n_window], self.scale) for at in starts]
        rows = np.stack(features, axis=1).reshape(-1, *filters.shape[:2])
        return Windows(rows, np.repeat(labels, count), np.repeat(np.arange(len(labels)), count))
