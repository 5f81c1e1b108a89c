"""The committee that the settings ask for, with what it needs beside the trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bci_node.dsp.bandpass import Band
from bci_node.training.fitting.borrowed import load_others, noise_covariance
from bci_node.training.settings import AUTO, FitSettings
from calibration.committee import Committee, band_groups
from calibration.methods import make_estimator
from calibration.others import OtherPerson


def bands_of(settings: FitSettings) -> list[Band]:
    groups = band_groups(settings.band) if settings.method == AUTO else [[settings.band]]
    return [band for group in groups for band in group]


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


def make_committee(settings: FitSettings, classes: Sequence[str], inputs: Inputs) -> Committee:
    options: dict[str, Any] = {
        "n_pairs": settings.n_pairs,
        "average": settings.average,
        "ranking": settings.ranking,
        "scale": settings.scale,
        "n_jobs": -1,
    }
    if settings.method == AUTO:
        committee = Committee.default(
            settings.band, classes, inputs.positions, inputs.others, settings.recipe, **options
        )
        committee.lead.check_parameters()
        return committee
    options |= {"positions": inputs.positions, "others": inputs.others[0], "noise": inputs.noise}
    return Committee(
        [[settings.band]], [make_estimator(settings.method, settings.params, **options)]
    )
