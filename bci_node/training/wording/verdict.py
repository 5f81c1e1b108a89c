"""A calibration's or an evaluation's figures, in plain words."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bci_node.decoding.grade import (
    MOST_FALSE_PER_MINUTE,
    commands_come,
    grade,
    use,
)
from bci_node.decoding.model import Model
from bci_node.metadata.channels import listed
from bci_node.training.fitting.result import Calibration
from bci_node.training.scoring.command_scores import CommandScores

NO_CUES = "No cue of these classes was found in it."

_USUAL_TRIALS = 30
_DOUBTS = {"vision": "may be decoding vision", "early": "starts decoding before the cue"}


def verdict(model: Model) -> str:
    if grade(model) == "chance":
        return "This model is no better than chance: do not control anything with it."
    if model.provenance.get("cued_in_blocks"):
        return "This accuracy cannot be trusted: the classes came in blocks, so it may be drift."
    doubts = " and ".join(text for name, text in _DOUBTS.items() if name in _doubts(model))
    if use(model) == "practice":
        also = f" It {doubts}." if doubts else ""
        return f"This model beats chance, but is too often wrong for control: practise first.{also}"
    if doubts:
        return f"The figures would suit {use(model)} use, but this model {doubts}."
    if use(model) == "paced":
        return "This model suits paced use, in which a program asks for each choice."
    if grade(model) == "good":
        return "This model should give good self-paced control."
    return "This model is good enough for self-paced control, with some mistakes."


def tone(model: Model) -> str:
    """How to colour the verdict: "bad", "doubtful", "paced", or "good" for free control alone."""
    if grade(model) == "chance":
        return "bad"
    if use(model) == "practice" or _doubts(model):
        return "doubtful"
    return "paced" if use(model) == "paced" else "good"


def doubt_warnings(model: Model) -> list[str]:
    doubts, warnings = _doubts(model), []
    if vision := doubts.get("vision"):
        names = listed([name.rstrip(".") for name in vision["channels"]])
        warnings.append(
            "The decoding may come from vision: the patterns that best tell the classes apart are "
            f"occipital ({names}). That would fail with another picture on the screen. Show every "
            "cue in the middle, or --exclude the back of the cap and see whether the accuracy "
            "holds."
        )
    if early := doubts.get("early"):
        warnings.append(
            f"The decoding starts before the cue, when it is already {100 * early['accuracy']:.0f} "
            "% correct, so the accuracy may flatter it. The cues may be foreseeable, a trial may "
            "linger into the next, or the markers may be late. Shuffle the cues, lengthen the "
            "pauses, and send each marker as its cue appears."
        )
    return warnings


def _doubts(model: Model) -> Mapping[str, Any]:
    doubts = model.estimate.get("doubts")
    return doubts if isinstance(doubts, dict) else {}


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
    if use(model) == "self-paced":
        return [*lines, "Start the node with `bci-node run MODEL`."]
    if use(model) == "paced":
        why = _why_not_self_paced(model, calibration.commands)
        return [*lines, *why, "Start the node with `bci-node run MODEL --paced`."]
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
    return [*lines, "Train with feedback: `bci-node practice`."]


def _why_not_self_paced(model: Model, commands: CommandScores) -> list[str]:
    """The reason, and then a false rate at which it would do, if there is one."""
    n_cues = commands.right + commands.wrong + commands.missed
    rate, table = commands.false_per_minute, model.trade_off
    if not commands_come(commands.right, commands.wrong, n_cues):
        why = f"{commands.right} of {n_cues} cues gave their command"
        why += f" and {commands.wrong} a wrong one" * bool(commands.wrong)
        lines = [f"Self-paced, {why}, which is not enough to rely on."]
    elif rate is None:
        return ["For self-paced use, record some rest: without it, false commands are not known."]
    else:
        lines = [f"Self-paced, it gives {rate:.1f} false commands a minute."]
    if table is None or rate is None:
        return lines
    rows = zip(table.false_rates, table.right, table.wrong, table.counted, strict=True)
    for asked, right, wrong, counted in rows:
        is_quiet = max(asked, counted or 0) <= MOST_FALSE_PER_MINUTE
        if is_quiet and commands_come(right * n_cues, wrong * n_cues, n_cues):
            return [*lines, f"With --false-rate {asked:g}, {100 * right:.0f} % would be answered."]
    return lines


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


def probability_lines(calibration_error: float | None) -> list[str]:
    if calibration_error is None:
        return []
    return [f"Probabilities: off by {100 * calibration_error:.1f} points on average"]


def threshold_texts(model: Model) -> list[str]:
    pairs = zip(model.classes, model.thresholds, strict=True)
    return [f"{own:.2f} for {name}" for name, own in pairs if name != model.rest_class]


def motor_vote_line(model: Model) -> str | None:
    """None for a method in which the motor cortex has no say."""
    parameters = model.provenance.get("parameters")
    vote = parameters.get("motor_vote") if isinstance(parameters, dict) else None
    if not isinstance(vote, int | float):
        return None
    if vote:
        return f"weight {vote:.2f}: what is known of the motor cortex helps to decide"
    return "none: it needs known tasks, electrodes near C3 and C4, and trials that agree with it"


def command_lines(commands: CommandScores) -> list[str]:
    line = f"Commands: {commands.right} correct, {commands.wrong} wrong, {commands.missed} missed"
    if commands.median_seconds is not None:
        line += f"; median {commands.median_seconds:.1f} s after the cue"
    at_rest = "not known, since there is no rest"
    if commands.false_per_minute is not None:
        at_rest = f"{commands.false_per_minute:.1f} a minute, in {commands.rest_seconds:.0f} s"
    if commands.false_per_minute_cued is not None:
        at_rest += f"; {commands.false_per_minute_cued:.1f} in the cued rest alone"
    return [
        f"{line}; {commands.bits_per_minute:.1f} bits a minute",
        f"False commands at rest: {at_rest}",
    ]


def paced_line(paced: Mapping[str, Any]) -> str:
    line = f"Paced choices: {100 * paced['accuracy']:.0f} % correct"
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
        *probability_lines(model.estimate["calibration_error"]),
        *command_lines(calibration.commands),
        paced_line(model.estimate["paced"]),
        f"Learnt from {', '.join(f'{n:.0f} {name}' for name, n in counts)} trials "
        f"on {len(model.channels)} channels, with {model.method}",
    ]
    causes = Counter(trial.dropped for trial in calibration.trials if trial.dropped)
    if causes:
        why = "; ".join(
            f"{cause}: {n}" if len(causes) > 1 else cause for cause, n in causes.most_common()
        )
        lines.append(f"Trials left out: {causes.total()} ({why})")
    if calibration.dropped_channels:
        why = ", ".join(f"{name} ({cause})" for name, cause in calibration.dropped_channels.items())
        lines.append(f"Channels left out: {why}")
    return lines
