"""The whole decoder, filters and scores, fitted to any subset of a calibration's trials."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bci_node.errors import InputError
from bci_node.training.data.dataset import Dataset
from bci_node.training.data.selection import Selection
from bci_node.training.scoring.command_scores import MIN_REST_SECONDS, Course
from calibration.committee import (
    WINDOWS_AN_IMAGERY,
    WINDOWS_AN_INTERVAL,
    Committee,
    Linear,
    Windows,
)
from calibration.features import power_features, window_features
from calibration.rest import fit_rest, pooled, rest_filters

_REST_STEP_SECONDS = 0.25
_BATCH = 512


@dataclass(frozen=True, eq=False)
class Spatial:
    """Spatial filters, and how their outputs become features."""

    filters: np.ndarray  # (n_bands, n_filters, n_channels)
    kind: str
    scale: str

    def features(self, data: Dataset, windows: np.ndarray) -> np.ndarray:
        """What the live decoder would compute, shape (n_windows, n_bands, n_filters)."""
        n_bands, n_filters, n_channels = self.filters.shape
        parts = []
        for batch in np.array_split(windows, len(windows) // _BATCH + 1):
            blocks, at = np.unique(batch[:, None] - np.arange(data.n_window), return_inverse=True)
            signals = data.filtered.signals[:, blocks].reshape(n_bands, -1, n_channels)
            shape = (n_bands, len(blocks), data.blocks.n_kept, n_filters)
            by_block = (signals @ self.filters.mT).reshape(shape).transpose(1, 0, 3, 2)
            if self.scale == "variance":
                # Windows overlap, so each is the difference of two running sums over its blocks.
                power = np.einsum("...k,...k->...", by_block, by_block)
                sums, newest, oldest = power.cumsum(axis=0), at[:, 0], at[:, -1]
                totals = sums[newest] - sums[oldest] + power[oldest]
                n_times = data.n_window * data.blocks.n_kept
                parts.append(power_features(totals / n_times, self.kind))
            else:
                samples = np.concatenate(by_block[at.T], axis=-1)
                parts.append(window_features(samples, self.kind, self.scale))
        return np.concatenate(parts)


@dataclass(frozen=True, eq=False)
class Examples:
    """Clean windows to learn from."""

    windows: np.ndarray
    states: np.ndarray  # the class, or n_classes for rest
    trials: np.ndarray  # the trial that each is in, or follows

    def __getitem__(self, rows: np.ndarray) -> Self:
        return type(self)(self.windows[rows], self.states[rows], self.trials[rows])

    def __add__(self, other: Self) -> Self:
        return type(self)(*map(np.append, vars(self).values(), vars(other).values()))

    def within(self, trials: np.ndarray) -> Self:
        return self[np.isin(self.trials, trials)]


@dataclass(frozen=True, eq=False)
class Fitted:
    spatial: Spatial
    linear: Linear
    """Scores before they are scaled to probabilities: one for each state."""
    class_covariances: np.ndarray  # (n_bands, n_classes, n_channels, n_channels)
    patterns: np.ndarray
    pattern_classes: np.ndarray
    chosen: dict[str, Any]


class Learner:
    """Does the work on single trials once, for all the folds.

    The states are the classes, then rest if the pauses hold enough of it.
    """

    def __init__(
        self,
        selection: Selection,
        course: Course,
        committee: Committee,
        rest_alpha: float,
        progress: Callable[[float], None],
    ) -> None:
        data, whole, learnable = selection.data, selection.whole, selection.learnable
        self.data, self.course, self.whole, self.learnable = data, course, whole, learnable
        self._committee, self._rest_alpha = committee, rest_alpha
        # Each window belongs to the last whole trial before it, and so to that trial's fold.
        starts = course.onsets[whole] + min(0.0, data.interval[0])
        self.owners = whole[(np.searchsorted(starts, data.window_ends) - 1).clip(0)]

        pauses = np.flatnonzero(course.resting & (course.trial_of < 0) & data.clean_windows)
        learns_rest = len(pauses) >= data.blocks.count(MIN_REST_SECONDS)
        self.n_states = course.n_classes + learns_rest
        pauses = pauses[:: data.blocks.count(_REST_STEP_SECONDS)] if learns_rest else pauses[:0]
        self.pauses = Examples(pauses, np.full(len(pauses), course.n_classes), self.owners[pauses])
        self.interval = self._cued(data.interval[1], WINDOWS_AN_INTERVAL)
        self.imagery = self._cued(np.inf, WINDOWS_AN_IMAGERY)

        bands = range(len(data.filtered.signals))
        committee.lead.progress = progress
        runs = data.runs[learnable]
        self._prepared = [committee.lead.prepare(data.epochs(learnable, b), runs) for b in bands]
        self._of_pauses = self._covariances(self.pauses) if learns_rest else []
        needed = learns_rest or committee.imagery_sets
        self._of_imagery = self._covariances(self.imagery) if needed else []

    def fit(self, trials: np.ndarray, progress: Callable[[float], None]) -> Fitted:
        committee, n_classes = self._committee, self.course.n_classes
        interval, imagery = self.interval.within(trials), self.imagery.within(trials)
        if np.bincount(interval.states, minlength=n_classes).min() < 2:
            raise InputError(
                "Artifacts cover nearly every trial of a class. Check the signal with "
                "`bci-node check`, and record again or leave bad channels out with --exclude."
            )
        rows, labels = np.searchsorted(self.learnable, trials), self.data.labels[trials]
        bank = committee.fit_filters(self._prepared, self._of_imagery, rows, labels, progress)
        pauses, filters = self.pauses.within(trials), bank.filters
        if has_rest := len(pauses.windows) >= 2:
            filters = np.hstack([filters, self._rest_filters(rows, imagery, pauses)])
        lead = committee.lead
        spatial = Spatial(filters, "log-power" if lead.log else "power", lead.scale)

        def measured(examples: Examples) -> Windows:
            return Windows(
                spatial.features(self.data, examples.windows), examples.states, examples.trials
            )

        later = measured(imagery + pauses)
        cued = later.labels < n_classes
        (weights, bias), vote = committee.fit(bank, measured(interval), later[cued])
        if self.n_states > n_classes:
            rest = Linear(np.zeros_like(weights[:1]), np.zeros(1))
            if has_rest:
                resting = ~cued | (later.labels == self.course.rest_label)
                windows = Windows(later.features, resting.astype(int), later.trials)
                rest = fit_rest(windows, committee.groups, slice(bank.filters.shape[1], None))
            weights, bias = np.vstack([weights, rest.weights]), np.append(bias, rest.bias)
        chosen, shown = lead.chosen_, committee.interval_sets[-1]
        if len(committee.groups) > 1 or committee.motor_vote:
            chosen = {"n_pairs": chosen["n_pairs"], "motor_vote": round(vote, 3)}
        return Fitted(
            spatial,
            Linear(weights, bias),
            bank.class_covariances,
            shown.patterns_,
            shown.filter_classes_,
            chosen,
        )

    def _cued(self, latest: float, n_windows: int) -> Examples:
        """Windows spread over each trial's imagery, up to `latest` seconds after its cue."""
        data, picked = self.data, []
        for trial in self.whole:
            start, end = data.imagery_span(trial)
            inside = data.windows_in((start, min(end, data.trials[trial].onset + latest)))
            picked.append(inside[np.linspace(0, len(inside) - 1, n_windows).round().astype(int)])
        trials = np.repeat(self.whole, n_windows)
        examples = Examples(np.concatenate(picked), data.labels[trials], trials)
        return examples[data.clean_windows[examples.windows]]

    def _covariances(self, examples: Examples) -> list[np.ndarray]:
        """For each band, the covariance of each learnable trial's share of these windows."""
        owned = [examples.windows[examples.trials == trial] for trial in self.learnable]
        return [
            np.array([self.data.covariance(windows, band) for windows in owned])
            for band in range(len(self.data.filtered.signals))
        ]

    def _rest_filters(self, rows: np.ndarray, imagery: Examples, pauses: Examples) -> np.ndarray:
        """The pauses, marked rest and a class of rest all count as rest."""
        n_imagery, n_paused = (
            np.bincount(each.trials, minlength=len(self.data.trials))[self.learnable]
            for each in (imagery, pauses)
        )
        labels, rest_label = self.data.labels[self.learnable], self.course.rest_label
        relaxed = rows[labels[rows] == rest_label]
        firing = [rows[labels[rows] == k] for k in self.course.firing]
        lengths = np.append(n_paused[rows], n_imagery[relaxed])
        rest, classes = [], []
        for paused, imagined in zip(self._of_pauses, self._of_imagery, strict=True):
            rest.append(pooled(np.concatenate([paused[rows], imagined[relaxed]]), lengths))
            classes.append([pooled(imagined[own], n_imagery[own]) for own in firing])
        return rest_filters(np.array(rest), np.array(classes), self._rest_alpha)
