"""The decoder on a live signal, which can break off, come late, or be in doubt."""

from collections.abc import Callable, Iterator

from bci_node.decoding.choice import Choice
from bci_node.decoding.decoder import Decision, Decoder
from bci_node.decoding.electrodes import excluded_channels
from bci_node.decoding.model import Model
from bci_node.decoding.signal_path import WARMING_UP
from bci_node.dsp.bandpass import check_band
from bci_node.lsl.link import Link, Samples
from bci_node.lsl.timing import STALL_SECONDS
from bci_node.metadata.origin import Match


class LiveDecoder:
    def __init__(self, model: Model, adapt: bool, clock: Callable[[], float]) -> None:
        self.decoder = Decoder(model, adapt=adapt)
        self.needed = 1
        """The samples still to come before the next decision."""
        self._model, self._adapt, self._now = model, adapt, clock
        self._excluded: tuple[str, ...] = ()
        self._restarted, self._restart_reason, self.held_command = True, "", 0
        self.choice: Choice | None = None
        """The one that was last asked for, once samples have come to place it among."""
        self._asked: tuple[float, float] | None = None

    def choose(self, seconds: float, stamp: float) -> None:
        self.withdraw()
        self._asked = seconds, stamp

    def withdraw(self) -> None:
        """Give up any choice, and any command that is being held back."""
        if self.choice:
            self.choice.cancel()
        self.choice, self._asked, self.held_command = None, None, 0

    def fit(self, link: Link) -> Match:
        """The model's channels in a stream, or why it cannot be decoded."""
        match = self._model.wanted.match(link.layout)
        check_band(self._model.band, link.sfreq)
        excluded_channels(self._model, match.excluded)
        return match

    def decide(self, samples: Samples) -> Iterator[tuple[Decision, float]]:
        """Each decision that may be acted on, with its stamp. Run it to its end."""
        if samples.first:
            self._begin(samples.link)
        link, timing, decoder = samples.link, samples.link.timing, self.decoder
        if timing.broken:
            self._restart("Samples were lost." if samples.lost else "The signal was broken off.")
        if timing.old:
            return
        rows, stamps = samples.rows, samples.stamps
        if self._restarted:
            # Start on a multiple of the hop. If the bridge's chunks end there, no decision waits.
            n_skipped = (len(stamps) - link.n_received) % decoder.hop
            rows, stamps = rows[n_skipped:], stamps[n_skipped:]
            self._restarted = not len(stamps)
        if self._asked and len(stamps):
            self._place_choice(*self._asked, link, stamps.item(-1), len(stamps))
        needed = self.needed
        for decision in decoder.decide(link.microvolts(rows)):
            now, needed = self._now(), decision.index + 1 + decoder.hop
            if now > timing.arrived_at + STALL_SECONDS:  # We were suspended after the pull.
                continue
            stamp = stamps.item(decision.index) + link.to_local
            if not abs(stamp - now) < 2 * STALL_SECONDS:  # NaN, or from before the clock jumped
                stamp = now
            yield self._guard(decision, link), stamp
        self.needed = max(needed - len(stamps), 1)

    def _place_choice(
        self, seconds: float, stamp: float, link: Link, newest: float, n_new: int
    ) -> None:
        """The decoder counts samples, so it is told where the request lies among them."""
        newest += link.to_local
        if not abs(newest - link.timing.arrived_at) < 2 * STALL_SECONDS:
            newest = link.timing.arrived_at
        ago = (newest - stamp) * link.speed - (n_new - 1) / link.sfreq
        self.choice, self._asked = self.decoder.choose(seconds, ago=ago), None

    def _begin(self, link: Link) -> None:
        if link.match.excluded != self._excluded:
            self._excluded = link.match.excluded
            old, new = self.decoder, Decoder(self._model, adapt=self._adapt, exclude=self._excluded)
            old.restart()  # This ends its choice.
            new.thresholds, new.paced, new.paused = old.thresholds, old.paced, old.paused
            self.decoder = new
        self.decoder.reconnect(link.sfreq)
        self._restart("")

    def _guard(self, decision: Decision, link: Link) -> Decision:
        if decision.command or self.held_command:
            is_sound = decision.ok and not link.pace.doubtful
            command = (decision.command or self.held_command) if is_sound else 0
            # A command waits while it is unsure whether its window has a hole in it.
            self.held_command = command if link.timing.suspect else 0
            decision = decision._replace(command=command - self.held_command)
        if decision.state != WARMING_UP:
            self._restart_reason = ""
        return decision._replace(reason=self._restart_reason) if self._restart_reason else decision

    def _restart(self, reason: str) -> None:
        self.decoder.restart()
        self._restarted, self._restart_reason = True, reason
        self.needed, self.held_command = 1, 0
