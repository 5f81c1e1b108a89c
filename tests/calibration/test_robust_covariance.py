from functools import partial
from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.signal import butter, sosfilt
from scipy.stats import chi2, norm
from sklearn.covariance import MinCovDet
from statsmodels.robust.covariance import CovDetMM, CovDetS

from calibration import CSP, make_estimator
from calibration.covariance.mcd import mcd, mcd_support
from calibration.covariance.mm import breakdown_constant, efficiency_constant, mm
from calibration.covariance.robust import independent_samples, robust_covariances
from calibration.covariance.scatter import Cloud
from calibration.covariance.stahel_donoho import outlyingness
from tests.support.planted import NEED_EPOCHS, PlantedPerson, assert_same_filters, covariances

every_estimate = pytest.mark.parametrize("name", NEED_EPOCHS)


def estimate(name, epochs, **params):
    return make_estimator(name, params).prepare(epochs).robust


def distance(covariance, reference):
    """The largest log-ratio of their powers in any direction."""
    return np.abs(np.log(eigh(covariance, reference)[0])).max()


def contaminated(n_dims, n_times, seed=0):
    """Samples of which a tenth are far out, and the covariance of the rest."""
    person = PlantedPerson(n_channels=n_dims, n_times=n_times, contrast=1, head=seed)
    samples = person.trials(1)[0][0]
    samples[:, ::10] *= 8
    return samples, person.mixing @ person.mixing.T


def mirrored(samples):
    """With each sample's negative, so that a peer which estimates the mean finds 0."""
    return np.hstack([samples, -samples])


def band_passed(shape):
    noise = np.random.default_rng(0).standard_normal((*shape[:-1], shape[-1] + 200))
    filtered = sosfilt(butter(5, (8, 30), "bandpass", fs=250, output="sos"), noise)[..., 200:]
    return filtered / filtered.std()


@pytest.mark.parametrize("seed", range(5))
def test_the_mcd_subset_is_the_best_of_all_subsets(seed):
    samples = contaminated(2, 14, seed)[0]
    subsets = np.array(list(combinations(range(14), 9)))
    volumes = np.linalg.det(covariances(samples.T[subsets].mT))
    assert (
        np.flatnonzero(mcd_support(Cloud(samples))).tolist() == subsets[volumes.argmin()].tolist()
    )


def test_the_mcd_matches_scikit_learn():
    samples = contaminated(5, 1000)[0]
    peer = MinCovDet(assume_centered=True, random_state=0).fit(samples.T)
    assert distance(robust_covariances(samples[None], mcd)[0][0], peer.covariance_) < 0.05


def test_the_mm_estimate_matches_statsmodels():
    samples = mirrored(contaminated(3, 200)[0])
    ours = robust_covariances(samples[None], mm, components=3)[0][0]
    assert distance(ours, CovDetMM(samples.T).fit().cov) < 0.005


def test_in_many_dimensions_the_mm_estimate_is_the_s_estimate():
    samples = mirrored(contaminated(18, 200)[0])
    ours = robust_covariances(samples[None], mm, components=18)[0][0]
    assert distance(ours, CovDetS(samples.T).fit().cov) < 0.005


@pytest.mark.parametrize(
    ("n_dims", "s", "m"), [(1, 1.548, 4.685), (3, 3.453, 5.490), (22, 10.203, 9.040)]
)
def test_the_biweight_constants_are_the_published_ones(n_dims, s, m):
    assert (breakdown_constant(n_dims), efficiency_constant(n_dims)) == pytest.approx(
        (s, m), abs=1e-3
    )


def swept_outlyingness(samples):
    angles = np.linspace(0, np.pi, 5000)
    projections = np.abs(np.stack([np.cos(angles), np.sin(angles)], axis=1) @ samples)
    return np.max(projections / np.median(projections, axis=1, keepdims=True), 0) * norm.ppf(0.75)


def test_outlyingness_matches_a_sweep_over_every_angle():
    samples = contaminated(2, 201)[0]
    np.testing.assert_allclose(outlyingness(Cloud(samples)), swept_outlyingness(samples), rtol=0.02)


@pytest.mark.parametrize(
    ("name", "weigh"),
    [
        ("sd-mcd", lambda r: r <= np.median(r)),
        ("sd-huber", lambda r: np.minimum(1, chi2.median(2) / r**2)),
        ("sd-tukey", lambda r: np.maximum(1 - (r / 2.661) ** 2, 0) ** 2),
    ],
)
def test_stahel_donoho_has_the_shape_that_its_weights_give(name, weigh):
    samples = contaminated(2, 201)[0]
    expected = weigh(swept_outlyingness(samples)) * samples @ samples.T
    ratios = eigh(estimate(name, samples[None])[0], expected)[0]
    # A hard cut turns on the one or two samples that lie at it.
    assert ratios[1] / ratios[0] < (1.1 if name == "sd-mcd" else 1.02)


@every_estimate
@pytest.mark.parametrize("components", [2, 6])
def test_it_is_unbiased_for_a_gaussian_however_many_components_judge_the_samples(name, components):
    person = PlantedPerson(n_channels=6, n_times=2000, contrast=1)
    found = estimate(name, person.trials(8)[0], components=components).mean(axis=0)
    assert distance(found, person.mixing @ person.mixing.T) < 0.12


@every_estimate
def test_it_withstands_outliers_and_follows_any_mixing_of_the_channels(name):
    samples, truth = contaminated(4, 1000)
    found = estimate(name, samples[None])[0]
    assert distance(found, truth) < 0.5 < 1.5 < distance(covariances(samples), truth)
    mixing = np.random.default_rng(1).standard_normal((4, 4)) * [1e-2, 1, 1, 1]
    assert distance(estimate(name, (mixing @ samples)[None])[0], mixing @ found @ mixing.T) < 0.1


@every_estimate
def test_a_burst_is_removed_from_two_band_passed_seconds_of_64_channels(name):
    clean = PlantedPerson(n_channels=64).mixing @ band_passed((3, 64, 500))
    spoilt = clean.copy()
    spoilt[:, :2, 200:275] += 20 * clean.std() * band_passed((3, 2, 75))
    power = partial(np.einsum, "nii->i")
    assert (power(covariances(spoilt)) / power(covariances(clean))).max() > 20
    ratios = power(estimate(name, spoilt)) / power(covariances(clean))
    assert ratios.min() > 0.6
    assert ratios.max() < (6 if name == "sd-huber" else 2.5)


def test_two_seconds_of_8_to_30_hz_hold_about_90_independent_samples():
    assert independent_samples(band_passed((22, 500))) == pytest.approx(90, rel=0.15)
    white = np.random.default_rng(0).standard_normal((22, 500))
    assert independent_samples(white) == pytest.approx(500, rel=0.15)


@every_estimate
def test_on_long_clean_trials_the_filters_are_plain_csps(name):
    X, y = PlantedPerson(n_channels=4, n_times=1000, contrast=3).trials(10)
    robust = make_estimator(name, n_pairs=1).fit(X, y)
    assert_same_filters(robust.filters_, CSP(1).fit(X, y).filters_, 0.01)
