"""The linear map from a window's features to scores, learnt on the windows that run live."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bci_node.errors import InputError
from bci_node.training.data.dataset import Dataset
from bci_node.training.fitting.spatial import Spatial
from calibration.committee import fit_members
from calibration.features import covariance_features, window_features

_WINDOWS_A_TRIAL = 9
_REST_STEP_SECONDS = 0.25
_BATCH = 256


def features_of(data: Dataset, spatial: Spatial, windows: np.ndarray) -> np.ndarray:
    """The features (n_windows, n_features) that the live decoder would compute."""
    n_bands, n_sets, n_filters, n_channels = spatial.filters.shape
    projection = spatial.filters.reshape(n_bands, -1, n_channels).mT
    parts = []
    for batch in np.array_split(windows, len(windows) // _BATCH + 1):
        blocks, where = np.unique(batch[:, None] - np.arange(data.n_window), return_inverse=True)
        signals = data.filtered.signals[:, blocks].reshape(n_bands, -1, n_channels)
        projected = (signals @ projection).reshape(n_bands, len(blocks), -1, n_sets, n_filters)
        by_block = projected.transpose(1, 0, 3, 4, 2)
        if spatial.scale == "variance":
            # Windows overlap, so each is the difference of two running sums over its blocks.
            products = by_block @ by_block.mT
            sums, newest, oldest = products.cumsum(axis=0), where[:, 0], where[:, -1]
            totals = sums[newest] - sums[oldest] + products[oldest]
            n_times = data.n_window * data.blocks.n_kept
            features = covariance_features(totals / n_times, spatial.feature_kind)
        else:
            samples = np.concatenate(by_block[where.T], axis=-1)
            features = window_features(samples, spatial.feature_kind, spatial.scale)
        parts.append(features.reshape(len(batch), -1))
    return np.concatenate(parts)


@dataclass(frozen=True, eq=False)
class Examples:
    """The clean windows to learn from."""

    windows: np.ndarray
    states: np.ndarray  # the class, or n_classes for rest
    trials: np.ndarray  # the trial that each is in, or follows

    @classmethod
    def of(cls, data: Dataset, owners: np.ndarray, resting: np.ndarray, n_classes: int) -> Self:
        states = np.full(len(owners), -1)
        states[np.flatnonzero(resting)[:: data.blocks.count(_REST_STEP_SECONDS)]] = n_classes
        owners = owners.copy()
        for trial in np.unique(owners):
            inside = data.windows_in(data.trial_span(trial))
            picked = inside[np.linspace(0, len(inside) - 1, _WINDOWS_A_TRIAL).round().astype(int)]
            states[picked], owners[picked] = data.labels[trial], trial
        windows = np.flatnonzero((states >= 0) & data.clean_windows)
        return cls(windows, states[windows], owners[windows])

    def within(self, trials: np.ndarray) -> Self:
        kept = np.isin(self.trials, trials)
        return type(self)(self.windows[kept], self.states[kept], self.trials[kept])


@dataclass(frozen=True, eq=False)
class Readout:
    """Scores before they are scaled to probabilities: one for each class, then one for rest."""

    weights: np.ndarray
    bias: np.ndarray

    @classmethod
    def fit(cls, data: Dataset, spatial: Spatial, examples: Examples, n_classes: int) -> Self:
        features, states = features_of(data, spatial, examples.windows), examples.states
        counts = np.bincount(states, minlength=n_classes + 1)
        if counts[:n_classes].min() < 2:
            raise InputError(
                "Artifacts cover nearly every trial of a class. Check the signal with "
                "`bci-node check`, and record again or leave bad channels out with --exclude."
            )
        cued = states < n_classes
        weights, bias = fit_members(features[cued], states[cued], spatial.members)
        rest_weights, rest_bias = np.zeros(features.shape[1]), 0.0
        if counts[n_classes] >= 2:
            all_weights, all_bias = fit_members(features, states, spatial.members)
            rest_weights = all_weights[-1] - all_weights[:-1].mean(axis=0)
            rest_bias = all_bias[-1] - all_bias[:-1].mean()
        return cls(np.vstack([weights, rest_weights]), np.append(bias, rest_bias))
