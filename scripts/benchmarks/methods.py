"""The accuracy of every method: on the benchmark cases, and beside Lotte and Guan's Table II.

python -m scripts.benchmarks.methods [cases] [competition] [--methods NAME...]
    [--conditions NAME...] [--cases PATTERN...] [--jobs N]
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from fnmatch import fnmatch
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
from scripts.benchmarks.cases import Bursts, Case, add_bursts, benchmark_cases, data_folder

RECIPES: dict[str, dict[str, Any]] = {name: {"method": name} for name in METHODS} | {
    "beta-div --param pairing=i-vs-j": {"method": "beta-div", "params": {"pairing": "i-vs-j"}},
    "dlcsp-auto --param observations=samples": {
        "method": "dlcsp-auto",
        "params": {"observations": "samples"},
    },
    "ssrcsp --param lda_from=own": {"method": "ssrcsp", "params": {"lda_from": "own"}},
    "mcd --scale mean-abs": {"method": "mcd", "scale": "mean-abs"},
    "csp --average inliers": {"method": "csp", "average": "inliers"},
    "csp --average reweighted": {"method": "csp", "average": "reweighted"},
    "csp --ranking median-ratio": {"method": "csp", "ranking": "median-ratio"},
    "csp --scale mad": {"method": "csp", "scale": "mad"},
    "csp --scale mean-abs": {"method": "csp", "scale": "mean-abs"},
    "csp --pairs cv": {"method": "csp", "n_pairs": "cv"},
    "auto": {"method": "auto"},
}
# These run only when they are named.
PAPERS_FORMS: dict[str, dict[str, Any]] = {
    f"{name} --param bursts=keep": {"method": name, "params": {"bursts": "keep"}}
    for name, method in METHODS.items()
    if "bursts" in method.parameters
}
CONDITIONS = {
    "clean": None,
    "bursts": Bursts(),
    "short": Bursts(share=0.3, seconds=0.25),
    "loud": Bursts(seconds=1.5, size=100, one_source=True),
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
    searched = [name for name, parameter in parameters.items() if len(parameter.grid) > 1]
    if not searched:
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
    return replace(
        settings, params={**settings.params, **{name: chosen[name] for name in searched}}
    )


def inputs_of(recipe: str) -> set[str]:
    method = recipe.split()[0]
    return METHODS[method].inputs if method in METHODS else set()


def score_case(
    case: Case, recipes: list[str], conditions: list[str], others: list[Path], folder: Path
) -> np.ndarray:
    """Accuracy in % (n_recipes, n_conditions); NaN where a method cannot run."""
    clean, test = case.read()
    noise = folder / f"{case.name}_raw.fif"
    if any("noise" in inputs_of(recipe) for recipe in recipes):
        write_noise(clean[0], noise)
    placed = np.isfinite(electrode_positions(clean[0].labels)).all(axis=1).mean() >= 0.5
    scores = np.full((len(recipes), len(conditions)), np.nan)
    for column, condition in zip(scores.T, conditions, strict=True):
        bursts = CONDITIONS[condition]
        recordings = add_bursts(clean, case.classes, bursts=bursts) if bursts else clean
        for row, recipe in enumerate(recipes):
            inputs = inputs_of(recipe)
            if ("others" in inputs and not others) or ("positions" in inputs and not placed):
                continue
            settings = FitSettings(
                update_rate=UPDATE_RATE,
                others=tuple(others) if "others" in inputs else (),
                noise=noise if "noise" in inputs else None,
                **(RECIPES | PAPERS_FORMS)[recipe],
            )
            fitted = fit_model(recordings, case.classes, searched_once(case, recordings, settings))
            column[row] = 100 * evaluate(fitted.model, test).document()["accuracy"]
    print(f"{case.name}: {scores.round(1).tolist()}", file=sys.stderr, flush=True)
    return scores


def write_lenders(cases: list[Case], folder: Path) -> dict[str, list[Path]]:
    """For each case, the models of its study's other people who have its classes and channels."""
    models = {}
    for case in cases:
        settings = FitSettings(method="csp", update_rate=UPDATE_RATE)
        models[case.name] = fit_model(case.read()[0], case.classes, settings).model
        save_model(models[case.name], folder / f"{case.name}.bci")

    def can_lend(lender: Case, case: Case) -> bool:
        alike = (lender.study, lender.classes) == (case.study, case.classes)
        covers = set(models[lender.name].channels) >= set(models[case.name].channels)
        return lender is not case and alike and covers

    return {
        case.name: [folder / f"{each.name}.bci" for each in cases if can_lend(each, case)]
        for case in cases
    }


def score_cases(cases: list[Case], recipes: list[str], conditions: list[str], n_jobs: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        borrows = any("others" in inputs_of(recipe) for recipe in recipes)
        lenders = write_lenders(cases, Path(folder)) if borrows else {}
        by_case = Parallel(n_jobs)(
            delayed(score_case)(case, recipes, conditions, lenders.get(case.name, []), Path(folder))
            for case in cases
        )
    print_cases(dict(zip(recipes, np.transpose(by_case, (1, 2, 0)), strict=True)), conditions[1:])


def print_cases(scores: dict[str, np.ndarray], spoilt: list[str]) -> None:
    """From each recipe's scores (n_conditions, n_cases), the clean condition first."""
    changes = [f"Change: {name}" for name in spoilt]
    columns = ["Cases", "Clean", "Against `csp`", "Against `bursts=keep`", *changes]
    print(f"| Method | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}")
    for recipe, (clean, *rest) in scores.items():
        if np.isfinite(clean).any():
            kept = scores.get(f"{recipe} --param bursts=keep", scores[recipe])[0]
            cells = [str(np.isfinite(clean).sum()), f"{np.nanmean(clean):.1f}"]
            cells += [difference(clean, scores["csp"][0]), difference(clean, kept)]
            print(f"| `{recipe}` | {' | '.join(cells + [difference(x, clean) for x in rest])} |")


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
    options = dict((RECIPES | PAPERS_FORMS)[recipe])
    name, positions = options.pop("method"), electrode_positions(CHANNELS.split())
    lenders = []
    for trials, labels in people:
        by_class = [trials[:FIRST_DAY][labels[:FIRST_DAY] == k] for k in (0, 1)]
        means = np.array([each.mean(axis=0) for each in by_class])
        lenders.append(OtherPerson(means, np.bincount(labels[:FIRST_DAY]), by_class))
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
    print("\n| Method | Mean | Against `csp` | The paper's | Against the paper |")
    print("|---|--:|--:|--:|--:|")
    for recipe in recipes:
        try:
            scores = score_people(recipe, people)
        except CalibrationError:
            skipped.append(recipe)
            continue
        paper = np.array(PAPER.get(recipe, ()))
        beside = f"{paper.mean():.1f} | {difference(scores, paper)}" if len(paper) else "|"
        print(f"| `{recipe}` | {scores.mean():.1f} | {difference(scores, plain)} | {beside} |")
    if skipped:
        print(f"\nThese need more than covariances: {', '.join(skipped)}.")


def main() -> None:
    parts = ["cases", "competition"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; both by default")
    parser.add_argument(
        "--methods", nargs="+", choices=RECIPES | PAPERS_FORMS, default=RECIPES, metavar="NAME"
    )
    parser.add_argument(
        "--conditions", nargs="+", choices=CONDITIONS, default=["bursts"], help="beside clean"
    )
    parser.add_argument(
        "--cases", nargs="+", default=["*"], metavar="PATTERN", help='such as "riken*"'
    )
    parser.add_argument("--jobs", type=int, default=1, help="cases to run at once")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    recipes = list(dict.fromkeys(["csp", *arguments.methods]))
    conditions = list(dict.fromkeys(["clean", *arguments.conditions]))
    cases = benchmark_cases(data_folder())
    cases = [case for case in cases if any(fnmatch(case.name, each) for each in arguments.cases)]
    if len(cases) < 2:
        parser.error("--cases must match at least two cases")
    for part in arguments.parts or parts:
        if part == "competition":
            score_competition(recipes)
        else:
            score_cases(cases, recipes, conditions, arguments.jobs)


if __name__ == "__main__":
    main()
