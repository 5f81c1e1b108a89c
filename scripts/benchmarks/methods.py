"""The accuracy of every method: on the 13 benchmark cases, and beside Lotte and Guan's Table II.

python -m scripts.benchmarks.methods [cases] [competition] [--methods NAME...] [--jobs N]
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne
import numpy as np
from joblib import Parallel, delayed
from scipy import stats
from threadpoolctl import threadpool_limits

from bci_node.decoding.model_file import save_model
from bci_node.recordings.positions import electrode_positions
from bci_node.recordings.recording import Recording
from bci_node.training.data.dataset import build_dataset
from bci_node.training.data.selection import select
from bci_node.training.fitting.fit import fit_model
from bci_node.training.fitting.members import Inputs, make_committee
from bci_node.training.scoring.evaluation import evaluate
from bci_node.training.settings import FitSettings
from calibration import METHODS, CalibrationError, OtherPerson, make_estimator
from calibration.lda import fit_lda
from calibration.spatial.csp import CSP
from scripts.benchmarks.cases import Case, add_bursts, benchmark_cases, data_folder

RECIPES: dict[str, dict[str, Any]] = {name: {"method": name} for name in METHODS} | {
    "beta-div --param pairing=i-vs-j": {"method": "beta-div", "params": {"pairing": "i-vs-j"}},
    "mcd --scale mean-abs": {"method": "mcd", "scale": "mean-abs"},
    "csp --average inliers": {"method": "csp", "average": "inliers"},
    "csp --average reweighted": {"method": "csp", "average": "reweighted"},
    "csp --ranking median-ratio": {"method": "csp", "ranking": "median-ratio"},
    "csp --scale mad": {"method": "csp", "scale": "mad"},
    "csp --scale mean-abs": {"method": "csp", "scale": "mean-abs"},
    "csp --pairs cv": {"method": "csp", "n_pairs": "cv"},
    "auto": {"method": "auto"},
}

# Lotte and Guan (2011), Table II, people C1 to C9.
PAPER = {
    "csp": (88.89, 51.39, 96.53, 70.14, 54.86, 71.53, 81.25, 93.75, 93.75),
    "glrcsp": (86.11, 58.33, 93.75, 67.36, 55.56, 65.28, 81.25, 93.75, 88.19),
    "ccsp1": (86.11, 60.42, 93.75, 56.94, 49.31, 65.28, 81.25, 93.75, 88.19),
    "ccsp2": (88.89, 53.47, 97.22, 70.14, 54.17, 68.06, 79.17, 95.14, 90.28),
    "dlcsp-auto": (88.89, 51.39, 96.53, 70.14, 56.94, 71.53, 81.94, 93.75, 93.75),
    "dlcsp-cv": (88.89, 50.69, 96.53, 70.14, 55.56, 62.5, 81.25, 93.75, 86.81),
    "dlcsp-cvdiff": (88.89, 50.69, 96.53, 70.14, 55.56, 62.5, 81.25, 93.75, 86.81),
    "ssrcsp": (88.89, 53.47, 97.22, 70.14, 56.25, 68.75, 79.17, 97.22, 90.28),
    "trcsp": (88.89, 54.17, 96.53, 70.83, 62.5, 67.36, 81.25, 95.87, 91.67),
    "wtrcsp": (88.89, 54.86, 96.53, 70.14, 65.97, 61.81, 81.25, 95.83, 90.97),
    "srcsp": (88.89, 63.19, 96.53, 66.67, 63.19, 63.89, 78.47, 95.83, 92.36),
}
CHANNELS = "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
FIRST_DAY = 144
# Most of the time goes on single updates, and a trial's score hardly depends on how many it has.
UPDATE_RATE = 5.0


def difference(scores: np.ndarray, baseline: np.ndarray) -> str:
    """The mean paired difference and its 95 % interval, over the cases that were run."""
    gaps = (scores - baseline)[np.isfinite(scores)]
    reach = stats.t.ppf(0.975, len(gaps) - 1) * gaps.std(ddof=1) / np.sqrt(len(gaps))
    return f"{gaps.mean():+.1f} ± {reach:.1f}" if gaps.any() else ""


def write_noise(recording: Recording, path: Path) -> None:
    """For icsp, a minute of what the bursts are made of: white noise, louder on louder channels."""
    shape = len(recording.data), round(60 * recording.sfreq)
    sizes = np.nanmedian(np.abs(np.diff(recording.data)), axis=1, keepdims=True)
    noise = sizes * np.random.default_rng(0).standard_normal(shape)
    info = mne.create_info(list(recording.labels), recording.sfreq, "eeg")
    mne.io.RawArray(noise * 1e-6, info, verbose=False).save(path, verbose=False)


def searched_once(case: Case, recordings: list[Recording], settings: FitSettings) -> FitSettings:
    """The settings with the parameters that `calibrate` would choose for its final filters.

    It searches again in each of five outer folds, for an estimate that is of no use here.
    """
    parameters = METHODS[settings.method].parameters if settings.method in METHODS else {}
    if not any(parameter.grid for parameter in parameters.values()):
        return settings
    names = ("interval", "window_seconds", "update_rate")
    timing = {name: getattr(settings, name) for name in names}
    unscreened = build_dataset(recordings, case.classes, bands=[settings.band], **timing)
    selection = select(unscreened, case.classes, robust=False)
    data, trials = selection.data, selection.learnable
    positions = electrode_positions(data.channels)
    labelled = recordings[0].labelled
    inputs = Inputs.load(settings, case.classes.names, data.channels, labelled, positions)
    lead = make_committee(settings, case.classes.names, inputs).lead
    with threadpool_limits(1):
        chosen: dict = lead.fit(data.epochs(trials), data.labels[trials], data.runs[trials]).chosen_
    return replace(settings, params={name: chosen[name] for name in parameters})


def score_case(case: Case, recipes: list[str], models: dict[str, Path]) -> np.ndarray:
    """Accuracy in % (n_recipes, 2), clean and with bursts; NaN where a method cannot run."""
    clean, test = case.read()
    study, noise = case.name.split()[0], models[case.name].with_name(f"{case.name}_raw.fif")
    others = [models[name] for name in models if name.startswith(study) and name != case.name]
    write_noise(clean[0], noise)
    spoilt = add_bursts(clean, case.classes)
    scores = np.full((len(recipes), 2), np.nan)
    for row, recipe in zip(scores, recipes, strict=True):
        settings = FitSettings(update_rate=UPDATE_RATE, **RECIPES[recipe])
        inputs = METHODS[settings.method].inputs if settings.method in METHODS else set()
        if ("others" in inputs and not others) or ("positions" in inputs and not test[0].labelled):
            continue
        settings = replace(
            settings,
            others=tuple(others) if "others" in inputs else (),
            noise=noise if "noise" in inputs else None,
        )
        for column, recordings in enumerate((clean, spoilt)):
            model = fit_model(
                recordings, case.classes, searched_once(case, recordings, settings)
            ).model
            row[column] = 100 * evaluate(model, test).document()["accuracy"]
    print(f"{case.name}: {scores.round(1).tolist()}", file=sys.stderr, flush=True)
    return scores


def score_cases(recipes: list[str], folder: Path, n_jobs: int) -> None:
    cases = benchmark_cases(data_folder())
    models = {case.name: folder / f"{case.name}.bci" for case in cases}
    for case in cases:
        fitted = fit_model(
            case.read()[0], case.classes, FitSettings(method="csp", update_rate=UPDATE_RATE)
        )
        save_model(fitted.model, models[case.name])
    by_case = Parallel(n_jobs)(delayed(score_case)(case, recipes, models) for case in cases)

    scores = np.transpose(by_case, (1, 2, 0))
    print("| Method | Cases | Clean | Against `csp` | With bursts | Against `csp` |")
    print("|---|--:|--:|--:|--:|--:|")
    for recipe, both in zip(recipes, scores, strict=True):
        cells = [
            f"{np.nanmean(each):.1f} | {difference(each, plain)}"
            for each, plain in zip(both, scores[0], strict=True)
        ]
        print(f"| `{recipe}` | {np.isfinite(both[0]).sum()} | {' | '.join(cells)} |")


def read_competition(folder: Path) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each person's trial covariances and labels. The files hold matrix logarithms as vectors."""
    rows, columns = np.triu_indices(22)
    people = []
    for person in range(1, 10):
        flat, labels = (
            np.load(folder / "bciiv2a-covariances" / f"A{person}_{part}.npy")
            for part in ("data", "labels")
        )
        logs = np.zeros((len(flat), 22, 22))
        logs[:, columns, rows] = flat / np.where(rows == columns, 1, np.sqrt(2))
        values, vectors = np.linalg.eigh(logs)
        covariances = (vectors * np.exp(values)[:, None]) @ vectors.mT
        people.append((covariances, np.unique(labels, return_inverse=True)[1]))
    return people


def second_day_accuracy(estimator: CSP, trials: np.ndarray, labels: np.ndarray) -> float:
    """In %, with the paper's plain LDA."""
    features = estimator.fit(trials[:FIRST_DAY], labels[:FIRST_DAY]).transform(trials)
    coef, intercept = fit_lda(features[:FIRST_DAY], labels[:FIRST_DAY], shrinkage=0)
    guesses = (features[FIRST_DAY:] @ coef.T + intercept).argmax(axis=1)
    return 100 * np.mean(guesses == labels[FIRST_DAY:])


def score_people(recipe: str, people: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    options = dict(RECIPES[recipe])
    name, positions = options.pop("method"), electrode_positions(CHANNELS.split())
    lenders = []
    for trials, labels in people:
        means = CSP().fit(trials[:FIRST_DAY], labels[:FIRST_DAY]).class_covariances_
        lenders.append(OtherPerson(means, np.bincount(labels[:FIRST_DAY])))
    scores = []
    for index, person in enumerate(people):
        others = lenders[:index] + lenders[index + 1 :]
        estimator = make_estimator(name, positions=positions, others=others, **options)
        scores.append(second_day_accuracy(estimator, *person))
    return np.array(scores)


@threadpool_limits.wrap(limits=1)
def score_competition(recipes: list[str]) -> None:
    people = read_competition(data_folder())
    plain, skipped = score_people("csp", people), []
    numbers = " | ".join(str(person + 1) for person in range(9))
    print(f"\n| Method | {numbers} | Mean | Against `csp` | Against the paper |")
    print("|---|" + "--:|" * 12)
    for recipe in recipes:
        try:
            scores = score_people(recipe, people)
        except CalibrationError:
            skipped.append(recipe)
            continue
        paper = np.array(PAPER.get(recipe, ()))
        gap = difference(scores, paper) if len(paper) else ""
        print(f"| `{recipe}` | {_row(scores)} | {difference(scores, plain)} | {gap} |", flush=True)
        if len(paper):
            print(f"| *paper* | {_row(paper)} | {difference(paper, np.array(PAPER['csp']))} | |")
    if skipped:
        print(f"\nThese need more than covariances: {', '.join(skipped)}.")


def _row(scores: np.ndarray) -> str:
    return " | ".join(f"{score:.1f}" for score in (*scores, scores.mean()))


def main() -> None:
    parts = ["cases", "competition"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; both by default")
    parser.add_argument("--methods", nargs="+", choices=RECIPES, default=RECIPES, metavar="NAME")
    parser.add_argument("--jobs", type=int, default=1, help="cases to run at once")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    recipes = list(dict.fromkeys(["csp", *arguments.methods]))
    for part in arguments.parts or parts:
        if part == "competition":
            score_competition(recipes)
        else:
            with tempfile.TemporaryDirectory() as folder:
                score_cases(recipes, Path(folder), arguments.jobs)


if __name__ == "__main__":
    main()
