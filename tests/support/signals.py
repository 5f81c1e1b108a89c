"""Feeding a decoder, and changing what it is fed."""

from dataclasses import replace
from functools import cache

import numpy as np

from bci_node.decoding.decoder import Decoder
from bci_node.simulation.head import cap
from bci_node.simulation.person import Person

SFREQ = 250


@cache
def _performed(script, seed, sfreq):
    person, parts = Person(cap(16), sfreq, 0.9, seed), []
    for task, seconds in script:
        person.imagine(task)
        parts.append(person.read(round(seconds * sfreq)))
    return np.hstack(parts)


def perform(*script, seed=7, sfreq=SFREQ):
    """The simulated person's EEG for pairs of a task and its seconds."""
    return _performed(script, seed, sfreq).copy()


class Decoded:
    """A decoder's decisions as arrays."""

    def __init__(self, decisions, hop=10, sfreq=SFREQ):
        self.decisions = decisions
        self.times = np.arange(1, len(decisions) + 1) * hop / sfreq
        self.probabilities = np.array([d.probabilities for d in decisions])
        self.commands = np.array([d.command for d in decisions])
        self.ok = np.array([d.ok for d in decisions])

    def during(self, start, end):
        return (self.times > start) & (self.times <= end)

    def reasons(self, start, end):
        return {self.decisions[i].reason for i in np.flatnonzero(self.during(start, end))}


def decode(model, samples, sfreq=SFREQ, adapt=True):
    decoder = Decoder(model, sfreq, adapt)
    return Decoded(decoder.decode(samples), decoder.hop, sfreq)


def changed(recording, change):
    """A copy of a recording whose data a function has changed in place, or replaced."""
    data = recording.data.copy()
    result = change(data)
    return replace(recording, data=data if result is None else result.astype(np.float32))
