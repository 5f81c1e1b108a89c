"""A method's spatial filters, fitted to any subset of a calibration's trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bci_node.dsp.bandpass import Band
from bci_node.training.data.dataset import Dataset
from bci_node.training.fitting.borrowed import load_others, noise_covariance
from bci_node.training.settings import AUTO, FitSettings
from calibration.committee import ALPHAS, band_groups, borrowed_filters, member_columns
from calibration.features import n_features
from calibration.methods import make_estimator
from calibration.others import OtherPerson
from calibration.spatial.csp import CSP


def _band_groups(settings: FitSettings) -> list[list[Band]]:
    return band_groups(settings.band) if settings.method == AUTO else [[settings.band]]


def bands_of(settings: FitSettings) -> list[Band]:
    return [band for group in _band_groups(settings) for band in group]


@dataclass(frozen=True, eq=False)
class Inputs:
    """What some methods need beside the trials."""

    positions: np.ndarray
    others: list[list[OtherPerson]]  # for each band
    noise: np.ndarray | None

    @classmethod
    def load(
        cls,
        settings: FitSettings,
        classes: Sequence[str],
        channels: Sequence[str],
        labelled: bool,
        positions: np.ndarray,
    ) -> "Inputs":
        others = load_others(settings.others, channels, classes, bands_of(settings))
        noise = None
        if settings.noise:
            noise = noise_covariance(
                settings.noise, channels, labelled, settings.band, settings.update_rate
            )
        return cls(positions, others, noise)


def make_estimators(settings: FitSettings, inputs: Inputs) -> list[list[CSP]]:
    """An estimator for each band and each set of filters."""
    recipes: list[tuple[str, Any]] = [(settings.method, settings.params)]
    if settings.method == AUTO:
        recipes = [("trcsp", {"alpha": alpha}) for alpha in ALPHAS]
    return [
        [
            make_estimator(
                name,
                params,
                n_pairs=settings.n_pairs,
                average=settings.average,
                ranking=settings.ranking,
                scale=settings.scale,
                positions=inputs.positions,
                others=others,
                noise=inputs.noise,
                n_jobs=-1,
            )
            for name, params in recipes
        ]
        for others in inputs.others
    ]


@dataclass(frozen=True, eq=False)
class Spatial:
    filters: np.ndarray  # (n_bands, n_sets, n_filters, n_channels)
    feature_kind: str
    scale: str
    members: list[np.ndarray]  # the features that each LDA sees
    class_covariances: np.ndarray  # (n_bands, n_classes, n_channels, n_channels)
    patterns: np.ndarray
    pattern_classes: np.ndarray
    chosen: dict[str, Any]


class SpatialFitter:
    """Does the work on single trials once, for all the folds."""

    def __init__(
        self,
        data: Dataset,
        trials: np.ndarray,
        settings: FitSettings,
        inputs: Inputs,
        progress: Callable[[float], None],
    ) -> None:
        self._estimators = make_estimators(settings, inputs)
        self._trials, self._labels = trials, data.labels[trials]
        self._settings, self._others = settings, inputs.others
        self._estimators[0][0].progress = progress
        self._prepared = [
            sets[0].prepare(data.epochs(trials, band), data.runs[trials])
            for band, sets in enumerate(self._estimators)
        ]

    def fit(self, trials: np.ndarray, progress: Callable[[float], None]) -> Spatial:
        rows = np.searchsorted(self._trials, trials)
        lead = self._estimators[0][0]
        lead.progress = progress
        is_auto, scale = self._settings.method == AUTO, self._settings.scale
        found = []
        for sets, prepared, others in zip(
            self._estimators, self._prepared, self._others, strict=True
        ):
            part = prepared[rows]
            for estimator in sets:
                if estimator is not lead:
                    estimator.set_params(n_pairs=lead.chosen_["n_pairs"])
                estimator.fit(part, self._labels[rows])
            found.append([estimator.filters_ for estimator in sets])
            if is_auto and others:
                own, n_pairs = sets[0].class_covariances_, sets[-1].get_params()["n_pairs"]
                found[-1].append(borrowed_filters(own, others, n_pairs))
        # A direction at the edge of the rank may count in one band and not in another.
        n_filters = min(len(each) for sets in found for each in sets)
        filters = np.array([[each[:n_filters] for each in sets] for sets in found])
        kind = "log-power" if lead.log else "power"
        if is_auto and scale == "variance":
            kind = "log-covariance"
            filters = _by_contrast(filters, len(lead.classes_))
        group_sizes = [len(group) for group in _band_groups(self._settings)]
        n_sets = len(found[0])
        n_columns = filters.shape[1] // n_sets * n_features(filters.shape[2], kind)
        shown = self._estimators[0][len(self._estimators[0]) // 2]
        return Spatial(
            filters,
            kind,
            scale,
            member_columns(group_sizes, n_sets, n_columns),
            np.array([sets[0].class_covariances_ for sets in self._estimators]),
            shown.patterns_,
            shown.filter_classes_,
            {"n_pairs": lead.chosen_["n_pairs"]} if is_auto else lead.chosen_,
        )


def _by_contrast(filters: np.ndarray, n_classes: int) -> np.ndarray:
    """Beyond two classes, each class's filters become a set of their own.

    Together they would be linearly dependent, and their covariance would have no logarithm.
    """
    n_bands, n_sets, n_filters, n_channels = filters.shape
    if n_classes == 2:
        return filters
    kept = filters[:, :, : n_filters // n_classes * n_classes]
    return kept.reshape(n_bands, n_sets * n_classes, -1, n_channels)
