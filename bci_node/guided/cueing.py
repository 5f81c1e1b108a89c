"""Walking through a schedule. It reads no clock: the caller passes the time."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from bci_node.guided.schedule import Step
from bci_node.metadata import cues

_TRIAL = ("cross", "cue", "imagery")
_RUN = (*_TRIAL, "pause", "rest")


class Cueing:
    """A step's time starts, and its markers fall due, only once `drawn` says that it is shown."""

    def __init__(self, steps: Sequence[Step], class_markers: Sequence[str]) -> None:
        self.held = False
        self.n_trials = sum(step.phase == "cue" and not step.warm_up for step in steps)
        self.n_done = 0
        self.n_relaxed = 0
        """The relax trials among those that are done."""
        self.n_runs = steps[-1].run + 1
        self._steps = deque(steps)
        self._class_markers = class_markers
        self._ready = steps[0]
        self._total_seconds = sum(step.seconds for step in steps)
        self._trial: list[Step] = []
        self._shown: Step | None = None
        self._shown_at = 0.0

    @property
    def step(self) -> Step | None:
        """What should be on the screen; None when held or finished."""
        return self._steps[0] if self._steps and not self.held else None

    @property
    def finished(self) -> bool:
        return not self._steps

    def step_seconds_left(self, now: float) -> float:
        if not self._steps:
            return 0.0
        step = self._steps[0]
        return max(0.0, step.seconds - (now - self._shown_at if step is self._shown else 0.0))

    def seconds_left(self, now: float) -> float:
        return self.step_seconds_left(now) + sum(step.seconds for step in list(self._steps)[1:])

    def share_done(self, now: float) -> float:
        return max(0.0, 1 - self.seconds_left(now) / self._total_seconds)

    def advance(self, now: float) -> None:
        """Go on to the next step if this one's time is up. No step is ever skipped unseen."""
        if self.step and self.step is self._shown and self.step_seconds_left(now) == 0:
            self.skip()

    def skip(self) -> None:
        step = self._steps.popleft()
        self._trial = [*self._trial, step] if step.phase in ("cross", "cue") else []
        if step.phase == "imagery" and not step.warm_up:
            self.n_done += 1
            self.n_relaxed += self._is_relax(step)

    def hold(self, now: float) -> None:
        """Stop until `resume`. A trial that is under way is given again, and a rest goes on."""
        if (step := self.step) is None:
            return
        if step.phase == "rest":
            self._steps[0] = replace(step, seconds=self.step_seconds_left(now))
        elif step.phase in ("pause", "break", "ready"):
            self._steps.popleft()
        self._steps.extendleft(reversed(self._trial))
        if self._steps and self._steps[0].phase in _RUN:
            warm_up = self._steps[0].warm_up
            self._steps.appendleft(replace(self._ready, run=step.run, warm_up=warm_up))
        self._trial, self.held = [], True

    def resume(self) -> None:
        self.held = False

    def stop(self) -> None:
        self._steps.clear()

    def drawn(self, now: float) -> list[str]:
        """Note that the screen shows `step` since `now`; returns the markers for that moment."""
        before, after = self._shown, self.step
        if after is before:
            return []
        self._shown, self._shown_at = after, now
        old, new = (step.phase if step else "" for step in (before, after))
        ended = old == "imagery" and new == "pause"
        counts = ended and before is not None and not before.warm_up
        left_trial = ended or (old in _TRIAL and new not in _RUN)
        due = {
            cues.TRIAL_CANCELLED: left_trial and not counts,
            cues.REST_END: old == "rest" or (left_trial and self._is_relax(before)),
            cues.TRIAL_END: counts,
            cues.RUN_END: old in _RUN and new not in _RUN,
            cues.RUN_START: old not in _RUN and new in _RUN,
            cues.REST_START: new == "rest",
            cues.TRIAL_START: new == "cross",
        }
        markers = [marker for marker, is_due in due.items() if is_due]
        if after and after.label is not None and new == "cue":
            markers.append([*self._class_markers, cues.REST_START][after.label])
        return markers

    def _is_relax(self, step: Step | None) -> bool:
        """Whether the person has been told to relax, as a trial."""
        return bool(step and step.phase != "cross" and step.label == len(self._class_markers))
