"""Playing a recording and its markers as LSL streams."""

import time
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from bci_node.metadata.bridges import SIMULATED
from bci_node.metadata.header import SIMULATED_DESC
from bci_node.recordings.recording import Recording
from bci_node.simulation.bridge import MICROVOLTS
from bci_node.simulation.sender import Sender
from bci_node.simulation.streams import Packet, Stream, cue_stream

_CHUNK_SECONDS = 0.04
_SHORTEST_WAIT_SECONDS = 0.004
# A gap is played as a pause, so that a consumer sees the break that the file holds.
_PAUSE_SECONDS = (0.5, 5.0)
_MARKER_CONSUMER_SECONDS = 2.0
# What a consumer has not yet pulled is lost to it once the outlet closes.
_LINGER_SECONDS = 1.0


class Replay:
    """The EEG goes out as float32 microvolts on `name`, and its events on `name`-markers."""

    def __init__(self, recording: Recording, name: str, speed: float = 1.0) -> None:
        self._recording = recording
        labels = recording.labels if recording.labelled else [""] * len(recording.labels)
        columns = [{"label": label, **MICROVOLTS} for label in labels]
        desc = SIMULATED_DESC if SIMULATED in recording.notes else {}
        self.eeg = Stream(name, "EEG", columns, recording.sfreq, "float32", name, desc)
        self.markers = cue_stream(name)
        seconds = max(_CHUNK_SECONDS, _SHORTEST_WAIT_SECONDS * speed)
        self._sender = Sender([self.eeg, self.markers], speed)
        self._chunk_size = max(round(seconds * recording.sfreq), 1)

    def wait_for_consumer(self, stopped: Callable[[], bool]) -> bool:
        """LSL keeps no history, so nothing is played until someone reads the EEG."""
        while not self._sender.outlets[self.eeg].wait_for_consumers(0.2):
            if stopped():
                return False
        self._sender.outlets[self.markers].wait_for_consumers(_MARKER_CONSUMER_SECONDS)
        return True

    def play(self, loop: bool, stopped: Callable[[], bool]) -> None:
        self._sender.start()
        start = 0.0
        while True:
            for packets in self._chunks(start):
                if not self._sender.wait_until(end := packets[-1].stamps[-1], stopped):
                    return
                self._sender.send(packets)
            if not loop:
                break
            start = end + _PAUSE_SECONDS[0]
        time.sleep(_LINGER_SECONDS)

    def close(self) -> None:
        self._sender.close()

    def _chunks(self, start: float) -> Iterator[list[Packet]]:
        """Each chunk's markers, if any, and then its samples."""
        recording = self._recording
        sfreq, n_times = recording.sfreq, recording.data.shape[1]
        columns = np.array([round(event.onset * sfreq) for event in recording.events], int)
        columns = columns.clip(0, n_times - 1)
        pauses = np.clip(recording.gap_seconds or [0.0] * len(recording.gaps), *_PAUSE_SECONDS)
        stretches = pairwise([0, *recording.gaps, n_times])
        for (first, last), zero in zip(stretches, np.cumsum([start, *pauses]), strict=True):
            for begin in range(first, last, self._chunk_size):
                end = min(begin + self._chunk_size, last)
                stamps = zero + np.arange(begin, end) / sfreq
                packets = [Packet(self.eeg, recording.data[:, begin:end].T, stamps)]
                inside = slice(*np.searchsorted(columns, [begin, end]))
                if texts := [[event.text] for event in recording.events[inside]]:
                    packets.insert(0, Packet(self.markers, texts, zero + columns[inside] / sfreq))
                yield packets
