"""An electrode that failed in some recordings only, as one does on this day or that.

The model is for the cap as it is now. So a channel that failed in the newest recording is left
out, and in an older one the others stand in for it, as they do in the live decoder.
"""

from dataclasses import replace

import numpy as np

from bci_node.metadata.channels import listed
from bci_node.training.data.dataset import Dataset
from bci_node.training.data.screening import bad_channels

_MOST_CHANNELS = 0.25
_MOST_TIME = 0.5


def mend(data: Dataset, robust: bool) -> tuple[Dataset, dict[int, str]]:
    """The data, whose signals are changed in place, and the channels to leave out, with why."""
    runs, n_channels = np.unique(data.runs), len(data.channels)
    faults = [bad_channels(data.part(run), robust) for run in runs] if len(runs) > 1 else []
    if not any(faults):
        return data, bad_channels(data, robust)
    failed = np.array([np.isin(np.arange(n_channels), list(each)) for each in faults])
    lengths = np.diff(data.starts)[runs]
    hopeless = lengths @ failed > _MOST_TIME * lengths.sum()
    # Where many fail together the recording is to blame, and its trials go instead.
    failed &= ~hopeless
    failed[failed.sum(axis=1) > max(1, _MOST_CHANNELS * n_channels)] = False
    gone = hopeless | failed[-1]
    newest, notes = data.part(runs[-1]), list(data.notes)
    for run, dead in zip(runs, failed & ~gone, strict=True):
        if dead.any() and not (dead | gone).all():
            _stand_in(data.part(run), dead, ~dead & ~gone, newest)
            names = listed(np.array(data.channels)[dead].tolist())
            notes[run] += (f"The other electrodes stand in for {names}, which failed in it.",)
    mended = replace(data, notes=tuple(notes))
    causes = {k: cause for each in faults for k, cause in each.items() if hopeless[k]}
    causes |= {
        k: f"{why} in the newest recording" for k, why in faults[-1].items() if failed[-1, k]
    }
    return mended, dict(sorted((bad_channels(mended, robust) | causes).items()))


def _stand_in(part: Dataset, dead: np.ndarray, live: np.ndarray, teacher: Dataset) -> None:
    """By the regression on the live channels in the teacher's quieter half."""
    own, loudest = part.filtered, teacher.filtered.peaks[1][:, dead | live].max(axis=1)
    quiet = loudest <= np.median(loudest)
    for signals, taught in zip(own.signals, teacher.filtered.signals, strict=True):
        samples = taught[quiet].reshape(-1, len(dead)).astype(float)
        covariance = samples.T @ samples
        inverse = np.linalg.pinv(covariance[live][:, live], rcond=1e-6, hermitian=True)
        signals[..., dead] = signals[..., live] @ (inverse @ covariance[live][:, dead])
    own.peaks[..., dead] = np.median(teacher.filtered.peaks[..., dead], axis=1, keepdims=True)
    own.repeats[:, dead], own.missing[:, dead] = 0, False
