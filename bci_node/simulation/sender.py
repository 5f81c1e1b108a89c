"""Putting packets on LSL at their proper times, or faster."""

import time
from collections.abc import Callable, Iterable, Sequence

import pylsl

from bci_node.errors import InputError
from bci_node.lsl.outlets import open_outlet
from bci_node.simulation.streams import Packet, Stream

_SPEEDS = (0.01, 1000.0)
_NAP_SECONDS = 0.1


class Sender:
    """Stamps run with the wall clock at any speed; the header then says what the speed is."""

    def __init__(self, streams: Sequence[Stream], speed: float = 1.0) -> None:
        if not _SPEEDS[0] <= speed <= _SPEEDS[1]:
            raise InputError(f"--speed must be from {_SPEEDS[0]:g} to {_SPEEDS[1]:g}.")
        self._speed = speed
        pace = {} if speed == 1 else {"replay": {"speed": speed}}
        self.outlets = {
            s: open_outlet(
                s.name, s.type, s.labels, s.rate, s.format, s.source_id, {**s.desc, **pace}
            )
            for s in streams
        }
        self.start()

    def start(self) -> None:
        """Make this moment time zero."""
        self._zero = pylsl.local_clock()

    def stamp(self, seconds: float) -> float:
        """The LSL time of a moment of the signal."""
        return self._zero + seconds / self._speed

    def wait_until(self, seconds: float, stopped: Callable[[], bool]) -> bool:
        """False if it was stopped first."""
        while not stopped():
            if (left := self.stamp(seconds) - pylsl.local_clock()) <= 0:
                return True
            time.sleep(min(left, _NAP_SECONDS))
        return False

    def send(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            stamps = self._zero + packet.stamps / self._speed
            self.outlets[packet.stream].push_chunk(packet.rows, stamps.tolist())

    def close(self) -> None:
        # An outlet has no other way to close than being dropped.
        self.outlets.clear()
