"""Finding the amplifier, and finding it again, without ever holding up the node's output."""

import queue
import threading
from collections.abc import Sequence
from dataclasses import dataclass

from pylsl import StreamInfo

from bci_node.decoding.model import Model
from bci_node.dsp.bandpass import check_band
from bci_node.errors import InputError
from bci_node.lsl.discovery import (
    Found,
    eeg_candidates,
    identity,
    is_local,
    list_streams,
    listing,
    several,
)
from bci_node.lsl.inlet import EegInlet, StreamLost
from bci_node.lsl.settings import where_we_look
from bci_node.metadata.channels import ChannelOptions, match_channels
from bci_node.metadata.header import StreamHeader
from bci_node.node.outputs import SOURCE_ID_PREFIX
from bci_node.node.source import Source


@dataclass(frozen=True)
class NoSource:
    """Why a search brought nothing to decode."""

    state: str
    reason: str


class Finder:
    """Runs one search at a time on a thread of its own.

    `has_twin` says that the last search met another node under the name of the stream `own`.
    """

    def __init__(
        self, model: Model, stream: str | None, options: ChannelOptions, own: StreamInfo
    ) -> None:
        self.has_twin = False
        self._model, self._stream, self._options = model, stream, options
        self._own_name, self._own_uid = own.name(), own.uid()
        self._results: queue.SimpleQueue[Source | NoSource | Exception] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._at_start = True
        self._device: StreamHeader | None = None
        self._refusals: dict[str, str] = {}

    @property
    def searching(self) -> bool:
        return self._thread is not None

    def search(self, silent: Source | None = None) -> None:
        """Start a search, unless one is under way. `silent` is a connection that has gone quiet."""
        if self._thread is None:
            quiet = silent and silent.header
            self._thread = threading.Thread(target=self._run, args=(quiet,), daemon=True)
            self._thread.start()

    def take(self, timeout: float) -> Source | NoSource | None:
        """The search's result, if it comes in time. Raises what is wrong at the first search."""
        try:
            result = self._results.get(timeout=timeout)
        except queue.Empty:
            return None
        self._thread, self._at_start = None, False
        if isinstance(result, Exception):
            raise result
        return result

    def close(self) -> None:
        if self._thread:
            self._thread.join(2.0)
        self._results = queue.SimpleQueue()

    def _run(self, quiet: StreamHeader | None) -> None:
        result: Source | NoSource | Exception
        try:
            result = self._search(quiet)
        except StreamLost as error:
            result = NoSource("waiting", f"{error} A firewall may be in the way.")
        except InputError as error:
            # At the start someone is at the keyboard. Later, a consumer relies on our streams.
            result = error if self._at_start else NoSource("refused", " ".join(str(error).split()))
        except Exception as error:
            result = error
        self._results.put(result)

    def _search(self, quiet: StreamHeader | None) -> Source | NoSource:
        streams = list_streams()
        self.has_twin = any(
            found.header.name == self._own_name and found.header.uid != self._own_uid
            for found in streams
        )
        candidates = self._candidates(streams)
        if quiet:
            # A bridge that hangs may keep its outlet while its successor opens another. The same
            # outlet is worth a new connection only if there is a cable that may have been cut.
            successors = [found for found in candidates if found.header.uid != quiet.uid]
            candidates = successors if successors or is_local(quiet) else candidates
        if len(candidates) > 1:
            raise several(candidates)
        if not candidates:
            return NoSource("waiting", self._nothing_found(streams))
        return self._open(candidates[0])

    def _candidates(self, streams: Sequence[Found]) -> list[Found]:
        candidates, device = eeg_candidates(streams, self._stream), self._device
        if device is None:
            return candidates
        same = [found for found in streams if identity(found.header) == identity(device)]
        if candidates and not same:
            raise InputError(
                f'{candidates[0]} is another device than "{device.name}" (source_id '
                f"{device.source_id or 'none'}, on {device.hostname}), which was being "
                "decoded. Bring that one back, or restart the node to use this one."
            )
        return same

    def _open(self, found: Found) -> Source:
        model, uid = self._model, found.header.uid
        if uid in self._refusals:  # Its header cannot change, so spare it another connection.
            raise InputError(self._refusals[uid])
        try:
            inlet = EegInlet(found, self._options)
            layout = inlet.layout
            picks = match_channels(model.channels, model.labelled, layout.labels, layout.labelled)
            check_band(model.band, inlet.header.sfreq)
        except InputError as error:
            self._refusals[uid] = f'The stream "{found.header.name}" does not fit. {error}'
            raise InputError(self._refusals[uid]) from error
        self._device = inlet.header
        return Source(inlet, picks)

    def _nothing_found(self, streams: Sequence[Found]) -> str:
        if self._device is not None:
            return f'The stream "{self._device.name}" was lost. Waiting for it to come back.'
        what = "EEG stream" if self._stream is None else f'stream named "{self._stream}"'
        others = [s for s in streams if not s.header.source_id.startswith(SOURCE_ID_PREFIX)]
        seen = f" Found instead:{listing(others)}." if others else ""
        return " ".join(f"No {what} found yet.{seen} {where_we_look()}".split())
