"""One opened outlet of an amplifier: its channels, its rate and its clock."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bci_node.errors import InputError
from bci_node.lsl.inlet import Inlet, StreamLost
from bci_node.lsl.pace import Pace
from bci_node.lsl.timing import Timing
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.column_behaviour import MIN_ROWS
from bci_node.metadata.layout import eeg_layout
from bci_node.metadata.origin import Match

_OFFSET_SECONDS = 1.0
_LOOK_PULLS = 20


class Link:
    """`sfreq` is the rate to go by: the stated one, unless another was measured."""

    def __init__(self, inlet: Inlet, options: ChannelOptions) -> None:
        self.inlet, self.header = inlet, inlet.header
        if self.header.format == "string" or self.header.sfreq <= 0:
            raise InputError(
                f'"{self.header.name}" is not EEG: it does not send numbers at a regular rate. '
                "Run `bci-node streams` to see what there is."
            )
        self.layout = eeg_layout(self.header, options)
        self.sfreq, self.speed = self.header.sfreq, inlet.speed
        self.pace = Pace(self.sfreq)
        self.timing = Timing(self.sfreq * self.speed, inlet.opened_at)
        self.n_received = 0
        self._offset, self._offset_due = inlet.clock_offset(), 0.0
        self.select(Match(list(range(len(self.layout.labels))), (), ()))

    @property
    def to_local(self) -> float:
        """What to add to a stamp to be on this computer's clock."""
        return self._offset + self.timing.shift

    @property
    def rate_warning(self) -> str:
        stated = f'"{self.header.name}" states {self.header.sfreq:g} Hz'
        if self.pace.stray:
            return f"{stated}, but samples now come at {self.pace.stray:g} Hz. Check the bridge."
        if self.sfreq != self.header.sfreq:
            return f"{stated}, but sends {self.sfreq:g} Hz, which is used. Check the bridge."
        return ""

    def look_at_bare_columns(self, options: ChannelOptions) -> None:
        """Leave out counters and clocks that the header does not name. It spends a few samples.

        A model knows its channels, so only what has none needs this.
        """
        if self.layout.labelled or self.layout.bridge != "generic" or options.channels:
            return
        blocks: list[NDArray[Any]] = []
        for _ in range(_LOOK_PULLS):
            with suppress(StreamLost):  # The next pull tells.
                blocks.append(self.inlet.pull_rows(0.1, MIN_ROWS)[0].copy())
            if sum(map(len, blocks)) >= 2 * MIN_ROWS:
                self.layout = eeg_layout(self.header, options, np.concatenate(blocks))
                self.select(Match(list(range(len(self.layout.labels))), (), ()))
                return

    def select(self, match: Match) -> None:
        """Say which channels `microvolts` gives. An excluded one is flat."""
        self.match = match
        columns = [self.layout.columns[row or 0] for row in match.rows]
        in_order = columns == list(range(columns[0], columns[-1] + 1))
        # A slice copies nothing, and most streams need no more than that.
        self._columns = slice(columns[0], columns[-1] + 1) if in_order else np.array(columns)
        to_uv = np.array([0 if row is None else self.layout.to_uv[row] for row in match.rows])
        self._to_uv = None if (to_uv == 1).all() else to_uv

    def microvolts(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Pulled rows as (n_channels, n_times)."""
        samples = rows[:, self._columns]
        if self._to_uv is not None:
            with np.errstate(all="ignore"):  # What is not finite is the reader's to judge.
                samples = samples * self._to_uv
        return samples.T

    def advance(self, now: float, stamps: NDArray[np.float64]) -> bool:
        """Judge the timing of samples that have arrived; True if `sfreq` has changed."""
        if now >= self._offset_due:
            self._offset, self._offset_due = self.inlet.clock_offset(), now + _OFFSET_SECONDS
        self.n_received += len(stamps)
        newest = stamps.item(-1) + self._offset
        if self.speed == 1:  # A hurried replay has said what its pace is.
            self.pace.advance(now, len(stamps), newest)
        if changed := self.pace.rate != self.sfreq:
            self.sfreq = self.pace.rate
            self.timing = Timing(self.sfreq, now)
        self.timing.advance(now, len(stamps), newest)
        return changed


class Samples(NamedTuple):
    """What one pull brought. The next pull overwrites `rows`."""

    link: Link
    rows: NDArray[Any]
    """(n_times, n_columns), as sent."""
    stamps: NDArray[np.float64]
    """As sent."""
    first: bool
    """They begin a new signal, whose rate, channels and unit may differ from the last one's."""
    lost: bool
    """Samples are missing before them."""

    @property
    def eeg(self) -> NDArray[Any]:
        return self.link.microvolts(self.rows)

    @property
    def local_stamps(self) -> NDArray[np.float64]:
        """On this computer's clock. Where a stamp is no number, the time of arrival stands in."""
        link = self.link
        stamps = self.stamps + link.to_local
        if not (known := np.isfinite(stamps)).all():
            ages = np.arange(len(stamps))[::-1] / (link.sfreq * link.speed)
            stamps = np.where(known, stamps, link.timing.arrived_at - ages)
        return stamps
