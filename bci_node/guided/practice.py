"""Practice: short runs with feedback. Each is scored by the model in use, and then learnt.

A run is a recording of its own, and the model is saved after each, so an end at any moment costs
no more than one update. One `undo` takes back the whole session.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from pylsl import local_clock

from bci_node.decoding.electrodes import excluded_channels
from bci_node.decoding.model import Model
from bci_node.dsp.bandpass import check_band
from bci_node.errors import InputError
from bci_node.guided.amplifier import Amplifier
from bci_node.guided.cap_changes import describe_changes, size_ratios
from bci_node.guided.feedback import LATE_SECONDS, TrialResult, scores_of
from bci_node.guided.fitting import Fit
from bci_node.guided.plan import Plan
from bci_node.guided.protocol import Protocol
from bci_node.guided.protocol_file import protocol_values
from bci_node.guided.schedule import Step
from bci_node.guided.session import READING_SECONDS, Session
from bci_node.metadata.markers import ClassSpec
from bci_node.metadata.origin import Match
from bci_node.report.saving import save_calibration
from bci_node.training.fitting.fit import Progress
from bci_node.training.fitting.result import Calibration
from bci_node.training.lineage.history import Entry, entry_for
from bci_node.training.lineage.options import classes_for
from bci_node.training.lineage.update import Update, update_model
from bci_node.training.scoring.evaluation import evaluate

TRIALS, RUNS = 24, 3
# The first run ends within this time, since it tells whether the model works today.
_FIRST_RUN_SECONDS = 108.0
_NOT_KEPT = {"classes", "trials", "runs", "relax_trials", "warm_up_trials", "feedback", "seed"}


def protocol_for(model: Model, given: dict[str, Any]) -> Protocol:
    """The timings and instructions that the person knows, with the `given` fields over them."""
    if fixed := given.keys() & {"classes", "warm_up_trials", "feedback"}:
        raise InputError(f"{min(fixed)} is for a calibration. Take it out of the protocol.")
    own, kept = model.provenance.get("protocol"), {item.name for item in fields(Protocol)}
    own = own if isinstance(own, dict) else {}
    values = protocol_values({key: own[key] for key in own.keys() & kept - _NOT_KEPT})
    if not own:
        imagery = model.interval[1] - Protocol.cue_seconds
        values["imagery_seconds"] = max(Protocol.imagery_seconds, imagery)
    if own.get("relax_trials") == 0:
        values["relax_trials"] = 0
    values |= {"trials": TRIALS} | given
    values.setdefault("runs", math.ceil(values["trials"] / (TRIALS // RUNS)) or 1)
    # A cue is its class's name, unless the model takes that word for another class.
    spec = ClassSpec(model.classes, model.markers)
    classes = (
        name if spec.label_of(name) in (None, k) else f'{name}="{spec.markers[k][0]}"'
        for k, name in enumerate(spec.names)
    )
    values |= {"classes": ",".join(classes), "warm_up_trials": 0, "feedback": True}
    return Protocol(**values)


@dataclass
class Run:
    path: Path
    results: list[TrialResult]
    entry: Entry | None = None
    """For the person's history."""
    update: Update | None = None
    learnt: bool = False


class Practice(Session):
    """Between two runs its stages are `fit` and then `between`."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        assert plan.model
        self.first_model = self.model = plan.model
        self.runs: list[Run] = []
        self.changes = ""
        """How the signal differs from the calibration's."""
        self._ended_at = self._next_at = math.inf
        self._wants_end = False
        self._compared: object = None

    @property
    def is_over(self) -> bool:
        return self._wants_end or len(self.recordings) >= self.plan.protocol.runs

    @property
    def seconds_to_next_run(self) -> float:
        return max(0.0, self._next_at - local_clock())

    def attach(self, amplifier: Amplifier) -> None:
        check_band(self.model.band, amplifier.sfreq)
        excluded_channels(self.model, self.model.wanted.match(amplifier.layout).excluded)
        super().attach(amplifier)

    def next_steps(self, rng: np.random.Generator) -> list[Step]:
        """The first run is brief, and has no rest. The others share what remains."""
        plan, protocol, number = self.plan, self.plan.protocol, len(self.recordings)
        trials, n_relax, rest = protocol.trials, plan.n_relax, protocol.rest_seconds
        if protocol.runs > 1:
            seconds = protocol.cross_seconds + protocol.cue_seconds + protocol.imagery_seconds
            seconds = len(self.model.classes) * (seconds + sum(protocol.pause_seconds) / 2)
            in_time = int((_FIRST_RUN_SECONDS - protocol.ready_seconds) / seconds)
            first = max(1, min(trials // protocol.runs, in_time))
            turn, n_later = (number - 1) % (protocol.runs - 1), protocol.runs - 1
            trials, n_relax = (len(range(turn, n, n_later)) for n in (trials - first, n_relax))
            trials, n_relax, rest = (trials, n_relax, rest / n_later) if number else (first, 0, 0)
        one = replace(protocol, trials=trials, runs=1, relax_trials=n_relax, rest_seconds=rest)
        return [replace(step, run=number) for step in replace(plan, protocol=one).steps(rng)]

    def start(self) -> None:
        self._wants_end = False
        super().start()

    def finish(self) -> None:
        """A run that is over is learnt. Before that, or between runs, it ends the session too."""
        if self.stage == "between":
            self.stage, self._wants_end = "result", True
        elif self.stage == "cueing":
            self._wants_end = not (self.cueing and self.cueing.finished)
            self._stop_cues()
            self.stage, self.fit, self._ended_at = "fit", None, local_clock()

    def tick(self) -> None:
        now = local_clock()
        if self.stage == "check" and (grades := self.amplifier.electrodes) is not self._compared:
            self._compared = grades
            self.changes = describe_changes(size_ratios(self.model, self.amplifier))
        if self.stage == "fit":
            self._tick_fit(now)
        elif self.stage != "between":
            super().tick()
        elif now >= self._next_at and not self.paused and not self.amplifier.problem:
            self.start()

    def _tick_fit(self, now: float) -> None:
        assert self.feedback
        if self.fit is None and now > self._ended_at + LATE_SECONDS:
            self.feedback.drawn(None, now)  # The last trial's result may still be due.
            results = self.feedback.results[sum(len(run.results) for run in self.runs) :]
            self.runs.append(run := Run(self.recordings[-1], results))
            self.fit = Fit(lambda progress: self._learn(run, progress))
            self._fits.append(self.fit)
        elif self.fit and self.fit.done:
            self._wants_end |= bool(self.recorder.failure)
            self.stage = "result" if self.is_over else "between"
            rest = self.plan.protocol.break_seconds
            self._next_at = max(self._ended_at + rest, now + min(rest, READING_SECONDS))

    def _learn(self, run: Run, progress: Progress) -> Calibration:
        """Runs whose update was not adopted are offered again, together with this one."""
        plan, model = self.plan, self.model
        self.recorder.stop()
        if not run.results:
            raise InputError("It has no whole trial.")
        waiting = [each for each in self.runs if each.results and not each.learnt]
        recordings = self._read([each.path for each in waiting])
        classes = classes_for(model, recordings, None)
        commands = evaluate(model, recordings[-1:], classes).document()["commands"]
        scores = scores_of(run.results).document() | {"commands": commands}
        run.entry = entry_for(model, recordings[-1:], scores)
        entries = [each.entry for each in waiting if each.entry]
        run.update = update = update_model(
            model, plan.out, recordings, classes, plan.settings, progress, entries
        )
        if not update.objection:
            progress("Writing the model and the report", 1.0)
            self.saved = save_calibration(
                update.calibration, update.recordings, plan.out, True, self.saved is None
            )
            self.model = update.calibration.model
            self.fitted_on += tuple(each.path for each in waiting)
            for each in waiting:
                each.learnt = True
        return update.calibration

    def _stem(self) -> str:
        return f"{self.plan.out.stem}-{datetime.now(UTC).astimezone():%Y-%m-%d}"

    def _choose_feedback(self) -> None:
        """A model takes over only when a run starts."""

    def _begin_feedback(self) -> None:
        assert self.feedback
        self.feedback.use(self.model, self.amplifier.sfreq, self._match())

    def _match(self) -> Match:
        """With the dead electrodes excluded: the decoder would take seconds to give up on them."""
        model, grades = self.model, self.amplifier.electrodes
        match = model.wanted.match(self.amplifier.layout)
        dead = [
            name
            for name, row in zip(model.channels, match.rows, strict=True)
            if row is None or (grades and grades[row].problem in ("flat", "missing", "clipping"))
        ]
        with suppress(InputError):
            excluded_channels(model, dead)
            return match._replace(excluded=tuple(dead))
        return match
