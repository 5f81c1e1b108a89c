"""Which channels and trials a calibration leaves out, and why. Labels play no part in it."""

import numpy as np

from bci_node.training.data.dataset import Dataset

_MAX_FAULTY_SHARE = 0.2
_FAINT = 0.01  # of the median channel's RMS
_LOUD = 8.0


def bad_channels(data: Dataset, robust: bool) -> dict[int, str]:
    """Channels marked as bad, or dead for much of the time; with `robust`, very noisy ones too."""
    filtered, amplitudes = data.filtered, data.amplitudes
    flat = (filtered.repeats > 0.9).mean(axis=0) > _MAX_FAULTY_SHARE
    missing = filtered.missing.mean(axis=0) > _MAX_FAULTY_SHARE
    live = ~flat & ~missing
    usual = np.median(amplitudes[live]) if live.any() else 0.0
    causes = {
        "marked as bad in the file": np.isin(data.channels, list(data.marked_bad)),
        "NaN or infinity": missing,
        "flat": flat | (amplitudes <= _FAINT * usual),
        "flat or clipping": data.stuck.mean(axis=0) > _MAX_FAULTY_SHARE,
        "far noisier than the rest": robust & (amplitudes > _LOUD * usual),
    }
    bad: dict[int, str] = {}
    for cause, mask in causes.items():
        for channel in np.flatnonzero(mask):
            bad.setdefault(int(channel), cause)
    return dict(sorted(bad.items()))


def damaged_trials(data: Dataset) -> dict[int, str]:
    """Trials that no method could use, or that the file marks as bad."""
    damaged = {}
    for index, run in enumerate(data.runs):
        blocks = data.trial_blocks(index)
        if data.trials[index].marked_bad:
            damaged[index] = "a bad mark in the file"
        elif blocks.start < data.starts[run] or blocks.stop > data.starts[run + 1]:
            damaged[index] = "cut off by the edge of the recording"
        elif not len(data.windows_in(data.trial_span(index))):
            damaged[index] = "too short for a window"
        elif not data.filtered.settled[blocks].all():
            at_start = blocks.start - data.starts[run] < data.blocks.count(0.5)
            damaged[index] = "cut off by the edge of the recording" if at_start else "samples lost"
        elif data.filtered.missing[blocks].any():
            damaged[index] = "NaN or infinity"
        elif data.stuck[blocks].any():
            damaged[index] = "a flat or clipping electrode"
    return damaged
