"""Each method, with its own search, beats plain CSP on the trouble that it exists for."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from calibration import CSP, METHODS
from tests.support.planted import NEED_EPOCHS, PlantedPerson, accuracy, ring

N_PEOPLE = 4


def outlier_samples(head):
    """In every trial, a twentieth of the samples are huge, on two channels."""
    person, rng = PlantedPerson(head=head, contrast=1.6), np.random.default_rng(head)
    X, y = person.trials(20)
    for epoch in X:
        start = rng.integers(95)
        epoch[rng.choice(8, 2), start : start + 5] += 15 * rng.standard_normal((2, 5))
    return person, (X, y), person.trials(200, seed=1), {"scale": "mad"}


def outlier_trials(head):
    """In one trial of each class, a source of no interest is fifteen times as large."""
    person = PlantedPerson(head=head)
    sources, y = person.sources(80)
    sources[20, 2] *= 15
    sources[51, 3] *= 15
    return person, (person.mixing @ sources, y), person.trials(200, seed=1), {}


def drift(head):
    """The later trials are mostly of one class, and by then another source has grown."""
    person = PlantedPerson(head=head)
    sources, y = person.sources(160)
    time = np.linspace(0, 1, 160)
    kept = (np.arange(160) // 2 % 3 == 0) | (y == (time > 0.5))
    sources[:, 2] *= np.where(time > 0.5, 4, 1)[:, None]
    sources[:, 3] *= np.where(time > 0.5, 1, 4)[:, None]
    return person, (person.mixing @ sources[kept], y[kept]), person.trials(200, seed=1), {}


def heavy_tails(head):
    """The whole signal swells and fades by a heavy-tailed gain, so a few trials rule the means."""
    person = PlantedPerson(head=head, n_channels=12, n_times=30, contrast=2.5)
    X, y = person.trials(80)
    gains = np.random.default_rng(head).chisquare(0.7, 40).repeat(2) ** -0.5
    return person, (X * gains[:, None, None], y), person.trials(200, seed=1), {}


def few_trials(head):
    """Many channels and few samples, with the sources of interest smooth and among the loudest."""
    person = SmoothPerson(head=head, n_channels=32, n_times=20, contrast=3)
    return person, person.trials(10), person.trials(200, seed=1), {}


def similar_people(head):
    """Few trials, but two of three other people have this person's sources."""
    person = PlantedPerson(head=head, n_channels=24, n_times=20, contrast=2.5)
    others = [person.as_other(200, 7), replace(person, head=99).as_other(), person.as_other(200, 8)]
    return person, person.trials(10), person.trials(200, seed=1), {"others": others}


def known_noise(head):
    """A source that was quiet in calibration is loud afterwards."""
    person = PlantedPerson(head=head)
    sources, y = person.sources(200, seed=1)
    sources[:, -1] *= 40
    return person, person.trials(20), (person.mixing @ sources, y), {}


class SmoothPerson(PlantedPerson):
    @property
    def mixing(self):
        """Each of the two sources is a bump on the ring; the rest is noise at single sensors."""
        around = ring(self.n_channels)[:, 0]
        mixing = 0.5 * np.eye(self.n_channels)
        mixing[:, 0], mixing[:, 1] = np.exp(2 * (around - 1)), np.exp(-2 * (around + 1))
        return mixing


def mean_accuracy(trouble, make):
    scores = []
    for head in range(N_PEOPLE):
        person, train, test, options = trouble(head)
        scores.append(accuracy(make(person, options), train, test))
    return np.mean(scores)


@cache
def plain_accuracy(trouble):
    """Plain CSP gets the same scale estimate, so that only the filters differ."""
    return mean_accuracy(trouble, lambda _, options: CSP(1, scale=options.get("scale", "variance")))


CURES = {
    outlier_samples: NEED_EPOCHS,
    outlier_trials: ["maxmin-pca", "reduced-rank", "beta-div"],
    drift: ["maxmin-pca", "beta-div-stationary"],
    heavy_tails: ["t-div"],
    few_trials: ["trcsp", "wtrcsp", "srcsp", "dlcsp-auto", "dlcsp-cv", "dlcsp-cvdiff", "maxmin"],
    similar_people: ["ccsp1", "ccsp2", "glrcsp", "ssrcsp"],
    known_noise: ["icsp"],
}


@pytest.mark.parametrize(
    ("trouble", "name"), [(trouble, name) for trouble, names in CURES.items() for name in names]
)
def test_a_method_beats_plain_csp_on_its_trouble(trouble, name):
    def make(person, options):
        return person.estimator(name, n_pairs=1, **options)

    assert mean_accuracy(trouble, make) > plain_accuracy(trouble) + 0.08


def test_every_method_has_a_trouble():
    assert {name for names in CURES.values() for name in names} == set(METHODS) - {"csp"}


@pytest.mark.parametrize("option", [{"average": "reweighted"}, {"ranking": "median-ratio"}])
def test_an_option_beats_plain_csp_on_outlier_trials(option):
    cured = mean_accuracy(outlier_trials, lambda *_: CSP(1, **option))
    assert cured > plain_accuracy(outlier_trials) + 0.2


@pytest.mark.parametrize("scale", ["mad", "mean-abs"])
def test_a_robust_scale_beats_the_variance_on_spikes_after_calibration(scale):
    person, rng = PlantedPerson(), np.random.default_rng(0)
    X, y = person.trials(200, seed=1)
    X[:, :, 50] += 12 * rng.standard_normal(X.shape[:2])
    plain, robust = (
        accuracy(CSP(1, scale=s), person.trials(40), (X, y)) for s in ("variance", scale)
    )
    assert robust > plain + 0.08
