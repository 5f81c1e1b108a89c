"""What practice says and offers, where that differs from a calibration."""

from dataclasses import replace
from typing import Any

from bci_node.decoding.grade import beats_chance
from bci_node.guided.feedback import TrialResult, scores_of
from bci_node.guided.practice import Practice
from bci_node.guided.screens import (
    Action,
    Screen,
    command_line,
    explain,
    kept,
    next_run_in,
    screen_of,
)
from bci_node.training.wording.verdict import accuracy_line

_TODAY = {
    "works": "The model still works today",
    "weaker": "The model works today, but less well than before",
    "unsure": "The model may work today: it is too early to be sure",
    "fails": "The model does not work yet today",
    "unread": "The model cannot read today's signal",
}
_MEND = "Check the cap's position and the electrodes that have changed. Each run teaches it more."


def today(practice: Practice) -> str | None:
    """A key of `_TODAY`, from the first run, which the model that came had not seen."""
    if not (results := next((run.results for run in practice.runs if run.results), None)):
        return None
    scores = scores_of(results).document()
    has_fallen = scores["interval"][1] < practice.first_model.estimate["interval"][0]
    if 2 * sum(result.decoded for result in results) < len(results):
        return "unread"
    if beats_chance(scores):
        return "weaker" if has_fallen else "works"
    return "fails" if has_fallen or scores["accuracy"] <= scores["chance"] else "unsure"


def practice_screen(practice: Practice) -> Screen:
    stage, fit = practice.stage, practice.fit
    if stage == "fit" and fit:
        status = f"Learning from the run. {fit.stage}…"
        return Screen("electrodes", _title(practice), _figures(practice), (), status, fit.share)
    if stage == "fit":  # The last trial's result is not in yet.
        return Screen("message", "")
    if stage == "between":
        return _between(practice)
    if stage == "result":
        return _result(practice)
    screen = screen_of(practice)
    if stage == "check":
        return replace(screen, paragraphs=(practice.changes,) if practice.changes else ())
    return screen


def _title(practice: Practice) -> str:
    if len(practice.runs) == 1 and (verdict := today(practice)):
        return _TODAY[verdict]
    return f"After run {len(practice.runs)}"


def _score(results: list[TrialResult]) -> str:
    return f"{sum(result.hit for result in results)} of {len(results)}"


def _figures(practice: Practice) -> tuple[str, ...]:
    *earlier, last = practice.runs
    before = 100 * practice.first_model.estimate["accuracy"]
    text = f"Recognised in this run: {_score(last.results)}."
    if earlier:
        return (f"{text} Before it: {', '.join(_score(run.results) for run in earlier)}.",)
    text += f" Until today: {before:.0f}\N{NO-BREAK SPACE}%."
    return (text, _MEND) if today(practice) in ("fails", "unread") else (text,)


def _learning(practice: Practice) -> str:
    run, fit = practice.runs[-1], practice.fit
    if run.learnt:
        return "The model has learnt from this run."
    if run.update and run.update.objection:
        return f"The model stays as it was. With this run {run.update.objection}."
    cause = explain(fit.error) if fit and fit.error else "It was stopped."
    return f"The model could not learn from this run. {cause}"


def _between(practice: Practice) -> Screen:
    wait = (
        Action("Resume", "p", practice.resume)
        if practice.paused
        else Action("Pause", "p", practice.pause)
    )
    actions = (Action("Next run", "", practice.start), wait, Action("Finish", "f", practice.finish))
    status = f"Run {len(practice.runs)} of {practice.plan.protocol.runs} done. "
    status += "Paused" if practice.paused else next_run_in(practice.seconds_to_next_run)
    update = practice.runs[-1].update
    lost = [f"Its recording {path} was not found." for path in update.lost[:2]] if update else []
    paragraphs = (*_figures(practice), " ".join([_learning(practice), *lost]))
    return Screen("electrodes", _title(practice), paragraphs, actions, status)


def _result(practice: Practice) -> Screen:
    def start_node() -> None:
        practice.start_node = True

    runs, saved = [run for run in practice.runs if run.results], practice.saved
    results = [result for run in runs for result in run.results]
    title = f"Recognised today: {_score(results)}"
    paragraphs = [practice.recorder.failure]
    if verdict := today(practice):
        paragraphs += [
            f"By run: {', '.join(_score(run.results) for run in runs)}. That is "
            f"{accuracy_line(scores_of(results).document())}, "
            "each trial scored before it was learnt.",
            f"{_TODAY[verdict]}." if len(runs) == 1 else "",
        ]
    if not practice.runs[-1].learnt:
        paragraphs += [_learning(practice), kept(practice) if practice.runs[-1].results else ""]
    actions = (
        Action("Start the node", "", start_node),
        Action("Another run", "r", practice.check_again),
    )
    if saved is None:
        return Screen("message", title, tuple(filter(None, paragraphs)), actions)
    paragraphs += [
        "The other figures here are the updated model's, on old and new trials. "
        f"To go back: {command_line(['undo', str(saved.model_path)])}",
        *saved.warnings,
    ]
    return Screen("result", title, tuple(filter(None, paragraphs)), actions)


def practice_document(practice: Practice) -> dict[str, Any]:
    """What `practice --json` prints. It needs a run with a trial."""
    runs, model = [run for run in practice.runs if run.results], practice.model
    results = [result for run in runs for result in run.results]
    return scores_of(results).document() | {
        "model": str(practice.plan.out),
        "report": practice.saved and practice.saved.report_path and str(practice.saved.report_path),
        "classes": list(model.classes),
        "today": today(practice),
        "changes": practice.changes,
        "updated": practice.saved is not None,
        "estimate": model.estimate,
        "runs": [
            scores_of(run.results).document()
            | (run.entry or {})
            | {"recording": str(run.path), "learnt": run.learnt}
            for run in runs
        ],
        "recordings": [str(run.path) for run in runs],
        "warnings": [
            *(practice.saved.warnings if practice.saved else ()),
            *([] if practice.runs[-1].learnt else [_learning(practice)]),
        ],
    }
