"""The 30 benchmark cases: public recordings, split into earlier and later runs or days."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.read import read_recording
from bci_node.recordings.recording import Recording


@dataclass(frozen=True)
class Bursts:
    """White noise on two channels of some trials, inside the 0.5-2.5 s after the cue."""

    share: float = 0.1  # of the trials
    seconds: float = 1.0
    size: float = 20.0  # times the channel's usual standard deviation
    one_source: bool = False  # the same noise on both channels


_USUAL_BURSTS = Bursts()


@dataclass(frozen=True)
class Case:
    name: str
    classes: ClassSpec
    calibration_files: list[Path]
    test_files: list[Path]
    rest: str | None = None

    @property
    def study(self) -> str:
        return self.name.split()[0]

    def read(self) -> tuple[list[Recording], list[Recording]]:
        """The calibration recordings and the test recordings."""
        return (
            [read_recording(path) for path in self.calibration_files],
            [read_recording(path) for path in self.test_files],
        )


def data_folder() -> Path:
    if folder := os.environ.get("BCI_NODE_DATA"):
        return Path(folder)
    sys.exit("Set BCI_NODE_DATA to the folder of public recordings; see docs/accuracy.md.")


def benchmark_cases(folder: Path) -> list[Case]:
    def case(name: str, classes: str, pattern: str, early: Sequence, late: Sequence) -> Case:
        calibration, test = [
            [folder / pattern.format(run) for run in runs] for runs in (early, late)
        ]
        spec = ClassSpec.parse(classes)
        return Case(name, spec, calibration, test, "relax" if "relax" in spec.names else None)

    grasp = "grasp=OVTK_GDF_Right,relax=OVTK_GDF_Tongue"
    days = [[f"day{day}/run-{run}" for run in range(1, n + 1)] for day, n in ((1, 6), (2, 5))]
    offline = [f"day2_run-{run}_offline" for run in (2, 3, 4, 5)]
    online = [f"day{day}_run-{run}_online" for day, run in ((2, 6), (3, 1), (4, 1), (4, 2))]
    fists = [f"S{n:03}" for n in (1, 2, 3, 6, 8, 10, 12, 14, 15, 16, 18, 42)]
    edf, fif = "physionet/{}R{{:02}}.edf", "bciiv2b/{}_session-{{}}_raw.fif"
    return [
        *(
            case(f"grasp-rest {who}", grasp, f"grasp-rest/{who}_run-{{}}.edf", [1, 2], [3, 4])
            for who in ("sub-02", "sub-03", "sub-04", "sub-05", "sub-06")
        ),
        *(
            case(f"physionet {who}", "left=T1,right=T2", edf.format(who), [4, 8], [12])
            for who in fists
        ),
        *(
            case(f"physionet {who} feet", "hands=T1,feet=T2", edf.format(who), [6, 10], [14])
            for who in ("S001", "S015", "S042")
        ),
        *(
            case(f"riken {who}", "left,right", f"riken/{who}_half-{{}}_raw.fif", [1], [2])
            for who in "ADEH"
        ),
        case("cybathlon", "hands=773,feet=771", "cybathlon/{}.gdf", offline, online),
        *(
            case(f"bciiv2b {who}", "left,right", fif.format(who), [1, 2, 3], [4, 5])
            for who in ("B01", "B02", "B03", "B04")
        ),
        case("two-days", "left=2,right=3", "two-days/{}.xdf", *days),
    ]


def add_bursts(
    recordings: list[Recording], classes: ClassSpec, seed: int = 0, bursts: Bursts = _USUAL_BURSTS
) -> list[Recording]:
    """Copies with bursts; by default a tenth of the trials have a second of loud noise."""
    rng = np.random.default_rng(seed)
    spoilt = []
    for recording in recordings:
        data, n_second = recording.data.copy(), round(recording.sfreq)
        seconds = data[:, : data.shape[1] // n_second * n_second].reshape(len(data), -1, n_second)
        usual = np.median(seconds.std(axis=2), axis=1)
        onsets = [e.onset for e in recording.events if classes.label_of(e.text) is not None]
        for onset in rng.choice(onsets, round(bursts.share * len(onsets)), replace=False):
            start = round((onset + rng.uniform(0.5, 2.5 - bursts.seconds)) * recording.sfreq)
            span, noise = slice(start, start + round(bursts.seconds * recording.sfreq)), None
            for channel in rng.choice(np.flatnonzero(usual > 0), 2, replace=False):
                if noise is None or not bursts.one_source:
                    noise = rng.standard_normal(len(data[channel, span]))
                data[channel, span] += bursts.size * usual[channel] * noise
        spoilt.append(replace(recording, data=data))
    return spoilt
