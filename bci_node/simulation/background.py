"""All that an electrode picks up besides the motor rhythms."""

from collections.abc import Callable

import numpy as np

from bci_node.simulation.head import CORTEX, dipole_gains, patch_gains, places, radial_gains
from bci_node.simulation.noise import ShapedNoise, bump, hop_size

MAINS_HZ = 50.0

_N_SOURCES = 96
_CORTEX_UV = 11.0
_ALPHA_UV = 6.0
_ELECTRODE_UV = 1.5
_AMPLIFIER_UV = 0.3
_BLINK_UV, _BLINK_SECONDS, _BLINKS_APART_SECONDS = 140.0, 0.35, 6.0
_MUSCLE_UV, _MUSCLE_SECONDS, _MUSCLE_APART_SECONDS = 25.0, 0.6, 40.0


class Background:
    """1/f activity of the whole cortex, alpha, blinks, jaw muscles, mains hum and slow drift."""

    def __init__(self, electrodes: np.ndarray, sfreq: float, rng: np.random.Generator) -> None:
        cortex, alpha, muscle, blinks, clenches, contact, self._rng = rng.spawn(7)
        n_channels = len(electrodes)
        self._sfreq, self._hop, self._n_done = sfreq, hop_size(sfreq), 0
        occipital = _ALPHA_UV * radial_gains(electrodes, ["PO3", "PO4"])
        self._steady = [
            ShapedNoise(cortex, sfreq, _one_over_f, _CORTEX_UV * _cortex_gains(electrodes)),
            ShapedNoise(alpha, sfreq, lambda f: bump(f, 9.5, 1.0), occipital),
            ShapedNoise(contact, sfreq, np.reciprocal, _ELECTRODE_UV * np.eye(n_channels)),
        ]
        self._eyes = _BLINK_UV * patch_gains(electrodes, ["AFp9", "AFp10"], 0.4).sum(axis=1)
        self._blinks = _RandomBursts(blinks, _BLINK_SECONDS, _BLINKS_APART_SECONDS)
        jaw = _MUSCLE_UV * patch_gains(electrodes, ["FT7", "FT8"], 0.3)
        self._muscle = ShapedNoise(muscle, sfreq, lambda f: bump(f, 70.0, 25.0), jaw)
        self._clenches = _RandomBursts(clenches, _MUSCLE_SECONDS, _MUSCLE_APART_SECONDS)
        # An amplifier's own filter keeps out what it cannot sample.
        self._hum_uv = self._rng.uniform(1.5, 4.0, (n_channels, 1)) * (sfreq > 2 * MAINS_HZ)
        self._drift_hz = self._rng.uniform(0.003, 0.08, 6)[:, None]
        self._drift_uv = self._rng.normal(0.0, 10.0, (n_channels, 6))

    def block(self) -> np.ndarray:
        """The next (n_channels, hop_size) samples, in microvolts."""
        times = (self._n_done + np.arange(self._hop)) / self._sfreq
        self._n_done += self._hop
        block = self._rng.standard_normal((len(self._eyes), self._hop)) * _AMPLIFIER_UV
        for noise in self._steady:
            block += noise.block()
        block += self._hum_uv * np.sin(2 * np.pi * MAINS_HZ * times)
        block += self._drift_uv @ np.sin(2 * np.pi * self._drift_hz * (times + 1000))
        if (blink := self._blinks.envelope(times)).any():
            block += np.outer(self._eyes, blink)
        if (clench := self._clenches.envelope(times)).any():
            block += self._muscle.block() * clench
        return block


class _RandomBursts:
    """Smooth bumps at random times."""

    def __init__(self, rng: np.random.Generator, seconds: float, apart_seconds: float) -> None:
        self._seconds = seconds
        self._wait: Callable[[], float] = lambda: 1.0 + rng.exponential(apart_seconds - 1.0)
        self._start = self._wait()

    def envelope(self, times: np.ndarray) -> np.ndarray:
        phase = np.clip((times - self._start) / self._seconds, 0.0, 1.0)
        if phase[-1] == 1:
            self._start += self._seconds + self._wait()
        return np.sin(np.pi * (phase % 1)) ** 2


def _one_over_f(freqs: np.ndarray) -> np.ndarray:
    return freqs**-1.3


def _cortex_gains(electrodes: np.ndarray) -> np.ndarray:
    """Sources all over the upper brain, whose sum has an RMS of 1 at Cz."""
    anatomy = np.random.default_rng(0)  # every session is of the same head
    directions = anatomy.standard_normal((_N_SOURCES, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    directions[:, 2] *= np.where(directions[:, 2] < -0.2, -1, 1)
    moments = directions + 0.5 * anatomy.standard_normal((_N_SOURCES, 3))
    gains = dipole_gains(np.vstack([electrodes, places(["Cz"])]), CORTEX * directions, moments)
    return gains[:-1] / np.linalg.norm(gains[-1])
