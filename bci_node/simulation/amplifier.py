"""A simulated amplifier and its bridge, chunk by chunk. There is no clock and no socket here."""

from dataclasses import dataclass

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.markers import ClassSpec
from bci_node.simulation.background import MAINS_HZ
from bci_node.simulation.bridge import Extra, Port
from bci_node.simulation.catalogue import find_bridge
from bci_node.simulation.head import cap
from bci_node.simulation.person import DEFAULT_SKILL, Person
from bci_node.simulation.streams import Packet, marker_stream, signal_streams
from bci_node.simulation.subject import Subject
from bci_node.simulation.trigger_port import TriggerPort, codes_for, port_markers

_JITTER_SECONDS = 0.0015
_PUSH_SECONDS = 1e-5


@dataclass(frozen=True)
class SimulationSettings:
    """Where a field is None, the bridge's own default applies."""

    amplifier: str = "generic"
    name: str | None = None
    channels: int | None = None
    sfreq: float | None = None
    classes: str = "left,right"
    skill: float = DEFAULT_SKILL
    seed: int = 0


class SimulatedAmplifier:
    def __init__(self, settings: SimulationSettings) -> None:
        if settings.seed < 0:
            raise InputError("--seed cannot be negative.")
        self._bridge = bridge = find_bridge(settings.amplifier)
        self.sfreq = sfreq = bridge.sfreq if settings.sfreq is None else settings.sfreq
        n_channels = bridge.n_channels if settings.channels is None else settings.channels
        self.labels = cap(n_channels, bridge.montage)
        self._classes = classes = ClassSpec.parse(settings.classes)
        # Other numbers than those of `simulate_session`, so that no model meets its training data.
        person = Person(self.labels, sfreq, settings.skill, (settings.seed, 1))
        order, self._rng = np.random.default_rng((settings.seed, 2)).spawn(2)
        self.subject = Subject(person, sfreq, classes, order)
        self.subject.cue_itself(True)

        name = bridge.name if settings.name is None else settings.name
        self.eeg, *self._side_streams = signal_streams(bridge, name, self.labels, sfreq)
        self.markers = marker_stream(bridge, name, sfreq)
        self.streams = [self.eeg, *self._side_streams, *filter(None, [self.markers])]
        self._chunk_size = max(round(bridge.chunk_size * sfreq / bridge.sfreq), 1)
        self._offsets_uv = self._rng.uniform(*bridge.offsets_uv, (n_channels, 1))
        self._codes = codes_for(bridge, classes)
        self._port = TriggerPort(sfreq, self._rng)

    @property
    def class_markers(self) -> dict[str, str]:
        """How each class's own cue is spelt on the wire."""
        classes, by_name = self._classes, self._bridge.cues == "software"
        return {
            name: marker if by_name else str(self._codes[marker])
            for name, (marker, *_) in zip(classes.names, classes.markers, strict=True)
        }

    @property
    def due_seconds(self) -> float:
        """When the next chunk is complete, in seconds from the first sample."""
        return (self.subject.n_read + self._chunk_size - 1) / self.sfreq

    def chunk(self) -> list[Packet]:
        """What the bridge sends next: markers, if any, and then the samples."""
        numbers = self.subject.n_read + np.arange(self._chunk_size)
        eeg, given = self.subject.read(self._chunk_size)
        for sample, marker in given:
            self._port.pulse(sample, self._codes.get(marker, 0))
        times = numbers / self.sfreq
        port, stamps = self._port.read(numbers), self._stamps(times)
        eeg += self._offsets_uv + self._bridge.common_hum_uv * np.sin(2 * np.pi * MAINS_HZ * times)
        if self._bridge.uv_per_count:
            eeg = np.clip(np.round(eeg / self._bridge.uv_per_count), -(2**15), 2**15 - 1)
        sides = zip(self._side_streams, self._bridge.side_streams.values(), strict=True)
        return [
            *self._marker_packets(given, port, stamps),
            Packet(self.eeg, np.hstack([eeg.T, _rows(self._bridge.extras, port)]), stamps),
            *(Packet(stream, _rows(extras, port), stamps) for stream, extras in sides),
        ]

    def _stamps(self, times: np.ndarray) -> np.ndarray:
        kind = self._bridge.stamps
        if kind == "exact":
            return times
        late = self._rng.exponential(_JITTER_SECONDS)
        if kind == "sample":
            return times[-1] + late + _PUSH_SECONDS * np.arange(len(times))
        return times + late - (len(times) / self.sfreq if kind == "early" else 0.0)

    def _marker_packets(
        self, given: list[tuple[int, str]], port: Port, stamps: np.ndarray
    ) -> list[Packet]:
        marked: list[tuple[float, str | int]]
        if self._bridge.markers:
            marked = [(stamps[i], value) for i, value in port_markers(self._bridge.markers, port)]
        else:
            marked = [(sample / self.sfreq, marker) for sample, marker in given]
        if not marked or self.markers is None:
            return []
        times, values = zip(*marked, strict=True)
        return [Packet(self.markers, [[value] for value in values], np.array(times))]


def _rows(extras: tuple[Extra, ...], port: Port) -> np.ndarray:
    rows = np.empty((len(port.numbers), len(extras)))
    for column, extra in enumerate(extras):
        rows[:, column] = extra.values(port)
    return rows
