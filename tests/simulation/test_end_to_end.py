"""From a recording to live decisions, over real LSL. The person is simulated: this is plumbing."""

from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from bci_node.decoding.model_file import load_model
from bci_node.simulation.amplifier import SimulatedAmplifier, SimulationSettings
from bci_node.simulation.catalogue import BRIDGES
from bci_node.simulation.live import LiveAmplifier
from scripts.benchmarks.live_rig import wait_until
from tests.support.models import calibrated
from tests.support.wire import decoding, record

FASTEST, MOST_CHUNKS_A_SECOND = 12, 500
BY_NAME = ("generic", "unicorn", "unicorn-split", "openbci", "openvibe")


@contextmanager
def sending(settings):
    """Gives the amplifier and the growing list of its person's tasks, with their times."""
    tasks = []

    def note(live):
        tasks.append((live.task, live.stamp))

    bridge = BRIDGES[settings.amplifier]
    speed = min(FASTEST, MOST_CHUNKS_A_SECOND * bridge.chunk_size / bridge.sfreq)
    with LiveAmplifier(settings, speed=speed, on_change=note) as live:
        yield live, tasks


def assert_it_follows(model, settings, **overrides):
    """Waits for a decoded trial of each class, however long a busy machine takes."""

    def decoded():
        trials = {name: [] for name in model.classes}
        for (task, start), (_, end) in pairwise(list(tasks)):
            heard = [u.probabilities for u in updates if (start + end) / 2 < u.stamp < end]
            if task != "rest" and len(heard) > 20:
                trials[task].append(np.mean(heard, axis=0)[model.classes.index(task)])
        return trials

    def enough():
        """A trial that looks wrong may be one of the person's lapses, so two more are heard."""
        return all(own and (min(own) > 0.6 or len(own) >= 3) for own in decoded().values())

    with ExitStack() as stack:
        live, tasks = stack.enter_context(sending(settings))
        updates = stack.enter_context(decoding(model, live.name, **overrides))
        wait_until(enough, 90, decoded)
        trials = decoded()
    assert all(np.median(own) > 0.6 for own in trials.values()), trials


@pytest.mark.parametrize("bridge", BRIDGES)
def test_each_bridge_calibrates_and_decodes_with_no_option_but_the_classes(bridge, cli, tmp_path):
    sfreq = 250 if BRIDGES[bridge].sfreq > 600 else None  # only to keep the test short
    settings = SimulationSettings(bridge, channels=8, sfreq=sfreq, skill=1.0)
    recording = record(SimulatedAmplifier(settings), tmp_path / "a.xdf", 90)
    classes = "left,right" if bridge in BY_NAME else "left=1,right=2"
    status, _, error = cli(
        "calibrate", recording, "--classes", classes, "--out", tmp_path / "a.bci"
    )
    assert status == 0, error
    assert "simulated person" in error
    assert "simulated person" in (tmp_path / "a.html").read_text(encoding="utf-8")
    model = load_model(tmp_path / "a.bci")
    assert len(model.channels) == 8
    assert_it_follows(model, replace(settings, seed=1))


def test_a_model_runs_on_another_bridge_with_another_unit_order_and_rate():
    model = calibrated(channels=("C4", "Cz", "C3", "CP1", "CP2", "FC1", "FC2"), skill=1.0).model
    assert_it_follows(model, SimulationSettings("brainamp-int16", skill=1.0, seed=1))


def test_overrides_fit_a_stream_without_metadata_to_a_model():
    model = calibrated(channels=("C4", "Pz", "Cz", "C3"), skill=1.0).model
    settings = SimulationSettings("unicorn", skill=1.0, seed=1)
    assert_it_follows(model, settings, channels="1-5", exclude="1", labels="C3,Cz,C4,Pz", unit="uV")
