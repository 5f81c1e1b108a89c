"""A simulated trigger port, and the markers that a bridge makes of it."""

from itertools import count

import numpy as np

from bci_node.metadata import cues
from bci_node.metadata.markers import ClassSpec, graz_code, marker_key
from bci_node.simulation.bridge import Bridge, MarkerStream, Port

_PULSE_SECONDS = 0.1
_PORT_CODES = {cues.TRIAL_START: 16, cues.TRIAL_END: 32}
_GRAZ_CODES = {cues.TRIAL_START: 768, cues.TRIAL_END: 800}
_FIRST_OPENVIBE_LABEL = 33025


def codes_for(bridge: Bridge, classes: ClassSpec) -> dict[str, int]:
    """The code for each marker of the cue script: a class's own if it has one, else 1, 2, ..."""
    graz = bridge.cues == "graz"
    own = {}
    for name, (marker, *_) in zip(classes.names, classes.markers, strict=True):
        number = int(key) if (key := marker_key(marker)).isdecimal() else 0
        own[marker] = number if 0 < number < 2**15 else graz and graz_code(name)
    spare = (n for n in count(_FIRST_OPENVIBE_LABEL if graz else 1) if n not in own.values())
    codes = {marker: code or next(spare) for marker, code in own.items()}
    around = _GRAZ_CODES if graz else _PORT_CODES
    return codes | {marker: code for marker, code in around.items() if code not in codes.values()}


class TriggerPort:
    def __init__(self, sfreq: float, rng: np.random.Generator) -> None:
        self._width = round(_PULSE_SECONDS * sfreq)
        self._rng = rng
        self._pulses: list[tuple[int, int]] = []
        self._level = self._n_pulses = 0

    def pulse(self, sample: int, code: int) -> None:
        self._pulses = [*self._pulses[-1:], (sample, code)]

    def read(self, numbers: np.ndarray) -> Port:
        levels = np.zeros(len(numbers), int)
        for start, code in self._pulses:
            levels[(numbers >= start) & (numbers < start + self._width)] = code
        changed = np.diff(levels, prepend=self._level) != 0
        n_pulses = self._n_pulses + np.cumsum(changed & (levels > 0))
        self._level, self._n_pulses = levels[-1], n_pulses[-1]
        return Port(numbers, levels, changed, n_pulses, self._rng)


def port_markers(markers: MarkerStream, port: Port) -> list[tuple[int, str | int]]:
    """Each marker of a chunk, with the index of the sample whose stamp it gets."""
    if markers.sends == "samples":
        texts = np.where(port.changed, port.levels.astype(str), "")
        return list(enumerate(texts.tolist()))
    if markers.sends == "held":
        samples = np.flatnonzero(port.levels)[:1]
    else:
        samples = np.flatnonzero(port.changed & ((port.levels > 0) | (markers.sends == "changes")))
    spelt = (markers.spelling.format(code=port.levels[i], number=port.n_pulses[i]) for i in samples)
    return [
        (-1 if markers.stamped_by_chunk else i, text if markers.format == "string" else int(text))
        for i, text in zip(samples.tolist(), spelt, strict=True)
    ]
