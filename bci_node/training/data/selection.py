"""The channels and trials that a calibration goes on with, or why it cannot."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import listed
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Recording
from bci_node.training.data.dataset import Dataset, fingerprint
from bci_node.training.data.mending import mend
from bci_node.training.data.screening import damaged_trials
from bci_node.training.data.timeline import missing_markers
from bci_node.training.settings import MIN_TRIALS
from calibration.committee import outlier_trials


@dataclass(frozen=True, eq=False)
class Selection:
    data: Dataset
    dropped_channels: dict[str, str]
    dropped_trials: dict[int, str]
    whole: np.ndarray
    """The trials that are not damaged."""
    learnable: np.ndarray
    """Those of them that are no outliers either."""


def check_recordings(recordings: Sequence[Recording], classes: ClassSpec) -> None:
    seen: dict[str, int] = {}
    for index, recording in enumerate(recordings):
        if (first := seen.setdefault(fingerprint(recording), index)) != index:
            raise InputError(
                f"{recording.path} holds the same signal as {recordings[first].path}, so the model "
                "would be tested on trials that it has learnt. Name each recording once."
            )
    cued = Counter(classes.label_of(e.text) for recording in recordings for e in recording.events)
    counts = [cued[label] for label in range(len(classes.names))]
    if absent := [label for label, count in enumerate(counts) if not count]:
        raise missing_markers(recordings, classes, absent)
    _check_counts(classes, counts, "")


def select(data: Dataset, classes: ClassSpec, robust: bool) -> Selection:
    """With `robust`, noisy channels and outlier trials go too."""
    data, bad = mend(data, robust)
    dropped_channels = {data.channels[index]: cause for index, cause in bad.items()}
    if len(data.channels) - len(bad) < 2:
        causes = listed([f"{label} ({cause})" for label, cause in dropped_channels.items()])
        raise InputError(
            f"Fewer than two channels can be used{f'. Left out: {causes}' if bad else ''}. "
            "Check the signal with `bci-node check`, and any --channels or --exclude."
        )
    data = data.keep_channels(~np.isin(np.arange(len(data.channels)), list(bad)))

    dropped = damaged_trials(data)
    whole = np.setdiff1d(np.arange(len(data.trials)), list(dropped)).astype(int)
    causes = ", ".join(f"{cause} ({n})" for cause, n in Counter(dropped.values()).items())
    remarks = [f"Left out: {causes}."] * bool(causes) + [n for notes in data.notes for n in notes]
    if any(trial.marked_bad for trial in data.trials):
        remarks.append("--keep-bad ignores the file's marks.")
    _check_counts(classes, _counts(data, whole, classes), "".join(f" {r}" for r in remarks[-4:]))
    learnable = whole
    if robust:
        outliers = {
            int(whole[row]): f"an artifact on {data.channels[channel]}"
            for row, channel in outlier_trials(data.epochs(whole)).items()
        }
        kept = np.setdiff1d(whole, list(outliers)).astype(int)
        if min(_counts(data, kept, classes)) >= MIN_TRIALS - 1:
            dropped, learnable = dropped | outliers, kept
    return Selection(data, dropped_channels, dropped, whole, learnable)


def cued_in_blocks(labels: np.ndarray) -> bool:
    """Whether the class changes so seldom that slow drift could pass for it."""
    return bool(np.count_nonzero(np.diff(labels)) < min(len(labels) / 5, 2 * len(set(labels))))


def _counts(data: Dataset, trials: np.ndarray, classes: ClassSpec) -> list[int]:
    return np.bincount(data.labels[trials], minlength=len(classes.names)).tolist()


def _check_counts(classes: ClassSpec, counts: Sequence[int], remark: str) -> None:
    if min(counts) < MIN_TRIALS:
        have = ", ".join(f"{n} of {name}" for name, n in zip(classes.names, counts, strict=True))
        raise InputError(
            f"Too few trials: {have}.{remark} Each class needs at least {MIN_TRIALS}, and 30 is "
            "usual. Record more, or give more files."
        )
