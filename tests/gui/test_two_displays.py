from contextlib import closing
from dataclasses import replace

import pytest

from bci_node.errors import InputError
from bci_node.gui.app import application
from bci_node.gui.calibration_window import CalibrationWindow
from bci_node.gui.cue_view import CueView
from bci_node.gui.person_window import display
from bci_node.guided.picker import Picker
from bci_node.guided.plan import Plan
from bci_node.guided.session import Session
from bci_node.simulation.head import cap
from bci_node.simulation.session import simulate_session
from bci_node.training.fitting.fit import fit_model
from scripts.benchmarks.live_rig import FaultyAmplifier
from tests.support.guided import HURRIED, HURRIED_FIT
from tests.support.qt import button, press, shown_text, wait_for


def test_the_person_sees_cues_and_a_given_models_feedback_and_the_operator_the_rest(tmp_path):
    protocol = replace(HURRIED, trials=10, runs=2, ready_seconds=1, break_seconds=600)
    plan = Plan(tmp_path / "a.bci", protocol, HURRIED_FIT, screen=2)
    model = fit_model([simulate_session(n_trials=6, channels=8)], plan.classes, HURRIED_FIT).model
    with (
        FaultyAmplifier("two", cap(8), 250),
        closing(Picker("two", plan.options)) as picker,
        closing(Session(replace(plan, model=model))) as session,
    ):
        # Off screen there is one display, so the two windows share it.
        window = CalibrationWindow(session, picker, application().primaryScreen())
        person = window.person
        try:
            window.show()
            wait_for(lambda: button(window, "Continue"))
            assert "Welcome" in shown_text(person) and person.isFullScreen()
            press(person, "Space")
            assert "your left hand" in shown_text(person)
            press(person, "Space")

            wait_for(lambda: person.cue.isVisible() and person.cue.phase == "imagery")
            assert person.cue.share is not None and not shown_text(person)
            traces = window.pages["run"].traces
            wait_for(lambda: traces.isVisible() and traces.cues and traces.eeg.newest > 0)
            assert "of 20 trials done" in shown_text(window)

            wait_for(
                lambda: (
                    "ccuracy so far: " in shown_text(window) or (session.fit and session.fit.error)
                )
            )
            assert " of 10." in shown_text(person) and "Feedback comes from" in shown_text(window)
            assert "%" not in shown_text(person) and "chance" not in shown_text(person)

            person.close()
            assert not window.isVisible()
        finally:
            window.close()
    assert [len(run) for run in session.feedback.runs] == [10]


def test_a_display_that_is_not_there_is_refused():
    with pytest.raises(InputError, match="needs two displays"):
        display(2)


@pytest.mark.parametrize("share", [None, 0.6])
def test_imagery_looks_the_same_for_every_class_and_for_relax(share):
    application()
    view = CueView(("left", "right", "relax"))
    view.resize(400, 300)

    def pictures(phase):
        for label in range(3):
            view.show_step(phase, label, share)
            yield view.grab().toImage()

    left, right, relax = pictures("imagery")
    assert left == right == relax != next(pictures("cross"))
    left, right, relax = pictures("cue")
    assert left != right != relax
