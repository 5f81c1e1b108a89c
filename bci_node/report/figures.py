"""What the sections on commands, patterns and spectra show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_node.decoding.model import Model
from bci_node.metadata.channels import canonical
from bci_node.metadata.scalp import flatten
from bci_node.report.artifacts import Artifact, channel_name, strongest_channel
from bci_node.report.charts import Axes, decibel_span
from bci_node.report.images import scalp_image
from bci_node.report.spectra import TrialSpectra, decibels

_MOTOR_CHANNELS = ("c3", "cz", "c4")
_MARKED_RATES = (0.1, 0.3, 1, 3, 10, 30)
_N_SPECTRA = 4
_SHOWN_HZ = 45
_MAX_PATTERNS = 48
_MIN_PLACED_SHARE = 0.75


@dataclass(frozen=True)
class Spectrum:
    title: str
    axes: Axes
    lines: list[str]
    """The points of each class's line."""


@dataclass(frozen=True)
class Scalp:
    image: str
    radius: float
    """How far the image reaches, in head radii."""
    electrodes: list[list[float]]


@dataclass(frozen=True)
class Pattern:
    name: str
    strongest: str
    artifact: Artifact | None
    scalp: Scalp | None
    bars: list[tuple[str, float]]
    """The channels that the map cannot show, with weights from -1 to 1."""
    spectrum: Spectrum


@dataclass(frozen=True)
class TradeOffChart:
    axes: Axes
    correct: str
    wrong: str
    chosen_x: float


def trade_off_chart(model: Model) -> TradeOffChart | None:
    if (table := model.trade_off) is None:
        return None
    places = np.log(table.false_rates)
    marks = tuple((float(np.log(rate)), f"{rate:g}") for rate in _MARKED_RATES)
    axes = Axes(330, 200, (places[0], places[-1]), (0, 100), marks=marks)
    correct, wrong = (
        axes.points(places, 100 * np.array(own)) for own in (table.right, table.wrong)
    )
    return TradeOffChart(axes, correct, wrong, axes.x(np.log(model.provenance["false_rate"])))


def pattern_figures(
    model: Model, spectra: TrialSpectra, artifacts: Sequence[Artifact | None]
) -> list[Pattern]:
    placed = np.isfinite(model.positions).all(axis=1)
    if placed.mean() < _MIN_PLACED_SHARE:
        placed[:] = False
    figures = []
    for index, pattern in enumerate(model.patterns[:_MAX_PATTERNS]):
        values = pattern / (np.abs(pattern).max() or 1.0)
        figures.append(
            Pattern(
                model.pattern_names[index],
                strongest_channel(model, index),
                artifacts[index],
                _scalp(model.positions[placed], values[placed]) if placed.any() else None,
                [(model.channels[i], float(values[i])) for i in np.flatnonzero(~placed)],
                _spectrum("", spectra.sources[:, index], spectra, model, (160, 92), (8, 20)),
            )
        )
    return figures


def channel_spectra(model: Model, spectra: TrialSpectra) -> list[Spectrum]:
    """Over the motor cortex, and then wherever the classes differ most."""
    keys = [canonical(label) for label in model.channels]
    motor = [keys.index(key) for key in _MOTOR_CHANNELS if key in keys]
    in_band = spectra.channels[..., spectra.within(model.band)]
    ranked = np.argsort(-spectra.separation(in_band).max(axis=1)).tolist()
    chosen = list(dict.fromkeys(motor + ranked))[:_N_SPECTRA]
    return [
        _spectrum(
            channel_name(model, i), spectra.channels[:, i], spectra, model, (255, 210), (46, 38)
        )
        for i in chosen
    ]


def _scalp(positions: np.ndarray, values: np.ndarray) -> Scalp:
    points = flatten(positions)
    radius = max(1.0, float(np.linalg.norm(points, axis=1).max()) + 0.08)
    return Scalp(scalp_image(points, values, radius), radius, (points * (1, -1)).round(3).tolist())


def _spectrum(
    title: str,
    power: np.ndarray,
    spectra: TrialSpectra,
    model: Model,
    size: tuple[int, int],
    margins: tuple[int, int],
) -> Spectrum:
    """`power` is (n_trials, n_frequencies). Averaging decibels tames a wild trial."""
    shown = spectra.between(0, max(_SHOWN_HZ, model.band[1] + 10))
    frequencies, means = spectra.frequencies[shown], spectra.class_means(decibels(power[:, shown]))
    axes = Axes(*size, (0, frequencies[-1]), decibel_span(means), *margins)
    return Spectrum(title, axes, [axes.points(frequencies, mean) for mean in means])
