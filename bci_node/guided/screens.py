"""What a session says and offers at each stage, the same in a window and in a terminal."""

import os
import shlex
import subprocess
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pylsl import local_clock

from bci_node.decoding.grade import beats_chance
from bci_node.errors import BciNodeError
from bci_node.guided.cueing import Cueing
from bci_node.guided.feedback import TrialResult
from bci_node.guided.listener import Listener
from bci_node.guided.protocol import minutes_and_seconds
from bci_node.guided.session import Session
from bci_node.guided.untrained import UNTRAINED, motor_map
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.markers import count_markers
from bci_node.recordings.positions import electrode_positions
from bci_node.report.saving import Saved
from bci_node.training.settings import MIN_TRIALS, FitSettings
from bci_node.training.wording import verdict
from calibration.errors import CalibrationError

Kind = Literal["pick", "electrodes", "instructions", "cue", "message", "result"]

REST_TEXT = "Rest. Keep still, with your eyes open, and imagine nothing."

BREAK_TEXT = "Blink, swallow and move a little."
_THANKS = "Thank you. You can relax now, but keep the cap on."
_STRAY_MARKERS = 12  # more than the starts and ends of the first few trials


@dataclass(frozen=True)
class Action:
    label: str
    key: str
    """What to type in a terminal. The action without one is the main one: Enter, or Space."""
    do: Callable[[], object]


@dataclass(frozen=True)
class Screen:
    kind: Kind
    title: str
    paragraphs: tuple[str, ...] = ()
    actions: tuple[Action, ...] = ()
    status: str = ""
    """What changes by the second."""
    progress: float | None = None
    figures: tuple[str, ...] = ()
    """For the operator alone, and so shown only when the person has another display."""


def screen_of(session: Session) -> Screen:
    stage, fit = session.stage, session.fit
    if stage == "check":
        return _check(session)
    if stage == "instructions":
        back = Action("Back to the signal check", "b", session.check_again)
        actions = (Action("Start", "", session.start), back)
        return Screen("instructions", "What to do", _instructions(session), actions)
    if stage == "cueing" and session.cueing:
        return _cueing(session, session.cueing)
    if stage == "listening" and session.listener:
        return _listening(session, session.listener)
    if stage == "fit" and fit:
        thanks = (*run_score(session), _THANKS)
        return Screen("message", "Fitting the model", thanks, (), f"{fit.stage}…", fit.share)
    if stage == "result" and session.saved:
        return _result(session, session.saved)
    if stage == "failed" and fit and fit.error:
        paragraphs = (session.recorder.failure, explain(fit.error), kept(session))
        actions = (_more(session, ""), Action("Fit again", "f", session.finish))
        return Screen("message", "The fit failed", tuple(filter(None, paragraphs)), actions)
    return Screen("pick", "Choose the amplifier")


def for_person(session: Session, screen: Screen) -> Screen:
    """What the person's own display shows while the operator's shows `screen`."""
    step = session.step
    if screen.kind in ("cue", "instructions"):
        return replace(screen, actions=(), figures=())
    if step:
        seconds = session.cueing.step_seconds_left(local_clock()) if session.cueing else 0
        return Screen(
            "message", screen.title, (BREAK_TEXT, *run_score(session), next_run_in(seconds))
        )
    if session.stage == "between" or (session.stage == "fit" and session.plan.model):
        return Screen("message", "Break", (*run_score(session), BREAK_TEXT))
    if session.stage == "cueing":
        return Screen("message", "Paused", ("We will go on in a moment.",))
    if session.stage in ("pick", "check"):
        return Screen("message", "Welcome", ("Sit comfortably while we check the electrodes.",))
    return Screen("message", "Done", (*run_score(session), _THANKS))


def cue_words(session: Session) -> str:
    """What is written on the cue display. In the imagery of a trial that counts, nothing."""
    step, plan = session.step, session.plan
    if step is None or step.phase == "cross":
        return ""
    if step.label is not None:
        return plan.protocol.task(plan.cue_names[step.label]) if step.warm_up else ""
    if step.phase == "ready":
        return "First a few trials to learn the task" if step.warm_up else "Get ready"
    if step.phase == "pause":
        return _result_words(session.feedback.last if session.feedback else None)
    return REST_TEXT if step.phase == "rest" else ""


def _result_words(result: TrialResult | None) -> str:
    if result is None:
        return "done"
    if not result.decoded:
        return "done: no clean signal"
    return "done: recognised" if result.hit else "done: not this time"


def run_score(session: Session) -> tuple[str, ...]:
    """Of the run that is under way or has just ended, if it had feedback."""
    run = session.feedback.runs[-1] if session.feedback else []
    hits = sum(result.hit for result in run)
    return (f"Recognised in this run: {hits} of {len(run)}.",) if run else ()


def explain(error: Exception) -> str:
    is_ours = isinstance(error, BciNodeError | CalibrationError)
    return str(error) if is_ours else f"{type(error).__name__}: {error}"


def kept(session: Session) -> str:
    """Where the trials are, and how to make a model of them later."""
    plan = session.plan
    if plan.model:
        waiting = [str(path) for path in session.recordings if path not in session.fitted_on]
        command = command_line(["calibrate", *waiting, f"--from={plan.out}"])
        return f"No trial is lost. To add them to the model:\n{command}"
    arguments = ["calibrate", *map(str, session.recordings), f"--classes={plan.protocol.classes}"]
    arguments += [f"--markers={session.listener.name}"] if session.listener else []
    arguments += [f"--out={plan.out}", *(["--force"] if plan.out.exists() else [])]
    is_plain = (plan.settings, plan.options) == (FitSettings(), ChannelOptions())
    also = "" if is_plain else ", add your fit and channel options to"
    return f"No trial is lost. To fit from the recording{also}:\n{command_line(arguments)}"


def command_line(arguments: list[str]) -> str:
    """As it is typed in this system's shell."""
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(["bci-node", *arguments])


def _check(session: Session) -> Screen:
    grades = {electrode.grade for electrode in session.amplifier.electrodes}
    actions = [Action("Continue", "", session.accept_signal)] if grades else []
    if session.saved:
        actions.append(Action("Back to the result", "b", session.back_to_result))
    status = "Those around C3, Cz and C4 matter most. The fit leaves out an electrode that is dead."
    return Screen("electrodes", "Signal check", (), tuple(actions), status * ("bad" in grades))


def _instructions(session: Session) -> tuple[str, ...]:
    protocol = session.plan.protocol
    steps = session.next_steps(np.random.default_rng(0))
    seconds = sum(step.seconds for step in steps)
    length = f"about {seconds / 60:.0f} minutes" if seconds > 90 else "a minute or so"
    if n_breaks := sum(step.phase == "break" for step in steps):
        length += f", in {n_breaks + 1} runs with a break between them"
    elif session.plan.model and protocol.runs > 1 and not session.recordings:
        length += f" for the first of {protocol.runs} runs"
    paragraphs = [
        "Look at the cross. When a cue appears, imagine its movement. The cue goes away: keep "
        "on until the screen says “done”. Feel it, as if you were doing it, but do not move.",
        f"Keep your jaw loose, and blink between the trials. It takes {length}.",
    ]
    if when := _feedback_begins(session):
        paragraphs.append(f"{when} bar grows while you are recognised as doing what the cue asked.")
    return tuple(paragraphs)


def _feedback_begins(session: Session) -> str:
    plan, amplifier = session.plan, session.amplifier
    if session.feedback is None:
        return ""
    if session.feedback.model or plan.model:
        return "A"
    if session.recordings:
        return ""
    positions = electrode_positions(
        amplifier.labels, amplifier.layout.positions, plan.settings.montage
    )
    if plan.protocol.warm_up_trials and motor_map(plan.classes, positions, plan.settings):
        return "After a few trials to learn the task, a"
    return "From the second run, a" if plan.protocol.runs > 1 else ""


def _cueing(session: Session, cueing: Cueing) -> Screen:
    now, step = local_clock(), cueing.step
    done = f"{cueing.n_done} of {cueing.n_trials} trials done"
    status = "Warm-up" if step and step.warm_up else done
    status += f", {minutes_and_seconds(cueing.seconds_left(now))} to go"
    figures = _figures(session) if session.plan.screen else ()
    progress = cueing.share_done(now)
    pause, finish = Action("Pause", "", session.pause), _finish(session)
    if step is None and session.paused:
        actions = (Action("Resume", "", session.resume), *finish)
        texts = (*_lack_of_feedback(session), *_so_far(session))
        return Screen("electrodes", "Paused", texts, actions, status, progress, figures)
    if step is None:
        text = ("The trials so far are safe. It goes on by itself when the signal is back.",)
        actions = (Action("Stay paused", "p", session.pause), *finish)
        return Screen("electrodes", "Waiting for the amplifier", text, actions, status, progress)
    if step.phase != "break":
        if session.plan.screen:
            figures = (*_lack_of_feedback(session), *figures, *run_score(session))
        return Screen("cue", "", (), (pause,), status, progress, figures)
    status += f". {next_run_in(cueing.step_seconds_left(now))}"
    actions = (Action("Go on now", "", session.end_break), Action("Pause", "p", session.pause))
    title = f"Break after run {step.run + 1} of {cueing.n_runs}"
    texts = (" ".join([BREAK_TEXT, *run_score(session)]), *_so_far(session))
    return Screen("electrodes", title, texts, (*actions, *finish), status, progress, figures)


def next_run_in(seconds: float) -> str:
    return f"Next run in {minutes_and_seconds(seconds) if seconds else 'a moment'}"


def _figures(session: Session) -> tuple[str, ...]:
    feedback, fit, figures = session.feedback, session.fit, []
    if fit and fit.result and not beats_chance(fit.result.model.estimate):
        figures.append("The model's accuracy so far could still be chance.")
    if feedback and feedback.model:
        source = (
            "the untrained decoder" if feedback.model.method == UNTRAINED else "their own model"
        )
        figures.append(f"Feedback comes from {source}.")
    if feedback and (results := feedback.results):
        figures[-1] += f" In all runs: {sum(r.hit for r in results)} of {len(results)}."
    return tuple(figures)


def _lack_of_feedback(session: Session) -> tuple[str, ...]:
    making, feedback = session.untrained, session.feedback
    if not (making and making.done and feedback) or making.result or feedback.model:
        return ()
    needs = "That needs hands or feet as classes, and a clean signal around C3, Cz and C4."
    return (f"No feedback in the first run. {explain(making.error) if making.error else needs}",)


def _so_far(session: Session) -> tuple[str, ...]:
    if (fit := session.fit) is None:
        return ()
    if fit.error:
        return (f"No accuracy yet. {explain(fit.error)}",)
    if fit.result is None:
        return ("Working out the accuracy so far…",)
    return (f"Accuracy so far: {verdict.accuracy_line(fit.result.model.estimate)}.",)


def _listening(session: Session, listener: Listener) -> Screen:
    plan, counts = session.plan, listener.counts
    heard = ", ".join(f"{n} {name}" for n, name in zip(counts, plan.classes.names, strict=True))
    if listener.problem:
        text = listener.problem
    elif plan.open_ended:
        text = "Start the trials in the other program. The fit follows when its stream closes."
    else:
        text = f"Start the trials in the other program: {plan.protocol.trials} of each class."
    paragraphs = [text]
    if 0 in counts and listener.others.total() >= _STRAY_MARKERS:
        others = count_markers(listener.others.elements())
        paragraphs.append(f"A class has had no cue. Is --classes right? Other markers: {others}.")
    if listener.restamped:
        paragraphs.append("Its stamps are not on the LSL clock, so its cues count as they arrive.")
    progress = None if plan.open_ended else min(1.0, min(counts) / plan.protocol.trials)
    title = f'Recording cues from "{listener.name}"'
    return Screen(
        "electrodes", title, tuple(paragraphs), _finish(session), f"Trials: {heard}", progress
    )


def _result(session: Session, saved: Saved) -> Screen:
    calibration = saved.calibration

    def start_node() -> None:
        session.start_node = True

    advice = [line for line in verdict.advice(calibration) if "bci-node run" not in line]
    paragraphs = tuple(filter(None, [session.recorder.failure, *advice, *saved.warnings]))
    if verdict.grade(calibration.model) == "chance":
        actions = (_more(session, ""), Action("Start the node anyway", "s", start_node))
    else:
        actions = (Action("Start the node", "", start_node), _more(session, "r"))
    status = f"Saved as {saved.model_path}"
    return Screen("result", verdict.verdict(calibration.model), paragraphs, actions, status)


def _finish(session: Session) -> tuple[Action, ...]:
    """Offered once there may be enough trials for a model."""
    is_first = len(session.recordings) == 1 and not session.listener and not session.plan.model
    needed = MIN_TRIALS * len(session.plan.classes.names) if is_first else 1
    return (Action("Finish now", "f", session.finish),) if session.n_trials >= needed else ()


def _more(session: Session, key: str) -> Action:
    return Action("Record another run", key, session.check_again)
