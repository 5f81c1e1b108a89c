"""Learning as it goes, against the old model adapting without labels; and the time of a refit.

    python -m scripts.benchmarks.learning [--only TEXT] [--update-rate HZ]
    python -m scripts.benchmarks.learning --refit

A case's later recordings are cut into runs as long as those of `practice`. Each run is scored by
the model in use, and then learnt as `practice` learns it. Both rows are scored on the same trials:
those after the first run, in which the two models are one.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_node.decoding.model import Model
from bci_node.decoding.model_file import save_model
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.export import export_recording
from bci_node.recordings.read import read_recording
from bci_node.recordings.recording import Recording
from bci_node.report.saving import save_calibration
from bci_node.simulation.session import simulate_session
from bci_node.training.data.timeline import read_timeline
from bci_node.training.fitting.fit import fit_model
from bci_node.training.fitting.result import Calibration
from bci_node.training.lineage.known import KnownRecording
from bci_node.training.lineage.update import update_model
from bci_node.training.scoring.evaluation import Evaluation, evaluate
from bci_node.training.scoring.scores import credit
from bci_node.training.settings import FitSettings
from scripts.benchmarks.cases import Case, benchmark_cases, data_folder

RUN_TRIALS = 16
_LEAD_IN_SECONDS = 5.0  # as the recorder keeps


def runs_of(recording: Recording, classes: ClassSpec, settings: FitSettings) -> Iterator[Recording]:
    trials = read_timeline(recording, classes, settings.interval).trials
    groups = np.array_split(np.arange(len(trials)), max(1, round(len(trials) / RUN_TRIALS)))
    sfreq = recording.sfreq
    edges = [0, *(round(trials[group[0]].onset * sfreq) for group in groups[1:])]
    for first, end in zip(edges, [*edges[1:], recording.data.shape[1]], strict=True):
        start = max(0, first - round(_LEAD_IN_SECONDS * sfreq))
        events, bad = (
            tuple(
                replace(event, onset=event.onset - start / sfreq)
                for event in own
                if first <= round(event.onset * sfreq) < end
            )
            for own in (recording.events, recording.bad)
        )
        yield replace(
            recording,
            path=recording.path.with_name(f"{recording.path.name}@{first}"),
            data=recording.data[:, start:end],
            events=events,
            bad=bad,
            gaps=tuple(gap - start for gap in recording.gaps if start < gap < end),
            gap_seconds=(),
        )


def _credits(result: Evaluation) -> np.ndarray:
    labels = np.array([trial.label for trial in result.trials])
    return credit(np.array([trial.probabilities for trial in result.trials]), labels)


def play(case: Case, update_rate: float) -> tuple[int, float, float, int]:
    """The trials, the old model's accuracy, the learning one's, and the updates not adopted."""
    settings = FitSettings(update_rate=update_rate, rest=case.rest)
    early, later = case.read()
    model = fit_model(early, case.classes, settings).model
    old = _credits(evaluate(model, later))
    runs = [run for each in later for run in runs_of(each, case.classes, settings)]
    scored, n_refused = [], 0
    for done, run in enumerate(runs, 1):
        scored.append(_credits(evaluate(model, [run])))
        if done < len(runs):
            update = update_model(
                model, Path("none.bci"), [*early, *runs[:done]], case.classes, settings, entries=()
            )
            n_refused += bool(update.objection)
            model = model if update.objection else update.calibration.model
    new = np.concatenate(scored)
    assert len(new) == len(old), "the cuts have changed the trials"
    after = slice(len(scored[0]), None)
    return len(new[after]), old[after].mean(), new[after].mean(), n_refused


def compare(only: str, update_rate: float) -> None:
    # PhysioNet's later run has 15 trials, which leaves none to score.
    cases = [c for c in benchmark_cases(data_folder()) if c.study != "physionet" and only in c.name]
    print(
        "| Case | Trials | Old model | Learning | Gain | Not adopted |\n|---|--:|--:|--:|--:|--:|"
    )
    rows = []
    for case in cases:
        n_trials, old, new, n_refused = play(case, update_rate)
        rows.append((100 * old, 100 * new, 100 * (new - old)))
        figures = "{:.1f} | {:.1f} | {:+.1f}".format(*rows[-1])
        print(f"| {case.name} | {n_trials} | {figures} | {n_refused} |", flush=True)
    error = np.std([row[2] for row in rows]) / np.sqrt(max(len(rows) - 1, 1))
    print("| Mean | | {:.1f} | {:.1f} | {:+.1f} ± {:.1f} | |".format(*np.mean(rows, axis=0), error))


def time_refit(n_runs: int = 60, n_channels: int = 32, sfreq: float = 500.0) -> None:
    """Twenty days of three runs, from reading the files to writing the report."""
    classes, settings = ClassSpec.parse("left,right"), FitSettings()
    with tempfile.TemporaryDirectory() as name:
        path, known = Path(name, "anna.bci"), []
        for seed in range(n_runs):
            made = simulate_session(
                classes, RUN_TRIALS // 2, channels=n_channels, sfreq=sfreq, seed=seed
            )
            export_recording(made, file := path.with_name(f"run-{seed}_raw.fif"))
            known.append(KnownRecording.of(run := read_recording(file)))
            if seed == 0:
                first = fit_model([run], classes, settings).model
        listed = [each.document() for each in known[:-1]]
        model = replace(first, provenance=first.provenance | {"recordings": listed})
        save_model(model, path)
        for name, work in {
            "`calibrate` on one run": lambda: fit_model([run], classes, settings),
            f"the update after {n_runs} runs": lambda: _refit(model, path, file, classes),
        }.items():
            start = time.process_time()
            n_trials = len(work().trials)
            print(f"{name}: {time.process_time() - start:.1f} s of CPU, on {n_trials} trials")


def _refit(model: Model, path: Path, file: Path, classes: ClassSpec) -> Calibration:
    update = update_model(model, path, [read_recording(file)], classes, FitSettings())
    return save_calibration(update.calibration, update.recordings, path, True).calibration


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", default="", help="the cases whose name holds this")
    parser.add_argument("--update-rate", type=float, default=5.0)
    parser.add_argument("--refit", action="store_true", help="time a refit instead")
    arguments = parser.parse_args()
    if arguments.refit:
        time_refit()
    else:
        compare(arguments.only, arguments.update_rate)


if __name__ == "__main__":
    main()
