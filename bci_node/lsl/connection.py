"""The connection to an amplifier: finding it, reading it, and finding it again.

The node, the live calibration, `check` and the monitor all read their EEG through this.
"""

import math
import queue
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from pylsl import local_clock

from bci_node.errors import InputError
from bci_node.lsl import discovery
from bci_node.lsl.discovery import Found, identity
from bci_node.lsl.inlet import Inlet, StreamLost
from bci_node.lsl.link import Link, Samples
from bci_node.lsl.timing import STALL_SECONDS
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.header import StreamHeader
from bci_node.metadata.origin import Match

# A cut cable raises no error, so after this much silence we look for a new connection.
_RECONNECT_SECONDS = 2.0


class Silence(NamedTuple):
    """The stream is open, and nothing came. Between two bursts, both fields are empty."""

    state: str = ""
    reason: str = ""


class Loss(NamedTuple):
    """There is no stream to read. `state` is "waiting", or "refused" if one does not fit."""

    state: str
    reason: str


class Wire:
    """All that a connection needs of LSL, the clock and threads. Tests script their own."""

    now = staticmethod(local_clock)
    search = staticmethod(discovery.list_streams)

    def open(self, found: Found) -> Inlet:
        return Inlet(found)

    def start(self, work: Callable[[], None]) -> None:
        self._thread = threading.Thread(target=work, name="search", daemon=True)
        self._thread.start()

    def wait(self, seconds: float) -> None:
        """Until the work that was started is done, or the time is up."""
        self._thread.join(seconds)


class Connection:
    """Searches in the background, so that a pull never takes longer than it is allowed.

    `name` is the stream's name, source_id or uid; None takes the only EEG there is. After a loss,
    only the same device is taken again. `fit` says which channels of a link to read, and `watch`
    sees what each search found. Either refuses by raising InputError.
    """

    def __init__(
        self,
        name: str | None,
        options: ChannelOptions,
        fit: Callable[[Link], Match],
        watch: Callable[[Sequence[Found]], None] = lambda _: None,
        wire: Wire | None = None,
    ) -> None:
        self.link: Link | None = None
        self.n_links = 0
        self.fresh_until = -math.inf
        """Until then the last samples may be acted on, and silence is only a pause."""
        self._name, self._options, self._fit, self._watch = name, options, fit, watch
        self._wire = wire or Wire()
        self._loss = Loss("waiting", "Looking for the EEG stream.")
        self._device: StreamHeader | None = None
        self._refusals: dict[str, str] = {}
        self._results: queue.SimpleQueue[Link | Loss | Exception] = queue.SimpleQueue()
        self._searching, self._at_start = False, True
        self._earlier_gaps = 0

    @property
    def gaps(self) -> int:
        """How often samples were lost."""
        return self._earlier_gaps + (self.link.timing.gaps if self.link else 0)

    def open(self, found: Found) -> Link:
        """Begin with a stream that has been chosen already. This waits for it."""
        self._adopt(link := self._open(found))
        self._at_start = False
        return link

    def pull(self, timeout: float = 0.0, at_least: int = 1) -> Samples | Silence | Loss:
        """Wait for `at_least` samples, and give all that are ready.

        What the first search refuses is raised, since someone is at the keyboard then.
        """
        if (link := self.link) is None:
            self._search()
            self._wire.wait(timeout)
            self._take_result()
        else:
            try:
                if samples := self._read(link, timeout, at_least):
                    return samples
                self._endure_silence(link)
            except StreamLost:
                self._drop(Loss("waiting", _lost(link.header)))
            except InputError as error:
                self._drop(Loss("refused", str(self._refuse(link.header, error))))
        if self.link is None or self._loss.state == "refused":
            return self._loss
        return self._silence(self.link)

    def close(self, patience: float = 2.0) -> None:
        if self._searching:
            self._wire.wait(patience)
        self._drop(self._loss)
        self._results = queue.SimpleQueue()

    def _read(self, link: Link, timeout: float, at_least: int) -> Samples | None:
        rows, stamps = link.inlet.pull_rows(timeout, at_least)
        now, gaps, first = self._wire.now(), link.timing.gaps, not link.n_received
        if not len(stamps):
            link.timing.advance(now)
            return None
        if link.advance(now, stamps):
            first = True
            self._fit(link)  # The true rate may be too low.
        self.fresh_until = -math.inf if link.timing.old else now + STALL_SECONDS
        if self._searching or self._loss.reason:  # The signal is back, so no other is needed.
            self._next_result()
            self._loss = Loss("waiting", "")
        return Samples(link, rows, stamps, first, link.timing.gaps > gaps)

    def _endure_silence(self, link: Link) -> None:
        heard_at = link.timing.arrived_at if link.n_received else -math.inf
        if self._wire.now() - max(link.inlet.opened_at, heard_at) > _RECONNECT_SECONDS:
            self._search()
        self._take_result()

    def _silence(self, link: Link) -> Silence:
        name = f'"{link.header.name}"'
        if not link.n_received and self._wire.now() - link.inlet.opened_at < _RECONNECT_SECONDS:
            return Silence("waiting", f"Connecting to {name}…")
        if not link.n_received:
            return Silence("waiting", f"{name} has sent nothing yet. Press Start in its program.")
        if self._wire.now() - link.timing.arrived_at < STALL_SECONDS:
            return Silence()
        reason = f"{name} has stopped sending. Check the amplifier's power and its link."
        return Silence("stalled", reason)

    def _adopt(self, link: Link) -> None:
        if self.link and self.link.header.uid == link.header.uid:
            self.link.inlet = link.inlet  # Its timing goes on, and so sees what was missed.
        else:
            self._drop(self._loss)
            self.link = link
            self.n_links += 1
        self._loss = Loss("waiting", "")

    def _drop(self, loss: Loss) -> None:
        self._earlier_gaps = self.gaps
        self.link, self._loss, self.fresh_until = None, loss, -math.inf

    def _search(self) -> None:
        if not self._searching:
            self._searching, results = True, self._results
            quiet = self.link.header if self.link else None
            self._wire.start(lambda: results.put(self._try_to_find(quiet)))

    def _next_result(self) -> Link | Loss | Exception | None:
        with suppress(queue.Empty):
            result = self._results.get_nowait()
            self._searching = False
            return result
        return None

    def _take_result(self) -> None:
        if (result := self._next_result()) is None:
            return
        at_start, self._at_start = self._at_start, False
        if isinstance(result, InputError) and not at_start:
            result = Loss("refused", " ".join(str(result).split()))
        if isinstance(result, Exception):
            raise result
        if isinstance(result, Link):
            self._adopt(result)
        else:
            self._loss = result

    def _try_to_find(self, quiet: StreamHeader | None) -> Link | Loss | Exception:
        try:
            return self._find(quiet)
        except StreamLost as error:
            return Loss("waiting", f"{error} A firewall may be in the way.")
        except Exception as error:  # `pull` raises it where someone will see it.
            return error

    def _find(self, quiet: StreamHeader | None) -> Link | Loss:
        self._watch(streams := self._wire.search())
        candidates = self._candidates(streams)
        if quiet:
            # A bridge that hangs may keep its outlet while its successor opens another. The same
            # outlet is worth a new connection only if there is a cable that may have been cut.
            successors = [found for found in candidates if found.header.uid != quiet.uid]
            candidates = successors if successors or discovery.is_local(quiet) else candidates
        if len(candidates) > 1:
            raise discovery.several(candidates)
        if candidates:
            return self._open(candidates[0])
        if self._device:
            return Loss("waiting", _lost(self._device))
        return Loss("waiting", discovery.no_eeg_yet(streams, self._name))

    def _candidates(self, streams: Sequence[Found]) -> list[Found]:
        candidates, device = discovery.eeg_candidates(streams, self._name), self._device
        if device is None:
            return candidates
        same = [found for found in streams if identity(found.header) == identity(device)]
        if candidates and not same:
            raise InputError(
                f'{candidates[0]} is another device than "{device.name}" (source_id '
                f"{device.source_id or 'none'}, on {device.hostname}), which was being "
                "read. Bring that one back, or start again to use this one."
            )
        return same

    def _open(self, found: Found) -> Link:
        if refusal := self._refusals.get(found.header.uid):  # Its header cannot change.
            raise InputError(refusal)
        try:
            link = Link(self._wire.open(found), self._options)
            link.select(self._fit(link))
        except InputError as error:
            raise self._refuse(found.header, error) from error
        self._device = link.header
        return link

    def _refuse(self, header: StreamHeader, error: InputError) -> InputError:
        self._refusals[header.uid] = f'The stream "{header.name}" does not fit. {error}'
        return InputError(self._refusals[header.uid])


def _lost(header: StreamHeader) -> str:
    return f'The stream "{header.name}" was lost. Start its program again; it will be found.'
