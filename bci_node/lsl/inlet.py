"""Reading streams. Stamps stay on the sender's clock: add `clock_offset()` to get ours."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pylsl
from numpy.typing import NDArray
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from bci_node.errors import BciNodeError, InputError
from bci_node.lsl.discovery import Found, is_local
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.header import parse_header
from bci_node.metadata.layout import eeg_layout
from bci_node.metadata.markers import marker_text
from bci_node.metadata.units import positive_number

_CONNECT_SECONDS = 5.0
_QUEUE_SECONDS = 30
_PULL_VALUES = 1 << 18
_PULL_ROWS = 8192
_PULL_STRINGS = 256


class StreamLost(BciNodeError):
    """The sender has gone. The inlet is of no further use: search again and open a new one."""

    def __init__(self, name: str) -> None:
        super().__init__(f'The stream "{name}" was lost. Check the program that sends it.')


class Inlet:
    """Any stream, as it is on the wire. With `subscribe` off, only its full header is fetched."""

    def __init__(self, found: Found, *, subscribe: bool = True) -> None:
        # recover=False: liblsl would reconnect to a changed montage or rate unnoticed.
        self._inlet = pylsl.StreamInlet(found.info, max_buflen=_QUEUE_SECONDS, recover=False)
        self._is_local = is_local(found.header)
        self._offset = 0.0
        try:
            self.header = parse_header(self._inlet.info(_CONNECT_SECONDS).as_xml())
            if subscribe:
                self.clock_offset(0.0 if self._is_local else 2.0)
                self._inlet.open_stream(_CONNECT_SECONDS)
        except (LostError, LslTimeoutError) as error:
            raise StreamLost(found.header.name) from error
        self.opened_at = pylsl.local_clock()
        self.is_text = self._inlet.np_dtype is None
        n_columns = self.header.n_columns
        capacity = _PULL_STRINGS if self.is_text else min(_PULL_ROWS, _PULL_VALUES // n_columns)
        self._rows = np.empty((max(capacity, 1), n_columns), self._inlet.np_dtype or object)

    @property
    def rate(self) -> float:
        """Samples a second on the wire: more than `sfreq` when `replay --speed` says so."""
        speed = ElementTree.fromstring(self.header.xml).findtext("desc/replay/speed")
        return self.header.sfreq * (positive_number(speed or "") or 1.0)

    def clock_offset(self, timeout: float = 0.0) -> float:
        """What to add to the sender's stamps. The last estimate stands if there is no new one."""
        try:
            offset = self._inlet.time_correction(timeout)
        except (LostError, LslTimeoutError):
            return self._offset
        # On one computer the true offset is zero, and the estimate is only noise.
        self._offset = 0.0 if self._is_local and abs(offset) < 0.05 else offset
        return self._offset

    def pull_rows(
        self, timeout: float = 0.0, at_least: int = 1
    ) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """Wait for `at_least` samples, and return all that are ready, with their stamps.

        The rows are (n_times, n_columns), and the next pull overwrites them.
        """
        try:
            if self.is_text:
                return self._pull_text(timeout, at_least)
            # pylsl's `min_samples` would always pull twice, which delays each decision.
            n_first = min(at_least, len(self._rows))
            _, stamps = self._inlet.pull_chunk(timeout, n_first, self._rows, as_numpy=True)
            if n_more := min(self._inlet.samples_available(), len(self._rows) - len(stamps)):
                _, more = self._inlet.pull_chunk(
                    0, n_more, self._rows[len(stamps) :], as_numpy=True
                )
                stamps = np.concatenate([stamps, more])
        except LostError as error:
            raise StreamLost(self.header.name) from error
        return self._rows[: len(stamps)], stamps

    def drain(self) -> Iterator[tuple[NDArray[Any], NDArray[np.float64]]]:
        """All that has arrived, in as many pulls as it takes. Does not wait."""
        is_full = True
        while is_full:
            rows, stamps = self.pull_rows()
            is_full = len(rows) == len(self._rows)
            if len(rows):
                yield rows.copy(), stamps

    def _pull_text(self, timeout: float, at_least: int) -> tuple[NDArray[Any], NDArray[np.float64]]:
        rows, stamps = self._inlet.pull_chunk(
            timeout, len(self._rows), min_samples=min(at_least, len(self._rows)), as_numpy=True
        )
        for index, value in np.ndenumerate(rows):
            rows[index] = value.decode(errors="replace")
        return rows, stamps


@dataclass(frozen=True)
class Chunk:
    rows: NDArray[Any]  # (n_times, n_columns), as sent
    stamps: NDArray[np.float64]
    eeg: NDArray[np.float64]  # (n_channels, n_times), microvolts


class EegInlet(Inlet):
    def __init__(self, found: Found, options: ChannelOptions | None = None) -> None:
        super().__init__(found)
        if self.is_text or self.header.sfreq <= 0:
            raise InputError(
                f'"{self.header.name}" is not EEG: it does not send numbers at a regular rate. '
                "Run `bci-node streams` to see what there is."
            )
        self.layout = eeg_layout(self.header, options or ChannelOptions())

    def pull(self, timeout: float = 0.0) -> Chunk:
        """What has arrived, waiting up to `timeout` for the first sample. It may be empty."""
        rows, stamps = self.pull_rows(timeout)
        with np.errstate(all="ignore"):  # What is not finite is the reader's to judge.
            eeg = rows[:, list(self.layout.columns)] * self.layout.to_uv
        return Chunk(rows.copy(), stamps, eeg.T)


class MarkerInlet(Inlet):
    def pull(self) -> list[tuple[str, float]]:
        """The markers that have arrived, with their stamps. Does not wait."""
        return [
            (text, stamp)
            for rows, stamps in self.drain()
            for row, stamp in zip(rows.tolist(), stamps.tolist(), strict=True)
            if (text := marker_text(self.header, row)) is not None
        ]
