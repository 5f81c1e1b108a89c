"""Today's signal beside the calibration's: which electrodes have changed."""

import numpy as np

from bci_node.decoding.model import Model
from bci_node.dsp.filter import BandFilter
from bci_node.dsp.quality import WINDOW_SECONDS
from bci_node.guided.amplifier import Amplifier
from bci_node.metadata.channels import listed

# The rhythms themselves come and go by less than this.
_OTHER_SIZE, _OTHER_GAIN = 2.0, 1.6
_SILENT = 0.05
_MOST_NAMED = 8


def size_ratios(model: Model, amplifier: Amplifier) -> dict[str, float]:
    """Each of the model's channels in its band, over the calibration's; empty until it is known."""
    raw, n_second = amplifier.latest(WINDOW_SECONDS), round(amplifier.sfreq)
    if (n_seconds := raw.shape[1] // n_second - 1) < 1:  # The filter settles in the first.
        return {}
    signal = BandFilter(amplifier.sfreq, model.band, len(raw)).apply(raw)
    seconds = signal[:, -n_seconds * n_second :].reshape(len(raw), n_seconds, n_second)
    sizes = np.median(seconds.std(axis=2), axis=1)
    rows = model.wanted.match(amplifier.layout).rows
    return {
        name: float(sizes[row] / usual)
        for name, row, usual in zip(model.channels, rows, model.amplitudes_uv, strict=True)
        if row is not None
    }


def describe_changes(ratios: dict[str, float]) -> str:
    """A change that all the channels share is the amplifier's, and is named once."""
    if not ratios or not (gain := float(np.median(list(ratios.values())))) > 0:
        return ""
    groups = {
        "silent": [name for name, ratio in ratios.items() if ratio < _SILENT * gain],
        "weaker": [name for name, r in ratios.items() if _SILENT <= r / gain < 1 / _OTHER_SIZE],
        "stronger": [name for name, ratio in ratios.items() if ratio > _OTHER_SIZE * gain],
    }
    changes = [
        f"{listed(names, _MOST_NAMED)} {'is' if len(names) == 1 else 'are'} {how}"
        for how, names in groups.items()
        if names
    ]
    if not 1 / _OTHER_GAIN < gain < _OTHER_GAIN:
        changes.append(f"the whole signal is {gain:.2g} times the size")
    return f"Since the model was made: {'; '.join(changes) or 'no electrode has changed'}."
