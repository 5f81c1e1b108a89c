"""The `auto` estimator in MOABB's own evaluation, on the local copy of BCI Competition IV 2b.

python -m scripts.benchmarks.in_moabb    (needs the `moabb` extra)
"""

import os
import tempfile
from pathlib import Path
from typing import Any

import mne
from moabb.datasets.base import BaseDataset
from moabb.evaluations import CrossSessionEvaluation
from moabb.paradigms import LeftRightImagery
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from calibration import make_estimator
from scripts.benchmarks.cases import data_folder

SFREQ = 250


class LocalGraz2b(BaseDataset):
    """Four people, five sessions each."""

    def __init__(self) -> None:
        super().__init__(
            subjects=[1, 2, 3, 4],
            sessions_per_subject=5,
            events={"left_hand": 1, "right_hand": 2},
            code="LocalGraz2b",
            interval=[0, 3.9],
            paradigm="imagery",
        )

    def data_path(self, subject: int, *_: Any, **__: Any) -> list[Path]:
        return sorted((data_folder() / "bciiv2b").glob(f"B{subject:02}_session-*_raw.fif"))

    def _get_single_subject_data(self, subject: int) -> dict[str, dict[str, mne.io.Raw]]:
        sessions = {}
        for index, path in enumerate(self.data_path(subject)):
            raw = mne.io.read_raw_fif(path, preload=True)
            raw.annotations.rename({"left": "left_hand", "right": "right_hand"})
            sessions[str(index)] = {"0": raw}
        return sessions


def band_passed_interval(epochs: Any) -> Any:
    """What the peer needs, and `auto` does for itself."""
    filtered = mne.filter.filter_data(epochs, SFREQ, 8, 30, method="iir", phase="forward")
    return filtered[..., SFREQ // 2 : 5 * SFREQ // 2]


def main() -> None:
    mne.set_log_level("error")
    # MOABB hands over arrays, and numbers for labels, so the names are given here.
    auto = make_estimator("auto", sfreq=SFREQ, ch_names=["C3", "Cz", "C4"], tasks=["left", "right"])
    peer = FunctionTransformer(band_passed_interval), mne.decoding.CSP(3)
    pipelines = {"auto": auto, "MNE CSP + LDA": make_pipeline(*peer, LinearDiscriminantAnalysis())}
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MNE_DATA"] = folder
        evaluation = CrossSessionEvaluation(
            paradigm=LeftRightImagery(fmin=1, fmax=45), datasets=[LocalGraz2b()], hdf5_path=folder
        )
        results = evaluation.process(pipelines)
    print(results.pivot_table("score", "subject", "pipeline", margins=True).round(3))


if __name__ == "__main__":
    main()
