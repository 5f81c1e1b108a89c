"""Simulated recordings, and models fitted to them, made once in each test process."""

from functools import cache

from bci_node.metadata.markers import ClassSpec
from bci_node.simulation.session import simulate_session
from bci_node.training.fitting.fit import fit_model
from bci_node.training.settings import FitSettings


@cache
def simulated(classes="left,right", **options):
    """A recording, shared between tests: copy its data before changing it."""
    recording = simulate_session(classes, **options)
    recording.data.flags.writeable = False
    return recording


@cache
def calibrated(method="csp", classes="left,right", rest=None, **options):
    """The calibration on `simulated(classes, **options)`; its `.model` fits any simulated seed."""
    settings = FitSettings(method=method, rest=rest)
    return fit_model([simulated(classes, **options)], ClassSpec.parse(classes), settings)
