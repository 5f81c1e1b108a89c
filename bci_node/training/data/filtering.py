"""A whole recording through the decoder's filters, laid on the model's grid of blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bci_node.dsp.bandpass import Band
from bci_node.dsp.filter_bank import Blocks, FilterBank
from bci_node.dsp.limits import SETTLE_SECONDS, RepeatMeter, bank_filters
from bci_node.recordings.recording import Recording


@dataclass(frozen=True, eq=False)
class Filtered:
    """Time runs down the rows here, as it does in the filter bank."""

    signals: np.ndarray  # (n_bands, n_blocks, n_kept, n_channels), 0 where missing
    peaks: np.ndarray  # (2, n_blocks, n_channels): the movement band's, then the whole band's
    repeats: np.ndarray  # (n_blocks, n_channels), as `RepeatMeter` gives them
    missing: np.ndarray  # (n_blocks, n_channels): NaN, or the filter settling after it
    settled: np.ndarray  # (n_blocks,): not just after the start or after lost samples


def segments(recording: Recording) -> list[tuple[int, int]]:
    """The unbroken stretches of a recording, as columns from and to."""
    return list(pairwise(sorted({0, *recording.gaps, recording.data.shape[1]})))


def filter_recording(
    recording: Recording, rows: Sequence[int], bands: Sequence[Band], grid: Blocks
) -> Filtered:
    """Filter at the recording's own rate, as the live decoder would.

    Where that is not the grid's rate, or after a gap, each point of the grid takes the nearest
    filtered sample. Unlike interpolation, this keeps every variance as it is.
    """
    blocks = Blocks.plan(recording.sfreq, grid.rate, bands[0][1])
    bank = FilterBank(bank_filters(list(bands), recording.sfreq), blocks, len(rows))
    meter = RepeatMeter(blocks, len(rows))
    stretches = [np.arange(a, b - blocks.hop + 1, blocks.hop) for a, b in segments(recording)]
    starts = np.concatenate(stretches)
    ages = np.concatenate([np.arange(len(stretch)) for stretch in stretches])
    n_settle = blocks.count(SETTLE_SECONDS)

    output = np.zeros((len(bank.filtered), len(starts), blocks.n_kept, len(rows)), np.float32)
    repeats = np.zeros((len(starts), len(rows)), np.float32)
    missing = np.zeros(repeats.shape, dtype=bool)
    picked = slice(None) if list(rows) == list(range(len(recording.data))) else np.array(rows)
    for index, start in enumerate(starts):
        if ages[index] == 0:
            bank.restart()
        bank.block[:] = recording.data[picked, start : start + blocks.hop].T
        bank.filter()
        bank.carry()
        meter.measure(bank.block)
        if not (finite := np.abs(bank.filtered[1, -1]) < 1e15).all():
            bank.restart(~finite)
            bank.filtered[:, :, ~finite] = 0
            missing[index : index + n_settle + 1, ~finite] = True
        output[:, index], repeats[index] = bank.filtered, meter.share

    times = (starts[:, None] + blocks.step * np.arange(1, blocks.n_kept + 1)).ravel() / blocks.sfreq
    n_blocks = int(times[-1] * grid.rate + 1e-6) if len(times) else 0
    wanted = np.arange(1, n_blocks * grid.n_kept + 1) * grid.step / grid.sfreq
    nearest = np.searchsorted(times, wanted - 0.5 * blocks.step / blocks.sfreq)
    nearest = nearest.clip(max=len(times) - 1).reshape(n_blocks, grid.n_kept)
    signals = output.reshape(len(output), -1, len(rows))
    in_place = np.array_equal(nearest.ravel(), np.arange(signals.shape[1]))
    output = output if in_place else signals.take(nearest, axis=1)
    source = nearest[:, -1] // blocks.n_kept
    peaks = np.maximum(output[:2].max(axis=2), -output[:2].min(axis=2))
    return Filtered(output[1:], peaks, repeats[source], missing[source], ages[source] >= n_settle)
