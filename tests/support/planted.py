"""Trials with known sources, for the spatial filters: source k is louder in class k."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline

from calibration import METHODS, OtherPerson, make_estimator

NEED_EPOCHS = ("mcd", "sd-mcd", "sd-tukey", "sd-huber", "mm")


@dataclass(frozen=True)
class PlantedPerson:
    n_channels: int = 8
    n_classes: int = 2
    n_times: int = 100
    contrast: float = 2.0  # the power of source k in class k; every other power is 1
    head: int = 0  # seeds the mixing matrix

    @property
    def mixing(self):
        """Column k is the pattern of source k."""
        rng = np.random.default_rng([self.head, 1])
        left, right = np.linalg.qr(rng.standard_normal((2, self.n_channels, self.n_channels)))[0]
        return left * np.geomspace(1, 0.3, self.n_channels) @ right

    def sources(self, n_trials, seed=0):
        """Source signals, and labels that take turns."""
        y = np.arange(n_trials) % self.n_classes
        rng = np.random.default_rng([self.head, seed, 2])
        sources = rng.standard_normal((n_trials, self.n_channels, self.n_times))
        sources[np.arange(n_trials), y] *= np.sqrt(self.contrast)
        return sources, y

    def trials(self, n_trials, seed=0):
        sources, y = self.sources(n_trials, seed)
        return self.mixing @ sources, y

    def as_other(self, n_trials=60, seed=100):
        return OtherPerson(
            class_means(*self.trials(n_trials, seed)),
            np.full(self.n_classes, n_trials / self.n_classes),
        )

    def estimator(self, name, params=None, **options):
        """The named method, given whatever it needs."""
        inputs = {
            "others": lambda: [self.as_other(), replace(self, head=self.head + 50).as_other()],
            "noise": lambda: np.outer(self.mixing[:, -1], self.mixing[:, -1]),
            "positions": lambda: ring(self.n_channels),
        }
        needed = {key: inputs[key]() for key in METHODS[name].inputs if key not in options}
        return make_estimator(name, params, **needed, **options)


def mild_params(name):
    """A mild setting of the method that is not neutral, and spares the search."""
    params = {
        key: parameter.grid[min(1, len(parameter.grid) - 1)]
        for key, parameter in METHODS[name].parameters.items()
        if parameter.grid
    }
    if "rank" in params:
        params["rank"] = 3
    return params


def ring(n_channels):
    """Electrodes evenly spaced around the equator."""
    angles = 2 * np.pi * np.arange(n_channels) / n_channels
    return np.stack([np.cos(angles), np.sin(angles), np.zeros(n_channels)], axis=1)


def covariances(epochs):
    return epochs @ epochs.mT / epochs.shape[-1]


def class_means(epochs, y):
    return np.array([covariances(epochs[y == k]).mean(axis=0) for k in np.unique(y)])


def alignment(rows, other_rows):
    """The absolute cosine between each row and its counterpart."""
    norms = np.linalg.norm(rows, axis=-1) * np.linalg.norm(other_rows, axis=-1)
    return np.abs(np.sum(rows * other_rows, axis=-1)) / norms


def assert_same_filters(filters, expected, tolerance=1e-8):
    """Equal but for each one's sign and length."""
    assert np.shape(filters) == np.shape(expected)
    np.testing.assert_allclose(alignment(filters, expected), 1, rtol=0, atol=tolerance)


def accuracy(estimator, train, test):
    decoder = make_pipeline(clone(estimator), LinearDiscriminantAnalysis())
    return decoder.fit(*train).score(*test)
