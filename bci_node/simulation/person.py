"""A simulated person: EEG whose mu and beta rhythms give way while a movement is imagined.

It shows that the parts fit together. It is no evidence of how well a real person will do.
"""

from collections.abc import Sequence

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.limits import MAX_SFREQ
from bci_node.simulation.background import Background
from bci_node.simulation.head import places, radial_gains
from bci_node.simulation.noise import ShapedNoise, bump
from bci_node.simulation.tasks import AREAS, TASKS

DEFAULT_SKILL = 0.9
MIN_SFREQ = 32.0

_RHYTHM_UV = 9.0
_DEEPEST = 1.6  # at full skill, an area's amplitude falls to exp(-_DEEPEST)
_HIGHEST = 0.7  # and rises to at most exp(_HIGHEST)
_REACTION_SECONDS = 0.15
_SETTLING_SECONDS = 0.15


class Person:
    """The same head in every session; `seed` decides the noise, the artifacts and the lapses."""

    def __init__(
        self,
        labels: Sequence[str],
        sfreq: float,
        skill: float = DEFAULT_SKILL,
        seed: int | Sequence[int] = 0,
    ) -> None:
        if not 0 <= skill <= 1:
            raise InputError("--skill must be from 0 (no control) to 1 (an expert).")
        if not MIN_SFREQ <= sfreq <= MAX_SFREQ:
            raise InputError(f"--rate must be from {MIN_SFREQ:g} to {MAX_SFREQ:g} Hz.")
        self._sfreq, self._skill = sfreq, skill
        background, rhythms, self._rng = np.random.default_rng(seed).spawn(3)
        electrodes = places(labels)
        self._background = Background(electrodes, sfreq, background)
        self._rhythms = ShapedNoise(rhythms, sfreq, _mu_and_beta, np.eye(len(AREAS)))
        self._gains = _RHYTHM_UV * radial_gains(electrodes, AREAS)
        self._ahead = np.empty((len(labels) + len(AREAS), 0))
        self._start = self._target = np.ones((len(AREAS), 1))
        self._n_since_change = 0

    def imagine(self, task: str) -> None:
        """Take up one of `TASKS` from the next sample on; "rest" lets go."""
        self._start = self._amplitudes(np.array([self._n_since_change]))
        self._n_since_change = 0
        lapse = self._rng.random() < 0.02 + 0.2 * (1 - self._skill)
        effort = self._rng.uniform(0.0, 0.3) if lapse else self._rng.uniform(0.8, 1.0)
        depth = np.array(TASKS[task])[:, None] * effort * self._skill**2
        self._target = np.exp(-depth * np.where(depth > 0, _DEEPEST, _HIGHEST))

    def read(self, n_times: int) -> np.ndarray:
        """The next (n_channels, n_times) microvolts, the same however they are asked for."""
        blocks, n_ahead = [self._ahead], self._ahead.shape[1]
        while n_ahead < n_times:
            blocks.append(np.vstack([self._background.block(), self._rhythms.block()]))
            n_ahead += blocks[-1].shape[1]
        ahead = np.hstack(blocks) if len(blocks) > 1 else self._ahead
        now, self._ahead = ahead[:, :n_times], ahead[:, n_times:]
        amplitudes = self._amplitudes(self._n_since_change + np.arange(n_times))
        self._n_since_change += n_times
        return now[: -len(AREAS)] + self._gains @ (now[-len(AREAS) :] * amplitudes)

    def _amplitudes(self, n_since_change: np.ndarray) -> np.ndarray:
        seconds = np.clip(n_since_change / self._sfreq - _REACTION_SECONDS, 0.0, 10.0)
        return self._target + (self._start - self._target) * np.exp(-seconds / _SETTLING_SECONDS)


def _mu_and_beta(freqs: np.ndarray) -> np.ndarray:
    return bump(freqs, 11.0, 1.4) + 0.25 * bump(freqs, 21.0, 3.5)
