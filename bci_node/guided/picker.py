"""Choosing the amplifier among the streams, without holding up a window."""

import threading

from bci_node.errors import InputError
from bci_node.guided.amplifier import Amplifier
from bci_node.lsl.discovery import Found, eeg_candidates, list_streams, listing
from bci_node.lsl.inlet import StreamLost
from bci_node.lsl.settings import where_we_look
from bci_node.metadata.channels import ChannelOptions


class Picker:
    """Searches until `amplifier` is set: to the only candidate, or to the one that was chosen."""

    def __init__(self, name: str | None, options: ChannelOptions) -> None:
        self.amplifier: Amplifier | None = None
        self.candidates: list[Found] = []
        self.message = "Searching…"
        self._name, self._options = name, options
        self._chosen: Found | None = None
        self._refused: dict[str, str] = {}
        self._had_several = False
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="picker", daemon=True)
        self._thread.start()

    def choose(self, found: Found) -> None:
        self._chosen = found
        self.message = f'Connecting to "{found.header.name}"…'

    def option_for(self, amplifier: Amplifier) -> str:
        """What --stream must say to find this amplifier again."""
        header = amplifier.header
        namesakes = [found for found in self.candidates if found.header.name == header.name]
        return header.source_id if len(namesakes) > 1 and header.source_id else header.name

    def close(self) -> None:
        """Stop searching, and let go of the amplifier."""
        self._closed.set()
        self._thread.join()
        if self.amplifier:
            self.amplifier.close()

    def _run(self) -> None:
        while self.amplifier is None and not self._closed.is_set():
            streams = list_streams()
            candidates = self.candidates = eeg_candidates(streams, self._name)
            # Once there were two, the one that remains may be the next booth's.
            self._had_several |= len(candidates) > 1
            chosen, self._chosen = self._chosen, None
            if chosen or (candidates and not self._had_several):
                self._open(chosen or candidates[0])
            elif candidates:
                refusals = (self._refused.get(found.header.uid) for found in candidates)
                self.message = " ".join(["Which one is this person's?", *filter(None, refusals)])
            else:
                self.message = self._nothing_found(streams)

    def _open(self, found: Found) -> None:
        try:
            self.amplifier = Amplifier(found, self._options)
        except (InputError, StreamLost) as error:
            self.message = self._refused[found.header.uid] = str(error)

    def _nothing_found(self, streams: list[Found]) -> str:
        what = "EEG stream" if self._name is None else f'stream named "{self._name}"'
        seen = f"\n\nThese were found:{listing(streams[:8])}" if streams else ""
        return (
            f"No {what} yet. Start the amplifier's LSL program and press its Link or Start "
            f"button; it will be found.\n\n{where_we_look()}{seen}"
        )
