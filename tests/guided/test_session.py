import errno
from contextlib import ExitStack
from dataclasses import replace

import pytest
from pylsl import local_clock

from bci_node.errors import InputError
from bci_node.guided.plan import Plan
from bci_node.guided.screens import screen_of
from bci_node.lsl.outlets import open_outlet
from bci_node.recordings.read import read_recording
from bci_node.recordings.xdf_writer import XdfWriter
from bci_node.simulation.amplifier import SimulationSettings
from bci_node.simulation.head import cap
from bci_node.simulation.live import LiveAmplifier
from scripts.benchmarks import live_rig
from tests.support.guided import HURRIED, HURRIED_FIT, drive, markers_in, session_on

LABELS = cap(8)


@pytest.fixture
def plan(tmp_path):
    return Plan(tmp_path / "anna.bci", HURRIED, HURRIED_FIT)


def begin(session):
    drive(session, lambda: session.amplifier.electrodes)
    session.accept_signal()
    if session.stage == "instructions":
        session.start()


def is_at_third_cue(session):
    """There is no step while a busy computer holds up the signal."""
    return session.n_trials == 2 and session.step and session.step.phase == "cue"


def said(session):
    screen = screen_of(session)
    return " ".join([screen.title, *screen.paragraphs, screen.status])


def test_a_lost_amplifier_and_a_failed_fit_lose_no_trial(plan):
    plan.out.with_suffix(".xdf").write_text("yesterday's")
    with ExitStack() as first:
        first.enter_context(live_rig.FaultyAmplifier("rig", LABELS, 250))
        with session_on("rig", plan) as session:
            begin(session)
            drive(session, lambda: is_at_third_cue(session))
            first.close()
            drive(session, lambda: "Waiting for the amplifier" in said(session))
            with live_rig.FaultyAmplifier("rig", LABELS, 500):
                drive(session, lambda: "back to 250 Hz" in session.amplifier.problem)
            with live_rig.FaultyAmplifier("rig", LABELS, 250, reverse=True, volts=True):
                drive(session, lambda: session.n_trials == 5)
                session.finish()
                drive(session, lambda: session.stage != "fit")
                assert "No trial is lost" in said(session) and "anna-2.xdf" in said(session)
                assert not plan.out.exists()

                screen_of(session).actions[0].do()  # another run
                begin(session)
                drive(session, lambda: session.stage in ("result", "failed"))

    assert [path.name for path in session.fitted_on] == ["anna-2.xdf", "anna-3.xdf"]
    assert [trial.run for trial in session.saved.calibration.trials] == [0] * 5 + [1] * 12
    assert plan.out.with_suffix(".xdf").read_text() == "yesterday's"


def test_a_hung_bridge_gives_way_to_its_successor(plan):
    with live_rig.FaultyAmplifier("hung", LABELS, 250) as hung, session_on("hung", plan) as session:
        drive(session, lambda: not session.amplifier.problem)
        hung.dropping = True
        drive(session, lambda: "stopped sending" in session.amplifier.problem)
        with live_rig.FaultyAmplifier("hung", LABELS, 250):
            drive(session, lambda: not session.amplifier.problem)


def test_cues_land_on_an_amplifier_with_its_own_clock_and_a_closed_session_keeps_them(plan):
    sender = live_rig.FaultyAmplifier("foreign", LABELS, 250)
    sender.clock_shift = 1.7e9
    with sender, session_on("foreign", plan) as session:
        begin(session)
        drive(session, lambda: is_at_third_cue(session))
        sender.spoilt[0], spoilt_at = 5000.0, local_clock()
    [path] = session.recordings
    texts, stamps = zip(*markers_in(path), strict=True)
    assert texts.count("trial-end") == 2 and texts[-2:] == ("trial-cancelled", "run-end")
    recording = read_recording(path)
    assert tuple(event.text for event in recording.events) == texts
    planted = (recording.data[0] == 5000).argmax() / 250
    assert planted - recording.events[-1].onset == pytest.approx(spoilt_at - stamps[-1], abs=0.3)


def test_a_full_disk_ends_the_recording_and_says_so(plan, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with live_rig.FaultyAmplifier("full", LABELS, 250), session_on("full", plan) as session:
        begin(session)
        drive(session, lambda: session.n_trials == 2)
        monkeypatch.setattr(XdfWriter, "write", full)
        drive(session, lambda: session.stage == "failed")
        assert "No space left" in said(session)
    assert "trial-end" in dict(markers_in(session.recordings[0]))


def test_a_late_marker_stream_with_its_own_clock_starts_the_recording(plan):
    plan = replace(plan, protocol=replace(HURRIED, classes="a=1,b=2"), markers="psychopy")
    with live_rig.FaultyAmplifier("late", LABELS, 250), session_on("late", plan) as session:
        drive(session, lambda: "No marker stream named" in session.listener.problem)
        outlet = open_outlet("psychopy", "Markers", [""], 0, "int32", "psychopy")
        drive(session, lambda: not session.listener.problem)
        assert outlet.wait_for_consumers(30)
        for code in (1, 1, *[7] * 12):  # a held code, and then one that is not a class
            outlet.push_sample([code], 12.5)
        drive(session, lambda: "'7' (12)" in said(session))
        assert "1 a, 0 b" in said(session) and "not on the LSL clock" in said(session)
        del outlet
        drive(session, lambda: session.stage == "failed")
    assert read_recording(session.recordings[0]).events[0].text == "1"


def test_cues_can_come_from_the_amplifiers_trigger_column(plan):
    settings = SimulationSettings("nautilus", "NR-1", 8, classes="left=1,right=2", skill=1.0)
    protocol = replace(HURRIED, classes=settings.classes)
    plan = replace(plan, protocol=protocol, markers="NR-1")
    with LiveAmplifier(settings, speed=15), session_on("NR-1", plan) as session:
        drive(session, lambda: session.stage in ("result", "failed"))
    assert min(session.saved.calibration.model.class_trials) >= 5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"trials": 4}, "too few"),
        ({"imagery_seconds": 0.1}, "--interval ends"),
        ({"classes": "left,trial-end"}, "our own markers"),
        ({"instructions": {"runs": "3"}}, "not one of the classes"),
    ],
)
def test_a_protocol_that_cannot_give_a_model_is_refused_before_anyone_sits_through_it(
    plan, change, cause
):
    with pytest.raises(InputError, match=cause):
        replace(plan, protocol=replace(HURRIED, **change)).check()
