"""A live calibration as a state machine, which a window or a terminal drives.

A front calls `tick`, shows the state, and then calls `drawn`, which stamps the cues.
"""

import itertools
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
from pylsl import local_clock

from bci_node.decoding.model import Model
from bci_node.guided.amplifier import Amplifier
from bci_node.guided.cue_outlet import CueOutlet, FeedbackOutlet
from bci_node.guided.cueing import Cueing
from bci_node.guided.feedback import LATE_SECONDS, Feedback
from bci_node.guided.fitting import Fit
from bci_node.guided.listener import Listener
from bci_node.guided.plan import Plan
from bci_node.guided.schedule import Step
from bci_node.guided.tones import Tones
from bci_node.guided.untrained import untrained_model
from bci_node.lsl.link import Samples
from bci_node.node.recorder import Recorder
from bci_node.recordings.read import read_recording
from bci_node.recordings.recording import Recording
from bci_node.report.saving import Saved, save_calibration
from bci_node.training.fitting.fit import Progress, check_settings, fit_model
from bci_node.training.fitting.result import Calibration

Stage = Literal[
    "pick", "check", "instructions", "cueing", "listening", "fit", "between", "result", "failed"
]

_STEADY_SECONDS = 1.0
READING_SECONDS = 4.0


class Session:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.stage: Stage = "pick"
        self.paused = False
        self.attended = True
        self.start_node = False
        self.recordings: list[Path] = []
        self.saved: Saved | None = None
        self.fitted_on: tuple[Path, ...] = ()
        self.fit: Fit[Calibration] | None = None
        """The fit of a break, or the final one."""
        self.untrained: Fit[Model | None] | None = None
        """The making of the model that gives the first feedback."""
        self.cueing: Cueing | None = None
        self.feedback: Feedback | None = None
        """None in a blind protocol."""
        self.on_samples: Callable[[Samples], None] = lambda _: None
        """For a front that shows the EEG. It is called on the amplifier's thread."""
        self.recorder = Recorder()
        self.listener = (
            Listener(plan.markers, plan.classes, self.recorder) if plan.markers else None
        )
        self._outlet = None if plan.markers else CueOutlet(self.recorder, plan.document())
        has_feedback = plan.protocol.feedback and not plan.markers
        self._feedback_outlet = FeedbackOutlet(self.recorder) if has_feedback else None
        self._rng = np.random.default_rng(plan.protocol.seed)
        self._amplifier: Amplifier | None = None
        self._fitted_after: Step | None = None
        self._read_by = np.inf
        self._without_trials: set[Path] = set()
        self._fits: list[Fit[Calibration]] = []
        self._offered: Fit[Calibration] | None = None
        self._tones = Tones() if plan.protocol.tones else None
        self._drawn: Step | None = None
        self._run: int | None = None

    @property
    def amplifier(self) -> Amplifier:
        assert self._amplifier, "not attached yet"
        return self._amplifier

    @property
    def step(self) -> Step | None:
        return self.cueing.step if self.cueing and self.stage == "cueing" else None

    @property
    def n_trials(self) -> int:
        """Those of the recording that is being made, or was made last."""
        if self.listener:
            return sum(self.listener.counts)
        return self.cueing.n_done - self.cueing.n_relaxed if self.cueing else 0

    def attach(self, amplifier: Amplifier) -> None:
        """Go from picking the stream to the signal check. The caller closes the amplifier."""
        amplifier.on_samples = self._hear
        column = amplifier.layout.trigger_column
        if self.listener and self.listener.name == amplifier.header.name and column is not None:
            self.listener.use_trigger_column(column)
        if self.plan.protocol.feedback and not self.listener:
            self.feedback = Feedback(amplifier.labels, amplifier.layout.labelled)
        self._amplifier, self.stage = amplifier, "check"
        check_settings(self.plan.settings, self.plan.classes, amplifier.sfreq, amplifier.labels)

    def accept_signal(self) -> None:
        if self.listener:
            self.start()
        else:
            self.stage = "instructions"

    def check_again(self) -> None:
        if self.listener:
            self.listener.reset()
        self.stage = "check"

    def back_to_result(self) -> None:
        self.stage = "result"

    def next_steps(self, rng: np.random.Generator) -> list[Step]:
        """The whole protocol or, if there are trials already, one more run of it."""
        return self.plan.steps(rng, one_more=bool(self.recordings))

    def start(self) -> None:
        steps = self.next_steps(self._rng)
        self._run = None
        self._begin_feedback()
        path = _free_path(self.plan.out, self._stem())
        self.recorder.start(path, durable=True)
        self.recordings.append(path)
        self.paused, self.fit = False, None
        self.stage = "listening" if self.listener else "cueing"
        if not self.listener:
            self.cueing = Cueing(steps, [markers[0] for markers in self.plan.classes.markers])

    def pause(self) -> None:
        self.paused = True

    def resume(self) -> None:
        self.paused = False

    def end_break(self) -> None:
        if self.cueing and self.step and self.step.phase == "break":
            self.cueing.skip()

    def finish(self) -> None:
        """Stop recording, and fit on the trials so far."""
        self._stop_cues()
        if self.stage != "failed" and not self.n_trials:
            self._without_trials.add(self.recordings[-1])
        self.stage = "fit"
        self._start_fit(final=True)

    def tick(self) -> None:
        now = local_clock()
        self._choose_feedback()
        if self.stage in ("cueing", "listening") and self.recorder.failure:
            self.finish()
        elif self.stage == "cueing" and self.cueing:
            self._cue(self.cueing, now)
        elif self.stage == "check" and self.listener and any(self.listener.counts):
            self.start()  # The other program has begun without us.
        elif self.stage == "listening" and self.listener and self._heard_all(self.listener, now):
            self.finish()
        elif self.stage == "fit" and self.fit and self.fit.done:
            self._choose_feedback()
            self.stage = "result" if self.fit.result else "failed"

    def drawn(self) -> None:
        """The screen has just been brought up to date."""
        if self.cueing and self._outlet:
            now = local_clock()
            self._outlet.send(self.cueing.drawn(now), now)
            step, before = self.step, self._drawn
            self._drawn = step
            if self.feedback:
                if step and step.run != self._run:
                    self._run = step.run
                    self.feedback.begin_run()
                if self._feedback_outlet:
                    last, bar = self.feedback.last, self.feedback.bar(step) if step else None
                    self._feedback_outlet.send(bar, last.hit if last else None, now)
                self.feedback.drawn(step, now)
            if self._tones and step and step is not before:
                self._tones.play(step.phase)

    def close(self) -> None:
        """End the recording in good order. Call it before closing the amplifier."""
        self._stop_cues()
        if self.stage in ("cueing", "listening"):
            time.sleep(LATE_SECONDS)
        for fit in self._fits:
            fit.cancel()
        self.recorder.stop()
        for work in filter(None, (*self._fits, self.untrained)):
            work.join()
        for part in (self.listener, self._outlet, self._feedback_outlet, self._tones):
            if part:
                part.close()

    def _stem(self) -> str:
        return self.plan.out.stem

    def _begin_feedback(self) -> None:
        if self.feedback and (model := self.feedback.model or self.plan.model):
            self.feedback.use(model, self.amplifier.sfreq)  # The cap may have been mended since.

    def _hear(self, samples: Samples) -> None:
        self.recorder.add_eeg(samples)
        self.on_samples(samples)
        if self.listener:
            self.listener.hear_eeg(samples)
        if self.feedback and self.stage == "cueing":
            broken = samples.first or samples.link.timing.broken
            self.feedback.push(samples.eeg, samples.local_stamps, broken)

    def _cue(self, cueing: Cueing, now: float) -> None:
        if self.paused or self.amplifier.problem:
            cueing.hold(now)
        elif cueing.held and self.amplifier.steady_seconds >= _STEADY_SECONDS:
            cueing.resume()
        step = cueing.step
        if step is None or self._may_end(step, now):
            cueing.advance(now)
        if self.feedback and cueing.step and cueing.step.phase == "pause":
            self.feedback.drawn(cueing.step, now)  # so that the pause opens with the result
        if cueing.finished:
            self.finish()

    def _may_end(self, step: Step, now: float) -> bool:
        if step.phase == "break":
            return self._break_may_end(step, now)
        if step.phase != "ready" or step.warm_up or not self.feedback or self.feedback.model:
            return True
        # After the warm-up, its signal gives the untrained model its scale.
        plan, path = self.plan, self.recordings[0]
        if self.untrained is None and plan.protocol.warm_up_trials:
            self.untrained = Fit(
                lambda _: untrained_model(self._read([path])[0], plan.classes, plan.settings)
            )
        if self.untrained and self.untrained.done and self.untrained.result:
            self.feedback.use(self.untrained.result, self.amplifier.sfreq)
        return self.untrained is None or (self.untrained.done and not self.untrained.result)

    def _break_may_end(self, step: Step, now: float) -> bool:
        """A break starts a fit, and lasts until its accuracy has been on the screen for a while."""
        if step is not self._fitted_after:
            self._fitted_after, self._read_by = step, np.inf
            self._start_fit(final=False)
        elif self.fit and self.fit.done:
            self._read_by = min(self._read_by, now + min(step.seconds, READING_SECONDS))
        return now > self._read_by

    def _heard_all(self, listener: Listener, now: float) -> bool:
        plan = self.plan
        last_cue_at = listener.last_cue_at if listener.ended else np.inf
        if not plan.open_ended:
            last_cue_at = min(last_cue_at, listener.reached_at(plan.protocol.trials))
        return now > last_cue_at + plan.settings.interval[1]

    def _stop_cues(self) -> None:
        if self.cueing:
            self.cueing.stop()
            self.drawn()

    def _choose_feedback(self) -> None:
        """Between trials, the person's own model takes over once it does as well."""
        fit, feedback, step = self.fit, self.feedback, self.step
        if not (feedback and fit and fit.result) or fit is self._offered:
            return
        if step is None or step.phase in ("break", "ready", "rest", "cross"):
            self._offered = fit
            is_own = any(f.result and f.result.model is feedback.model for f in self._fits)
            if is_own or feedback.is_beaten_by(fit.result.model):
                feedback.use(fit.result.model, self.amplifier.sfreq)

    def _start_fit(self, final: bool) -> None:
        for fit in self._fits:
            fit.cancel()
        # With no trial at all, the fit's refusal lists the markers that there are.
        useful = [path for path in self.recordings if path not in self._without_trials]
        paths = tuple(useful or self.recordings)
        self.fit = Fit(lambda progress: self._fit(paths, final, progress))
        self._fits.append(self.fit)

    def _fit(self, paths: tuple[Path, ...], final: bool, progress: Progress) -> Calibration:
        """The model comes from the files, so `calibrate FILE` gives the same one."""
        plan = self.plan
        time.sleep(LATE_SECONDS)
        if final:
            self.recorder.stop()
        progress("Reading the recording", 0.0)
        recordings = self._read(paths)
        calibration = fit_model(recordings, plan.classes, plan.settings, progress)
        if not final:
            return calibration
        progress("Writing the model and the report", 1.0)
        force = plan.force or self.saved is not None
        self.saved = save_calibration(calibration, recordings, plan.out, force)
        self.fitted_on = paths
        return calibration

    def _read(self, paths: Sequence[Path]) -> list[Recording]:
        self.recorder.flush()
        markers = self.listener.name if self.listener else None
        return [read_recording(path, self.plan.options, markers=markers) for path in paths]


def _free_path(model: Path, stem: str) -> Path:
    """`stem.xdf` beside the model, or else the first of `stem-2.xdf` and so on that is free."""
    names = (f"{stem}{f'-{n}' if n > 1 else ''}.xdf" for n in itertools.count(1))
    return next(path for path in map(model.with_name, names) if path != model and not path.exists())
