"""What a session says and offers at each stage, the same in a window and in a terminal."""

import os
import shlex
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pylsl import local_clock

from bci_node.errors import BciNodeError
from bci_node.guided.cueing import Cueing
from bci_node.guided.fitting import Fit
from bci_node.guided.listener import Listener
from bci_node.guided.protocol import minutes_and_seconds
from bci_node.guided.schedule import schedule
from bci_node.guided.session import Session
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.markers import count_markers
from bci_node.report.saving import Saved
from bci_node.training.settings import MIN_TRIALS, FitSettings
from bci_node.training.wording import verdict
from calibration.errors import CalibrationError

Kind = Literal["pick", "electrodes", "instructions", "cue", "message", "result"]

REST_TEXT = "Rest. Keep still, with your eyes open, and imagine nothing."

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
        thanks = ("Thank you. You can relax now, but keep the cap on.",)
        return Screen("message", "Fitting the model", thanks, (), f"{fit.stage}…", fit.share)
    if stage == "result" and session.saved:
        return _result(session, session.saved)
    if stage == "failed" and fit and fit.error:
        paragraphs = (session.recorder.failure, explain(fit.error), kept(session))
        actions = (_more(session, ""), Action("Fit again", "f", session.finish))
        return Screen("message", "The fit failed", tuple(filter(None, paragraphs)), actions)
    return Screen("pick", "Choose the amplifier")


def explain(error: Exception) -> str:
    is_ours = isinstance(error, BciNodeError | CalibrationError)
    return str(error) if is_ours else f"{type(error).__name__}: {error}"


def kept(session: Session) -> str:
    """Where the trials are, and how to make a model of them later."""
    plan = session.plan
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
    steps = schedule(protocol, len(session.plan.classes.names), np.random.default_rng(0))
    seconds = sum(step.seconds for step in steps) / (protocol.runs if session.recordings else 1)
    length = f"about {seconds / 60:.0f} minutes" if seconds > 90 else "a minute or so"
    if protocol.runs > 1 and not session.recordings:
        length += f", in {protocol.runs} runs with a break between them"
    paragraphs = [
        "Look at the cross. When a cue appears, imagine its movement until the screen says "
        "“done”. Feel it, as if you were doing it, but do not move.",
        f"Keep your jaw loose, and blink between the trials. It takes {length}.",
    ]
    if protocol.feedback:
        when = "A" if session.saved else "From the second run, a"
        paragraphs.append(f"{when} bar grows when your imagery is recognised.")
    return tuple(paragraphs)


def _cueing(session: Session, cueing: Cueing) -> Screen:
    now, step = local_clock(), cueing.step
    status = (
        f"{cueing.n_done} of {cueing.n_trials} trials done, "
        f"{minutes_and_seconds(cueing.seconds_left(now))} left"
    )
    progress = cueing.share_done(now)
    pause, finish = Action("Pause", "", session.pause), _finish(session)
    if step is None and session.paused:
        actions = (Action("Resume", "", session.resume), *finish)
        return Screen("electrodes", "Paused", _so_far(session.fit), actions, status, progress)
    if step is None:
        text = ("The trials so far are safe. It goes on by itself when the signal is back.",)
        actions = (Action("Stay paused", "p", session.pause), *finish)
        return Screen("electrodes", "Waiting for the amplifier", text, actions, status, progress)
    if step.phase != "break":
        return Screen("cue", "", (), (pause,), status, progress)
    left = cueing.step_seconds_left(now)
    status += f". Next run in {minutes_and_seconds(left)}" if left else ". Next run in a moment"
    actions = (Action("Go on now", "", session.end_break), Action("Pause", "p", session.pause))
    title = f"Break after run {step.run + 1} of {cueing.n_runs}"
    texts = ("Blink, swallow and move a little.", *_so_far(session.fit))
    return Screen("electrodes", title, texts, (*actions, *finish), status, progress)


def _so_far(fit: Fit | None) -> tuple[str, ...]:
    if fit is None:
        return ()
    if fit.error:
        return (f"No accuracy yet. {explain(fit.error)}",)
    if fit.calibration is None:
        return ("Working out the accuracy so far…",)
    estimate = fit.calibration.model.estimate
    doubt = "" if verdict.beats_chance(estimate) else " It could still be chance."
    return (f"Accuracy so far: {verdict.accuracy_line(estimate)}.{doubt}",)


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
    is_first = len(session.recordings) == 1 and not session.listener
    needed = MIN_TRIALS * len(session.plan.classes.names) if is_first else 1
    return (Action("Finish now", "f", session.finish),) if session.n_trials >= needed else ()


def _more(session: Session, key: str) -> Action:
    return Action("Record another run", key, session.check_again)
