"""The speed of calibration on one thread: robust covariances beside their peers, then each method.

python -m scripts.benchmarks.covariance [estimators] [small] [large] [--methods NAME...]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np
import psutil
from scipy.linalg import eigh
from sklearn.covariance import MinCovDet
from statsmodels.robust.covariance import CovDetMM
from threadpoolctl import threadpool_limits

from bci_node.decoding.model_file import save_model
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Recording
from bci_node.simulation.session import simulate_session
from bci_node.training.fitting.fit import fit_model
from bci_node.training.settings import FitSettings
from calibration import METHODS, make_estimator

CLASSES = "left,right"
SIZES = {"small": (22, 144), "large": (118, 280)}  # channels, trials
N_OTHERS = 8
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "LOKY_MAX_CPU_COUNT"), "1")
# Each method with its search, then the costliest settings that are not defaults.
RECIPES = [
    "auto",
    *METHODS,
    *(f"{name} --param pairing=i-vs-j" for name in METHODS if "div" in name),
]
PEERS: dict[str, tuple[str, Callable[[np.ndarray], np.ndarray]]] = {
    "mcd": ("MinCovDet", lambda epoch: MinCovDet(random_state=0).fit(epoch.T).covariance_),
    "mm": ("CovDetMM", lambda epoch: CovDetMM(epoch.T).fit().cov),
}


def gaussian_trials(outliers: str, n_trials: int = 12) -> tuple[np.ndarray, np.ndarray]:
    """Trials of 22 channels and 500 samples, and their covariance without the outliers."""
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((22, 22))
    epochs = mixing @ rng.standard_normal((n_trials, 22, 500))
    if outliers == "10 % scattered":
        epochs[:, :, rng.choice(500, 50, replace=False)] *= 5
    elif outliers == "30 % in a burst":
        epochs[:, :2, 100:250] += 10 * epochs.std() * rng.standard_normal((n_trials, 2, 150))
    return epochs, mixing @ mixing.T


def error(covariances: list[np.ndarray], truth: np.ndarray) -> float:
    """The RMS log-ratio of estimated to true power, over the directions that diagonalise both."""
    return float(np.sqrt(np.mean([np.log(eigh(each, truth)[0]) ** 2 for each in covariances])))


@threadpool_limits.wrap(limits=1)
def race_estimators() -> None:
    print("| Method | Peer | Outliers | ms a trial | Peer's ms | Faster | Error | Peer's error |")
    print("|---|---|---|--:|--:|--:|--:|--:|")
    for name, (peer_name, peer) in PEERS.items():
        estimator = make_estimator(name, {"components": "22"})
        for outliers in ("none", "10 % scattered", "30 % in a burst"):
            epochs, truth = gaussian_trials(outliers)
            estimator.prepare(epochs[:1])
            peer(epochs[0])
            ours, theirs, seconds = [], [], np.zeros(2)
            # In turns, so that a change of load falls on both alike.
            for epoch in epochs:
                start = time.process_time()
                ours.append(np.asarray(estimator.prepare(epoch[None]).robust)[0])
                middle = time.process_time()
                theirs.append(peer(epoch))
                seconds += middle - start, time.process_time() - middle
            ms, peer_ms = 1000 * seconds / len(epochs)
            print(
                f"| `{name}` | {peer_name} | {outliers} | {ms:.1f} | {peer_ms:.0f} "
                f"| {peer_ms / ms:.0f}× | {error(ours, truth):.3f} | {error(theirs, truth):.3f} |"
            )


def save_fif(recording: Recording, path: Path) -> None:
    info = mne.create_info(list(recording.labels), recording.sfreq, "eeg")
    raw = mne.io.RawArray(recording.data * 1e-6, info, verbose=False)
    onsets, texts = [e.onset for e in recording.events], [e.text for e in recording.events]
    raw.set_annotations(mne.Annotations(onsets, 0, texts)).save(path, verbose=False)


def write_inputs(folder: Path, n_channels: int, n_trials: int) -> None:
    """A simulated person in two recordings, a noise recording, and other people's models."""
    for run in (1, 2):
        session = simulate_session(CLASSES, n_trials // 4, channels=n_channels, seed=run)
        save_fif(session, folder / f"{run}_raw.fif")
    (folder / "others").mkdir()
    for seed in range(N_OTHERS):
        other = simulate_session(CLASSES, 8, channels=n_channels, seed=10 + seed)
        model = fit_model([other], ClassSpec.parse(CLASSES), FitSettings(method="csp")).model
        save_model(model, folder / "others" / f"{seed}.bci")
    save_fif(other, folder / "noise_raw.fif")


def time_calibrate(recipe: str, folder: Path) -> tuple[float, float, float]:
    """Seconds by the clock, seconds of CPU and peak GB of the whole command."""
    name, *options = recipe.split()
    for flag in METHODS[name].needs if name in METHODS else ():
        options += [flag, "others" if flag == "--others" else "noise_raw.fif"]
    command = [sys.executable, "-m", "bci_node", "calibrate", "1_raw.fif", "2_raw.fif", "--json"]
    command += ["--classes", CLASSES, "--out", "model.bci", "--force", "--method", name, *options]
    start, cpu, peak = time.perf_counter(), 0.0, 0
    with tempfile.TemporaryFile() as log:
        child = psutil.Popen(
            command, cwd=folder, env=os.environ | ONE_THREAD, stdout=subprocess.DEVNULL, stderr=log
        )
        while child.poll() is None:
            with suppress(psutil.NoSuchProcess):
                cpu, peak = sum(child.cpu_times()[:2]), max(peak, child.memory_info().rss)
            time.sleep(0.02)
        if child.poll():
            log.seek(0)
            sys.exit(f"{recipe} failed:\n{log.read().decode(errors='replace')}")
    return time.perf_counter() - start, cpu, peak / 1e9


def time_methods(size: str, recipes: list[str]) -> None:
    n_channels, n_trials = SIZES[size]
    print(f"\n| {n_channels} channels, {n_trials} trials | Seconds | CPU seconds | Peak GB |")
    print("|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder), n_channels, n_trials)
        for recipe in recipes:
            seconds, cpu, gigabytes = time_calibrate(recipe, Path(folder))
            print(f"| `{recipe}` | {seconds:.0f} | {cpu:.0f} | {gigabytes:.2f} |", flush=True)


def main() -> None:
    parts = ["estimators", *SIZES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all by default")
    parser.add_argument(
        "--methods", nargs="+", default=RECIPES, help='names, or such as "mcd --scale mad"'
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    for part in arguments.parts or parts:
        if part == "estimators":
            race_estimators()
        else:
            time_methods(part, arguments.methods)


if __name__ == "__main__":
    main()
