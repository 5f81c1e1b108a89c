"""The accuracy of the product's own path beside two peers, on the same trials.

python -m scripts.benchmarks.accuracy [--jobs N]
"""

import argparse
import math
import sys
from collections import Counter
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from joblib import Parallel, delayed
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Recording
from bci_node.simulation.session import simulate_session
from bci_node.training.fitting.fit import fit_model
from bci_node.training.scoring.evaluation import Evaluation, evaluate
from bci_node.training.settings import FitSettings
from calibration import CSP, TikhonovCSP
from calibration.committee import ALPHAS, fit_members, member_columns
from calibration.features import covariance_features
from scripts.benchmarks.cases import Case, add_bursts, benchmark_cases, data_folder
from scripts.benchmarks.methods import FIRST_DAY, difference, read_competition, second_day_accuracy

MNE, TANGENT = "MNE CSP + LDA", "Tangent space"
SHARES = {"A third of the trials": 1 / 3, "Half of the trials": 1 / 2}
CLEAN, BURSTS = "All trials", "All, with bursts in a tenth"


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


def score_condition(
    calibration: list[Recording], test: list[Recording], classes: ClassSpec, also_fixed: bool
) -> tuple[dict[str, float], Evaluation]:
    """Accuracy in % for each contender, and all that is known of `auto`."""
    scores, results = {}, {}
    for method in ("auto", "csp"):
        fitted = fit_model(calibration, classes, FitSettings(method=method))
        results[method] = evaluate(fitted.model, test)
        scores[f"`{method}`"] = results[method].scores.accuracy
        if also_fixed:
            scores[f"`{method}`, fixed"] = evaluate(fitted.model, test, adapt=False).scores.accuracy

    # The peers get the trials and the live channels that plain CSP got.
    learnt, channels = [t for t in fitted.trials if not t.dropped], fitted.model.channels
    runs, tested = {r.path: run for run, r in enumerate(test)}, results["csp"].trials
    train_x = peer_epochs(calibration, channels, [(t.run, t.onset) for t in learnt])
    test_x = peer_epochs(test, channels, [(runs[t.file], t.onset) for t in tested])
    peers = {
        MNE: make_pipeline(mne.decoding.CSP(min(6, len(channels))), LinearDiscriminantAnalysis()),
        TANGENT: make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression()),
    }
    with mne.use_log_level("error"):
        for name, peer in peers.items():
            peer.fit(train_x, [t.label for t in learnt])
            scores[name] = peer.score(test_x, [t.label for t in tested])
    return {name: 100 * score for name, score in scores.items()}, results["auto"]


def score_case(case: Case) -> tuple[dict[str, dict[str, float]], Evaluation]:
    clean, test = case.read()
    conditions = {name: first_trials(clean, case.classes, share) for name, share in SHARES.items()}
    conditions |= {CLEAN: clean, BURSTS: add_bursts(clean, case.classes)}
    results = {
        name: score_condition(recordings, test, case.classes, also_fixed=name == CLEAN)
        for name, recordings in conditions.items()
    }
    print(f"{case.name} is done", file=sys.stderr, flush=True)
    return {name: scores for name, (scores, _) in results.items()}, results[CLEAN][1]


def score_simulated(seed: int) -> Evaluation:
    calibration = simulate_session(n_trials=30, seed=seed, rest_seconds=45)
    test = simulate_session(n_trials=50, seed=100 + seed, rest_seconds=180)
    return evaluate(fit_model([calibration], ClassSpec.parse("left,right")).model, [test])


def committee_accuracy(trials: np.ndarray, labels: np.ndarray) -> float:
    """What one covariance a trial allows of `auto`: one band, and no adaptation."""
    known = labels[:FIRST_DAY]
    filters = np.array(
        [TikhonovCSP(alpha=alpha).fit(trials[:FIRST_DAY], known).filters_ for alpha in ALPHAS]
    )
    by_set = covariance_features(filters @ trials[:, None] @ filters.mT, "log-covariance")
    features, members = by_set.reshape(len(trials), -1), member_columns([1], *by_set.shape[1:])
    weights, bias = fit_members(features[:FIRST_DAY], known, members)
    return 100 * np.mean(
        (features @ weights.T + bias).argmax(axis=1)[FIRST_DAY:] == labels[FIRST_DAY:]
    )


def print_table(columns: list[str], rows: dict[str, Any]) -> None:
    print(f"\n| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")
    for name, cells in rows.items():
        texts = [c if isinstance(c, str) else "" if np.isnan(c) else f"{c:.1f}" for c in cells]
        print(f"| {name} | {' | '.join(texts)} |")


def print_commands(results: dict[str, Evaluation]) -> None:
    rows = {}
    for name, result in results.items():
        got = result.commands
        shares = 100 * np.array([got.right, got.wrong, got.missed]) / len(result.trials)
        figures = [
            got.median_seconds,
            got.false_per_minute,
            got.bits_per_minute,
            100 * result.gated,
        ]
        rows[name] = np.array([*shares, *figures, 100 * (result.calibration_error or 0)], float)
    every = list(rows.values())
    rows |= {"**Mean**": np.nanmean(every, axis=0), "**Median**": np.nanmedian(every, axis=0)}
    columns = ["Right %", "Wrong %", "Missed %", "Seconds", "False a minute", "Bits a minute"]
    print_table(["Case", *columns, "Gated %", "Calibration error, points"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1, help="cases to run at once")
    parallel = Parallel(parser.parse_args().jobs)
    cases = benchmark_cases(data_folder())
    names = [case.name for case in cases]
    scores, results = zip(*parallel(delayed(score_case)(case) for case in cases), strict=True)

    def column(condition: str, contender: str) -> np.ndarray:
        return np.array([case[condition][contender] for case in scores])

    clean = {contender: column(CLEAN, contender) for contender in scores[0][CLEAN]}
    rows: dict[str, Any] = dict(zip(names, np.transpose(list(clean.values())), strict=True))
    rows["**Mean**"] = [each.mean() for each in clean.values()]
    for peer in (MNE, TANGENT):
        rows[f"Against {peer}"] = [difference(each, clean[peer]) for each in clean.values()]
    print_table(["Case", *clean], rows)

    contenders = list(scores[0][BURSTS])
    means = {name: [column(name, each).mean() for each in contenders] for name in scores[0]}
    change = [difference(column(BURSTS, each), clean[each]) for each in contenders]
    print_table(["Calibration", *contenders], means | {"Change from the bursts": change})

    print_commands(dict(zip(names, results, strict=True)))
    simulated = parallel(delayed(score_simulated)(seed) for seed in range(4))
    print_commands({f"Simulated person {seed}": each for seed, each in enumerate(simulated)})

    people = read_competition(data_folder())
    ours = np.array([committee_accuracy(*person) for person in people])
    plain = np.array([second_day_accuracy(CSP(), *person) for person in people])
    print(
        f"\nIV 2a: committee {ours.mean():.1f}, CSP {plain.mean():.1f}; {difference(ours, plain)}"
    )


if __name__ == "__main__":
    main()
