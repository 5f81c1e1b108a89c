"""Causal band-passes over fixed blocks of samples: the one filter of calibration and decoding."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bci_node.dsp.bandpass import resting_state

_MIN_THINNED_HZ = 120.0


@dataclass(frozen=True)
class Blocks:
    """How a signal is cut up: a decision every `hop` samples, from every `step`-th filtered one.

    A band's variance needs no more than four samples a cycle, so the rest are never computed.
    """

    sfreq: float
    hop: int
    step: int

    @classmethod
    def plan(cls, sfreq: float, update_rate: float, top_hz: float) -> Self:
        hop = max(1, round(sfreq / update_rate))
        largest = max(1, int(sfreq / max(4 * top_hz, _MIN_THINNED_HZ)))
        return cls(sfreq, hop, max(step for step in range(1, largest + 1) if hop % step == 0))

    @property
    def rate(self) -> float:
        """Blocks a second."""
        return self.sfreq / self.hop

    @property
    def n_kept(self) -> int:
        """Filtered samples a block."""
        return self.hop // self.step

    def count(self, seconds: float) -> int:
        """The whole number of blocks, one at least, nearest to a duration."""
        return max(1, round(seconds * self.rate))

    def window(self, seconds: float, interval: tuple[float, float]) -> int:
        """The blocks in a window, which rounding must not make longer than a trial's interval."""
        return max(1, min(self.count(seconds), int((interval[1] - interval[0]) * self.rate + 1e-6)))


def _block_matrix(sections: np.ndarray, blocks: Blocks) -> np.ndarray:
    """The matrix that takes [a block; the state before] to [its kept outputs; the state after]."""
    n_states = 2 * len(sections)
    # One sample through the cascade (transposed direct form II), applied to each unit vector.
    basis = np.eye(1 + n_states)
    signal, rows = basis[0], []
    for index, (b0, b1, b2, _, a1, a2) in enumerate(sections):
        output = b0 * signal + basis[1 + 2 * index]
        rows += [b1 * signal - a1 * output + basis[2 + 2 * index], b2 * signal - a2 * output]
        signal = output
    one_sample = np.array([signal, *rows])

    state = np.eye(n_states, blocks.hop + n_states, blocks.hop)
    outputs = []
    for sample in range(blocks.hop):
        advanced = one_sample[:, 1:] @ state
        advanced[:, sample] += one_sample[:, 0]
        state = advanced[1:]
        if (sample + 1) % blocks.step == 0:
            outputs.append(advanced[0])
    return np.vstack([*outputs, state])


class FilterBank:
    """Runs several filters over a block as matrix products, carrying their state.

    Fill `block`, then call `filter` and `carry`. Time runs down the rows, as LSL delivers it,
    so that filling is a plain copy.
    """

    def __init__(self, filters: Sequence[np.ndarray], blocks: Blocks, n_channels: int) -> None:
        hop, n_kept = blocks.hop, blocks.n_kept
        self._resting = np.concatenate([resting_state(sections).ravel() for sections in filters])
        n_outputs, n_states = len(filters) * n_kept, len(self._resting)
        matrix = np.zeros((n_outputs + n_states, hop + n_states))
        first = 0
        for index, sections in enumerate(filters):
            states = first + np.arange(2 * len(sections))
            rows = np.r_[index * n_kept + np.arange(n_kept), n_outputs + states]
            matrix[np.ix_(rows, np.r_[:hop, hop + states])] = _block_matrix(sections, blocks)
            first += len(states)

        self._to_outputs, self._to_state = np.split(matrix, [n_outputs])
        self._before = np.zeros((hop + n_states, n_channels))
        self._outputs = np.zeros((n_outputs, n_channels))
        self._state, self._next_state = self._before[hop:], np.zeros((n_states, n_channels))
        self._fresh: np.ndarray | None = np.ones(n_channels, dtype=bool)
        self.block = self._before[:hop]
        self.filtered = self._outputs.reshape(len(filters), n_kept, n_channels)

    def restart(self, channels: np.ndarray | None = None) -> None:
        """Start all channels, or those of a mask, afresh at the next block."""
        if channels is None:
            channels = np.ones(self.block.shape[1], dtype=bool)
        self._fresh = channels if self._fresh is None else channels | self._fresh

    @np.errstate(invalid="ignore", over="ignore")
    def filter(self) -> None:
        """Filter `block` into `filtered`, shape (n_filters, n_kept, n_channels).

        A value that is not finite spoils its own channel until that is restarted.
        """
        if self._fresh is not None:
            # As if the offset had always been there, so that it does not ring. The block's
            # mean, unlike its first sample, is not thrown by mains hum.
            offsets = self.block[:, self._fresh].mean(axis=0)
            self._state[:, self._fresh] = np.outer(self._resting, offsets)
            self._fresh = None
        self._to_outputs.dot(self._before, out=self._outputs)

    @np.errstate(invalid="ignore", over="ignore")
    def carry(self) -> None:
        """Take the state past `block`: most of the work, and no decision need wait for it."""
        self._state[:] = self._to_state.dot(self._before, out=self._next_state)
