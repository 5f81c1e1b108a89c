"""One benchmark case through the product or its peers, with the results kept on disk."""

import hashlib
import math
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import mne
import numpy as np
from joblib import Memory
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Recording
from bci_node.training.fitting.fit import fit_model
from bci_node.training.scoring.evaluation import evaluate
from bci_node.training.settings import FitSettings
from scripts.benchmarks.cases import Case, add_bursts

MNE, TANGENT = "MNE CSP + LDA", "Tangent space"
CLEAN, BURSTS, SHUFFLED = "All trials", "All, with bursts in a tenth", "Labels shuffled"
SHARES = {"Half of the trials": 1 / 2}

_ROOT = Path(__file__).parents[2]
_READING = ("bci_node/recordings", "bci_node/metadata")
_DECODING = (*_READING, "bci_node/dsp", "bci_node/decoding", "bci_node/training", "calibration")
_memory = Memory(_ROOT / ".benchmark_cache", verbose=0)


def product(
    case: Case, condition: str = CLEAN, adapt: bool = True, paced: bool = False, **options: Any
) -> dict:
    """What `evaluate --json` gives, with the model's own `estimate`."""
    settings = FitSettings(rest=case.rest, **options)
    return _product(case, condition, settings, adapt, paced, _digest(_DECODING))


def peers(case: Case, condition: str = CLEAN) -> dict[str, float]:
    """Each peer's accuracy, from the trials and the live channels that plain CSP gets."""
    return _peers(case, condition, _digest(_READING))


@cache
def _digest(folders: tuple[str, ...]) -> str:
    files = sorted(path for folder in folders for path in (_ROOT / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


@_memory.cache
def _fitted(case: Case, condition: str, settings: FitSettings, code: str) -> Any:
    return fit_model(_calibration(case, condition), case.classes, settings)


@_memory.cache
def _product(
    case: Case, condition: str, settings: FitSettings, adapt: bool, paced: bool, code: str
) -> dict:
    model = _fitted(case, condition, settings, code).model
    result = evaluate(model, case.read()[1], adapt=adapt, paced=paced)
    return result.document() | {"estimate": model.estimate}


@_memory.cache
def _peers(case: Case, condition: str, code: str) -> dict[str, float]:
    calibration, test = _calibration(case, condition), case.read()[1]
    fitted = fit_model(calibration, case.classes, FitSettings(method="csp", update_rate=5))
    learnt, channels = [t for t in fitted.trials if not t.dropped], fitted.model.channels
    runs, tested = {r.path: run for run, r in enumerate(test)}, evaluate(fitted.model, test).trials
    train_x = peer_epochs(calibration, channels, [(t.run, t.onset) for t in learnt])
    test_x = peer_epochs(test, channels, [(runs[t.file], t.onset) for t in tested])
    pipelines = {
        MNE: make_pipeline(mne.decoding.CSP(min(6, len(channels))), LinearDiscriminantAnalysis()),
        TANGENT: make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression()),
    }
    with mne.use_log_level("error"), threadpool_limits(1):
        return {
            name: peer.fit(train_x, [t.label for t in learnt]).score(
                test_x, [t.label for t in tested]
            )
            for name, peer in pipelines.items()
        }


def _calibration(case: Case, condition: str) -> list[Recording]:
    recordings = case.read()[0]
    if condition == BURSTS:
        return add_bursts(recordings, case.classes)
    if condition == SHUFFLED:
        return [shuffled(each, case.classes, seed) for seed, each in enumerate(recordings)]
    if condition in SHARES:
        return first_trials(recordings, case.classes, SHARES[condition])
    return recordings


def shuffled(recording: Recording, classes: ClassSpec, seed: int) -> Recording:
    """A person at chance: the imagery is there, but has nothing to do with the cues' classes."""
    events = list(recording.events)
    cued = [i for i, event in enumerate(events) if classes.label_of(event.text) is not None]
    for mine, other in zip(cued, np.random.default_rng(seed).permutation(cued), strict=True):
        events[mine] = replace(events[mine], text=recording.events[other].text)
    return replace(recording, events=tuple(events))


def first_trials(recordings: list[Recording], classes: ClassSpec, share: float) -> list[Recording]:
    """The recordings as if they had been stopped after this share of each class's trials."""
    totals = Counter(classes.label_of(event.text) for r in recordings for event in r.events)
    left = {label: math.ceil(share * n) for label, n in totals.items() if label is not None}
    kept = []
    for recording in recordings:
        events, end = [], 0
        for event in recording.events:
            label = classes.label_of(event.text)
            if label is None or left[label]:
                events.append(event)
            if label is not None and left[label]:
                left[label] -= 1
                end = round((event.onset + 4) * recording.sfreq)
        if end:
            gaps = tuple(gap for gap in recording.gaps if gap < end)
            inside = tuple(event for event in events if event.onset * recording.sfreq < end)
            kept.append(replace(recording, data=recording.data[:, :end], events=inside, gaps=gaps))
    return kept


def peer_epochs(recordings: list[Recording], channels: tuple[str, ...], trials: Any) -> np.ndarray:
    """Causal 8-30 Hz, 0.5-2.5 s after each of the cues (recording, onset)."""
    sfreq, filtered = recordings[0].sfreq, []
    sections = butter(5, (8, 30), "bandpass", fs=sfreq, output="sos")
    for recording in recordings:
        data = recording.data[[recording.labels.index(name) for name in channels]].astype(float)
        filtered.append(sosfilt(sections, data - data[:, :1]))
    n_times = round(2 * sfreq)
    starts = [(run, round((onset + 0.5) * sfreq)) for run, onset in trials]
    return np.array(
        [filtered[run].take(start + np.arange(n_times), 1, mode="clip") for run, start in starts]
    )
