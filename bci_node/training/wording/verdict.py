"""A calibration's or an evaluation's figures, in plain words."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bci_node.decoding.grade import beats_chance, grade
from bci_node.decoding.model import Model
from bci_node.metadata.channels import listed
from bci_node.training.fitting.result import Calibration
from bci_node.training.scoring.command_scores import CommandScores

NO_CUES = "No cue of these classes was found in it."

_USUAL_TRIALS = 30


def verdict(model: Model) -> str:
    if model.provenance.get("cued_in_blocks") and beats_chance(model.estimate):
        return "This accuracy cannot be trusted: the classes came in blocks, so it may be drift."
    return {
        "chance": "This model is no better than chance: do not control anything with it.",
        "weak": "This model is better than chance, but too often wrong for steady control.",
        "usable": "This model is good enough for control, with some mistakes.",
        "good": "This model should give good control.",
    }[grade(model)]


def advice(calibration: Calibration) -> list[str]:
    """What to do next, the most useful first."""
    model, lines = calibration.model, []
    if model.provenance.get("cued_in_blocks"):
        return ["Record again with the classes mixed, or `evaluate` it on such a recording."]
    n_dropped = sum(trial.dropped is not None for trial in calibration.trials)
    if n_dropped > 0.15 * len(calibration.trials):
        lines.append(
            "Many trials were spoilt: check the electrodes, and ask the person to keep still."
        )
    if grade(model) in ("chance", "weak"):
        if model.class_trials.min() < _USUAL_TRIALS:
            lines.append(f"Record more trials: {_USUAL_TRIALS} or more of each class.")
        lines.append(
            "Check the electrodes around C3 and C4, and ask the person to feel the movement "
            "rather than picture it."
        )
        if len(model.classes) > 2:
            lines.append("Try two classes first.")
        if model.method != "auto":
            lines.append("Try the default method, auto.")
        return lines
    if calibration.commands.missed > calibration.commands.right:
        lines.append("Most trials gave no command. A higher --false-rate makes commands easier.")
    return [*lines, "Start the node with `bci-node run`."]


def file_notes(notes: Sequence[tuple[Path, Sequence[str]]]) -> list[str]:
    """Each note once, after the names of the files that it is about."""
    files = defaultdict(list)
    for path, texts in notes:
        for text in dict.fromkeys(texts):
            files[text].append(path.name)
    return [f"{listed(names, 3)}: {text}" for text, names in files.items()]


def accuracy_line(scores: Mapping[str, Any]) -> str:
    low, high = (100 * edge for edge in scores["interval"])
    return (
        f"{100 * scores['accuracy']:.1f} % (95 % interval {low:.0f}-{high:.0f} %; "
        f"chance level {100 * scores['chance']:.0f} %)"
    )


def command_lines(commands: CommandScores) -> list[str]:
    line = f"Commands: {commands.right} right, {commands.wrong} wrong, {commands.missed} missed"
    if commands.median_seconds is not None:
        line += f"; median {commands.median_seconds:.1f} s after the cue"
    at_rest = "not known, since there is no rest"
    if commands.false_per_minute is not None:
        at_rest = f"{commands.false_per_minute:.1f} a minute, in {commands.rest_seconds:.0f} s"
    return [
        f"{line}; {commands.bits_per_minute:.1f} bits a minute",
        f"False commands at rest: {at_rest}",
    ]


def paced_line(paced: Mapping[str, Any]) -> str:
    line = f"Paced choices: {100 * paced['accuracy']:.0f} % right"
    line += f", {100 * paced['answered']:.0f} % answered"
    if paced["median_seconds"] is not None:
        line += f"; median {paced['median_seconds']:.1f} s after the cue"
    return line


def summary_lines(calibration: Calibration) -> list[str]:
    """The figures of a calibration, for a terminal or a window."""
    model = calibration.model
    counts = zip(model.classes, model.class_trials, strict=True)
    lines = [
        f"Cross-validated accuracy: {accuracy_line(model.estimate)}",
        f"Calibration error of the probabilities: {model.estimate['calibration_error']:.2f}",
        *command_lines(calibration.commands),
        paced_line(model.estimate["paced"]),
        f"Learnt from {', '.join(f'{n:.0f} {name}' for name, n in counts)} trials "
        f"on {len(model.channels)} channels, with {model.method}",
    ]
    causes = Counter(trial.dropped for trial in calibration.trials if trial.dropped)
    if causes:
        why = ", ".join(f"{cause} ({n})" for cause, n in causes.most_common())
        lines.append(f"Trials left out: {causes.total()}, for {why}")
    if calibration.dropped_channels:
        why = ", ".join(f"{name} ({cause})" for name, cause in calibration.dropped_channels.items())
        lines.append(f"Channels left out: {why}")
    return lines
