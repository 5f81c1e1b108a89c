"""Quick live calibrations, and driving them."""

import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import fields

import numpy as np
import pyxdf

from bci_node.decoding.model_file import load_model
from bci_node.guided.amplifier import Amplifier
from bci_node.guided.protocol import Protocol
from bci_node.guided.session import Session
from bci_node.lsl.discovery import find_eeg
from bci_node.metadata.channels import ChannelOptions
from bci_node.training.settings import FitSettings

# Too hurried for anyone to follow, but enough to fit a model on.
HURRIED = Protocol(
    trials=6,
    relax_trials=0,
    warm_up_trials=0,
    runs=1,
    ready_seconds=0.1,
    cross_seconds=0.1,
    cue_seconds=0.2,
    imagery_seconds=0.3,
    pause_seconds=(0.1, 0.1),
    rest_seconds=0,
)
HURRIED_FIT = FitSettings(method="csp", interval=(0.0, 0.5), window_seconds=0.4)


@contextmanager
def session_on(name, plan):
    with ExitStack() as stack, closing(Session(plan)) as session:
        amplifier = Amplifier(find_eeg(name, 30), ChannelOptions())
        session.attach(stack.enter_context(closing(amplifier)))
        yield session


def drive(session, until, seconds=90):
    """Be the front, until a condition holds."""
    deadline = time.monotonic() + seconds
    while not until():
        assert time.monotonic() < deadline, f"still at {session.stage}, {session.step}"
        session.tick()
        session.drawn()
        time.sleep(0.01)


def markers_in(path, stream="bci-node-cues"):
    """What pyxdf reads: (text, stamp) pairs."""
    [found] = (s for s in pyxdf.load_xdf(path)[0] if s["info"]["name"] == [stream])
    texts = [row[0] for row in found["time_series"]]
    return list(zip(texts, found["time_stamps"], strict=True))


def assert_same_model(path, other):
    first, second = load_model(path), load_model(other)
    for field in fields(first):
        if field.name != "provenance":
            np.testing.assert_equal(getattr(first, field.name), getattr(second, field.name))
