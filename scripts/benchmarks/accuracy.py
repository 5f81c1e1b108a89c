"""Accuracy and commands on the 30 cases, beside two peers on the same trials.

python -m scripts.benchmarks.accuracy [PART ...] [--jobs N] [--update-rate HZ]

Results are cached until the code changes. To try an idea: `quick --update-rate 5`.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product as grid
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from calibration.committee import Recipe
from scripts.benchmarks.cases import Case, benchmark_cases, data_folder
from scripts.benchmarks.contenders import (
    BURSTS,
    CLEAN,
    MNE,
    SHARES,
    SHUFFLED,
    TANGENT,
    peers,
    product,
)
from scripts.benchmarks.methods import difference

# The cases with rest that decode at about 75 % or better.
_WITH_CONTROL = ("grasp-rest", "S001", "S002", "S042", "feet", "cybathlon", "two-days")
_CHOICES: dict[str, list[Any]] = {
    "interval_alphas": [(1e-5, 1e-3), (1e-4, 1e-2)],
    "imagery_alphas": [(), (1e-4,)],
    "motor_vote": [0.0, 0.7, 1.4],
}
_CHOOSING_RATE = 5.0
_REST_ALPHAS = (1e-5, 1e-4, 1e-3)


@dataclass(frozen=True)
class Bench:
    cases: list[Case]
    jobs: int
    update_rate: float

    def each(self, score: Callable[..., Any], *arguments: Any, **options: Any) -> list[Any]:
        return Parallel(self.jobs)(delayed(score)(c, *arguments, **options) for c in self.cases)

    def ours(self, condition: str = CLEAN, **options: Any) -> list[dict]:
        return self.each(product, condition, update_rate=self.update_rate, **options)

    def accuracies(self, condition: str = CLEAN, **options: Any) -> np.ndarray:
        return np.array([100 * each["accuracy"] for each in self.ours(condition, **options)])

    def peers(self, condition: str = CLEAN) -> dict[str, np.ndarray]:
        scores = self.each(peers, condition)
        return {name: np.array([100 * each[name] for each in scores]) for name in (MNE, TANGENT)}

    @property
    def studies(self) -> dict[str, np.ndarray]:
        names = np.array([case.study for case in self.cases])
        return {name: names == name for name in dict.fromkeys(names.tolist())}

    def only(self, study: str) -> "Bench":
        return replace(self, cases=[case for case in self.cases if case.study == study])

    @property
    def with_control(self) -> "Bench":
        cases = [case for case in self.cases if set(case.name.split()) & set(_WITH_CONTROL)]
        return replace(self, cases=cases)


def print_table(columns: list[str], rows: dict[str, Any]) -> None:
    print(f"\n| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")
    for name, cells in rows.items():
        texts = [c if isinstance(c, str) else "" if np.isnan(c) else f"{c:.1f}" for c in cells]
        print(f"| {name} | {' | '.join(texts)} |")


def print_accuracies(bench: Bench, columns: dict[str, np.ndarray]) -> None:
    rows: dict[str, Any] = {
        f"{study} ({own.sum()})": [each[own].mean() for each in columns.values()]
        for study, own in bench.studies.items()
    }
    rows["**All**"] = [each.mean() for each in columns.values()]
    for peer in (MNE, TANGENT):
        rows[f"Against {peer}"] = [difference(each, columns[peer]) for each in columns.values()]
    print_table(["Study (cases)", *columns], rows)


def command_figures(results: Sequence[dict]) -> list[float]:
    """Shares are means over the cases; rates are over all their rest."""
    got = [each["commands"] for each in results]
    counts = np.array([[each[key] for key in ("right", "wrong", "missed")] for each in got])
    right, wrong, _ = 100 * np.mean(counts / counts.sum(axis=1, keepdims=True), axis=0)
    delays = [each["median_seconds"] for each in got if each["median_seconds"]]

    def pooled(rate: str, seconds: str) -> float:
        known = [(each[rate], each[seconds]) for each in got if each[rate] is not None]
        return np.average([r for r, _ in known], weights=[s for _, s in known]) if known else np.nan

    return [
        right,
        wrong,
        np.median(delays) if delays else np.nan,
        pooled("false_per_minute", "rest_seconds"),
        pooled("false_per_minute_cued", "cued_rest_seconds"),
    ]


def print_commands(rows: dict[str, Sequence[dict]]) -> None:
    columns = ["Case", "Right %", "Wrong %", "Seconds", "False a minute", "In cued rest"]
    print_table(columns, {name: command_figures(results) for name, results in rows.items()})


def quick(bench: Bench) -> None:
    print_accuracies(bench, {"`auto`": bench.accuracies()} | bench.peers())
    print_commands({"The 13 with control": bench.with_control.ours()})


def accuracy(bench: Bench) -> None:
    ours = {
        "`auto`": bench.accuracies(),
        "`auto`, fixed": bench.accuracies(adapt=False),
        "`csp`": bench.accuracies(method="csp"),
    }
    print_accuracies(bench, ours | bench.peers())
    for key in ("gated", "calibration_error"):
        print(f"Mean {key}: {np.mean([100 * each[key] for each in bench.ours()]):.1f} %")


def commands(bench: Bench) -> None:
    able = bench.with_control
    rows: dict[str, Sequence[dict]] = {
        case.name: [each] for case, each in zip(able.cases, able.ours(), strict=True)
    }
    rest = [
        each for case, each in zip(bench.cases, bench.ours(), strict=True) if case not in able.cases
    ]
    rows |= {"**These 13**": able.ours(), "The other 17": rest}
    at_chance = [each for each in bench.ours() if each["estimate"]["grade"] == "chance"]
    rows[f"The {len(at_chance)} called no better than chance"] = at_chance
    print_commands(rows | {"The 13, with shuffled labels": able.ours(SHUFFLED)})


def paced(bench: Bench) -> None:
    """A choice at every cue, beside the trial accuracy and what calibration foretold."""
    results = bench.ours(paced=True)
    choices, foretold = [r["paced"] for r in results], [r["estimate"]["paced"] for r in results]
    answered, right, trial, expected = (
        np.array([100 * each[key] for each in source])
        for source, key in (
            (choices, "answered"),
            (choices, "accuracy"),
            (results, "accuracy"),
            (foretold, "accuracy"),
        )
    )
    seconds = np.array([each["median_seconds"] or np.nan for each in choices])
    rows = {
        name: [
            *(shares[own].mean() for shares in (answered, right, trial, expected)),
            np.nanmedian(seconds[own]),
        ]
        for name, own in (bench.studies | {"**All**": slice(None)}).items()
    }
    print_table(["Study", "Answered %", "Right %", "Trial accuracy", "Foretold", "Seconds"], rows)
    print(f"Right against the trial accuracy: {difference(right, trial)}")


def trouble(bench: Bench) -> None:
    """Fewer trials, and artifacts."""
    scores = {
        condition: {"`auto`": bench.accuracies(condition)} | bench.peers(condition)
        for condition in (*SHARES, CLEAN, BURSTS)
    }
    rows: dict[str, Any] = {name: [c.mean() for c in row.values()] for name, row in scores.items()}
    rows["Change from the bursts"] = [
        difference(scores[BURSTS][name], clean) for name, clean in scores[CLEAN].items()
    ]
    print_table(["Calibration", *scores[CLEAN]], rows)


def unseen(bench: Bench) -> None:
    """Each study, with the settings that the other five would have chosen."""
    recipes = [
        Recipe(**dict(zip(_CHOICES, each, strict=True))) for each in grid(*_CHOICES.values())
    ]
    coarse = replace(bench, update_rate=_CHOOSING_RATE)
    scores = np.array([coarse.accuracies(recipe=recipe) for recipe in recipes])
    chosen = np.zeros(len(bench.cases))
    for study, own in bench.studies.items():
        best = recipes[scores[:, ~own].mean(axis=1).argmax()]
        chosen[own] = bench.only(study).accuracies(recipe=best)
        print(f"Without {study}: {best}")
    print_accuracies(
        bench, {"Study left out": chosen, "Defaults": bench.accuracies()} | bench.peers()
    )

    able, picked = bench.with_control, []
    results = [coarse.with_control.ours(recipe=Recipe(rest_alpha=a)) for a in _REST_ALPHAS]
    for study, own in able.studies.items():
        merits = [command_figures([*np.array(each)[~own]])[0] for each in results]
        picked += able.only(study).ours(recipe=Recipe(rest_alpha=_REST_ALPHAS[np.argmax(merits)]))
    print_commands({"Study left out": picked, "Defaults": able.ours()})


def main() -> None:
    parts = {part.__name__: part for part in (quick, accuracy, commands, paced, trouble, unseen)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--jobs", type=int, default=1, help="cases to run at once")
    parser.add_argument("--update-rate", type=float, default=25, help="5 is quicker")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}")
    bench = Bench(benchmark_cases(data_folder()), given.jobs, given.update_rate)
    for name in given.parts or ["accuracy", "commands"]:
        parts[name](bench)


if __name__ == "__main__":
    main()
