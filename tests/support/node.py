"""A real `bci-node run` in its own process, with a consumer on its streams."""

import uuid
from contextlib import contextmanager
from dataclasses import dataclass
from subprocess import Popen

import numpy as np
from pylsl import local_clock

from bci_node.decoding.model_file import save_model
from bci_node.simulation.head import cap
from scripts.benchmarks.live_rig import Consumer, FaultyAmplifier, running, wait_until
from tests.support.models import calibrated

LABELS, SFREQ = cap(16), 250


def model_file(folder):
    path = folder / "person.bci"
    if not path.exists():
        save_model(calibrated().model, path)
    return path


def unique_name():
    return f"test-{uuid.uuid4().hex[:8]}"


@dataclass
class WatchedNode:
    name: str
    process: Popen
    consumer: Consumer

    def amplifier(self, labels=LABELS, sfreq=SFREQ, **options):
        """The amplifier that this node waits for."""
        return FaultyAmplifier(f"{self.name}-eeg", labels, sfreq, **options)

    def control(self, start, end):
        """The control samples stamped in a span, once all of them have been heard."""
        heard = self.consumer.control
        wait_until(lambda: heard and heard[-1][1] >= end, what="the control stream")
        return np.array([row for row, stamp, _ in list(heard) if start < stamp < end]).reshape(
            -1, 4
        )

    def wait_for_command(self):
        """Wait until decoding has gone on long enough for a command; returns it and its stamp."""
        since, commands = local_clock(), self.consumer.commands
        wait_until(lambda: commands and commands[-1][1] > since, what=lambda: self.consumer.status)
        return commands[-1][:2]

    def wait_for_decoding(self):
        since, heard = local_clock(), self.consumer.control
        wait_until(
            lambda: heard and heard[-1][1] > since and heard[-1][0][-1],
            what=lambda: self.consumer.status,
        )

    def assert_said_no_command(self, start, end):
        control = self.control(start, end)
        assert len(control), "nothing was sent in this span"
        assert not control.any(), "evidence, command and ok must all be 0"
        heard = self.consumer.probabilities
        assert all(row == [0.5, 0.5] for row, stamp, _ in list(heard) if start < stamp < end)
        assert not [name for name, stamp, _ in self.consumer.commands if start < stamp < end]

    def assert_kept_the_contract(self):
        probabilities, stamps, _ = zip(*list(self.consumer.probabilities), strict=True)
        np.testing.assert_allclose(np.sum(probabilities, axis=1), 1, atol=1e-6)
        assert np.isfinite([row for row, _, _ in list(self.consumer.control)]).all()
        assert (np.diff(stamps) > 0).all()
        assert self.process.poll() is None


@contextmanager
def run_node(model, *arguments, **options):
    name = unique_name()
    command = ("-m", "bci_node", "run", model, "--name", name, "--stream", f"{name}-eeg")
    with running(*command, *arguments, **options) as process, Consumer(name) as consumer:
        yield WatchedNode(name, process, consumer)
