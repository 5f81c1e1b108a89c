"""The time and memory of `calibrate`, `evaluate` and `--help`, as a user runs them.

python -m scripts.benchmarks.offline

The recordings are simulated, at 64 channels and 1 kHz. The peer is MNE: it reads the same file,
filters it causally, and cross-validates and fits CSP + LDA. Each figure is the median of three.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
import psutil

from bci_node.simulation.session import simulate_session

PEER = """
import sys, mne
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
raw = mne.io.read_raw(sys.argv[1], preload=True).filter(8, 30, method="iir", phase="forward")
epochs = mne.Epochs(raw, event_id=["left", "right"], tmin=0.5, tmax=2.5, baseline=None)
x, y = epochs.get_data(), epochs.events[:, 2]
decoder = make_pipeline(mne.decoding.CSP(6), LinearDiscriminantAnalysis())
cross_val_score(decoder, x, y)
decoder.fit(x, y)
"""


def write_session(path: Path, n_trials: int) -> float:
    """Returns its length in seconds."""
    made = simulate_session(n_trials=n_trials // 2, channels=64, sfreq=1000, rest_seconds=0)
    info = mne.create_info(list(made.labels), made.sfreq, "eeg")
    raw = mne.io.RawArray(made.data * 1e-6, info, verbose=False)
    onsets, texts = zip(*((event.onset, event.text) for event in made.events), strict=True)
    raw.set_annotations(mne.Annotations(onsets, 0, texts)).save(path, verbose=False)
    return raw.n_times / made.sfreq


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak resident memory in MB, of a Python process."""
    started, peak = time.perf_counter(), 0
    quiet = subprocess.DEVNULL
    with psutil.Popen([sys.executable, *map(str, arguments)], stdout=quiet, stderr=quiet) as child:
        while child.poll() is None:
            peak = max(peak, child.memory_info().rss)
            time.sleep(0.005)
    if child.returncode:
        sys.exit(f"{arguments} ended with status {child.returncode}")
    return time.perf_counter() - started, peak / 1e6


def main(folder: Path) -> None:
    print("| Trials | Minutes | `calibrate` | Memory | Against MNE | `evaluate` | Real time |")
    print("|--:|--:|--:|--:|--:|--:|--:|")
    for n_trials in (12, 120):
        path, model = folder / f"{n_trials}_raw.fif", folder / f"{n_trials}.bci"
        length = write_session(path, n_trials)
        ours = ("-m", "bci_node")
        commands = (
            ("-c", PEER, path),
            (*ours, "calibrate", path, "--classes", "left,right", "--out", model, "--force"),
            (*ours, "evaluate", model, path),
        )
        rounds = [[measure(*command) for command in commands] for _ in range(3)]
        (peer_seconds, peer_mb), (seconds, mb), (decoding, _) = np.median(rounds, axis=0)
        print(
            f"| {n_trials} | {length / 60:.1f} | {seconds:.1f} s | {mb:.0f} MB | "
            f"{seconds / peer_seconds:.2f} x the time, {mb / peer_mb:.2f} x the memory | "
            f"{decoding:.1f} s | {length / decoding:.0f} x |",
            flush=True,
        )
    helped, bare = (
        min(measure(*command)[0] for _ in range(7))
        for command in (("-m", "bci_node", "--help"), ("-c", "import numpy"))
    )
    print(f"\n--help: {helped:.2f} s, {helped / bare:.1f} x the time to import numpy")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
