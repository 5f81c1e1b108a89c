"""A method's spatial filters, fitted to any subset of a calibration's trials."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bci_node.dsp.bandpass import Band
from bci_node.training.borrowed import load_others, noise_covariance
from bci_node.training.dataset import Dataset
from bci_node.training.settings import AUTO, FitSettings
from calibration.committee import ALPHAS, committee_bands, committee_members
from calibration.methods import make_estimator
from calibration.others import OtherPerson
from calibration.spatial.csp import CSP


def bands_of(settings: FitSettings) -> list[Band]:
    return committee_bands(settings.band) if settings.method == AUTO else [settings.band]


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
        self._settings = settings
        self._estimators[0][0].progress = progress
        self._prepared = [
            sets[0].prepare(data.epochs(trials, band), data.runs[trials])
            for band, sets in enumerate(self._estimators)
        ]

    def fit(self, trials: np.ndarray, progress: Callable[[float], None]) -> Spatial:
        rows = np.searchsorted(self._trials, trials)
        lead = self._estimators[0][0]
        lead.progress = progress
        for sets, prepared in zip(self._estimators, self._prepared, strict=True):
            part = prepared[rows]
            for estimator in sets:
                if estimator is not lead:
                    estimator.n_pairs = lead.chosen_["n_pairs"]
                estimator.fit(part, self._labels[rows])
        n_filters = min(len(e.filters_) for sets in self._estimators for e in sets)
        filters = np.array([[e.filters_[:n_filters] for e in sets] for sets in self._estimators])
        is_auto, scale = self._settings.method == AUTO, self._settings.scale
        kind = "log-power" if lead.log else "power"
        if is_auto and scale == "variance":
            kind = "log-covariance"
        return Spatial(
            filters,
            kind,
            scale,
            committee_members(*filters.shape[:3], kind),
            np.array([sets[0].class_covariances_ for sets in self._estimators]),
            lead.patterns_,
            lead.filter_classes_,
            {"n_pairs": lead.chosen_["n_pairs"]} if is_auto else lead.chosen_,
        )
