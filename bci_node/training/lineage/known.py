"""The recordings that a model knows, and finding them again."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from bci_node.decoding.model import Model
from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions
from bci_node.recordings.read import read_recording
from bci_node.recordings.recording import Reading, Recording
from bci_node.training.data.dataset import fingerprint
from bci_node.training.lineage.options import place


@dataclass(frozen=True)
class KnownRecording:
    path: Path
    fingerprint: str
    reading: Reading
    seconds: float | None = None

    @classmethod
    def of(cls, recording: Recording) -> Self:
        seconds = round(recording.data.shape[1] / recording.sfreq, 1)
        return cls(recording.path, fingerprint(recording), recording.reading, seconds)

    @classmethod
    def parse(cls, entry: dict[str, Any]) -> Self:
        read = dict(entry["read"])
        stream, markers, events = (read.pop(key, None) for key in ("stream", "markers", "events"))
        values: Any = {key: tuple(v) if isinstance(v, list) else v for key, v in read.items()}
        reading = Reading(
            ChannelOptions(**values), stream, markers, events and Path(events["path"])
        )
        seconds = entry["seconds"] and float(entry["seconds"])
        return cls(Path(entry["path"]), str(entry["fingerprint"]), reading, seconds)

    def document(self) -> dict[str, Any]:
        reading = self.reading
        read = {
            k: list(v) if isinstance(v, tuple) else v for k, v in asdict(reading.options).items()
        }
        read |= {"stream": reading.stream, "markers": reading.markers}
        read |= {"events": reading.events and place(reading.events)}
        return place(self.path) | {
            "fingerprint": self.fingerprint,
            "seconds": self.seconds,
            "read": {key: value for key, value in read.items() if value},
        }

    def find(self, folders: Sequence[Path]) -> Recording | str:
        """The recording, from its place or by its name in these folders; or why it is not there."""
        cause, reading = "is no longer there", self.reading
        for path in dict.fromkeys([self.path, *(folder / self.path.name for folder in folders)]):
            if not path.exists():
                continue
            if (events := reading.events) and not events.exists():
                events = path.with_name(events.name)
            try:
                recording = read_recording(
                    path,
                    reading.options,
                    stream=reading.stream,
                    markers=reading.markers,
                    events=events,
                )
            except InputError as error:
                cause = f"cannot be read ({error})" if path == self.path else cause
                continue
            if fingerprint(recording) == self.fingerprint:
                return recording
            cause = "now holds another signal" if path == self.path else cause
        return cause


def known_recordings(
    model: Model, home: Path, reading: Reading | None = None
) -> list[KnownRecording]:
    """Oldest first. Format 1 kept only names, so those are sought in `home`, by this `reading`."""
    known = model.provenance
    try:
        if "recordings" in known:
            return [KnownRecording.parse(entry) for entry in known["recordings"]]
        guess = replace(reading or Reading(), events=None)
        pairs = zip(known.get("files", ()), known.get("fingerprints", ()), strict=False)
        return [KnownRecording(home / Path(name).name, str(mark), guess) for name, mark in pairs]
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"The model's list of recordings cannot be read ({error!r}). Calibrate again from them."
        ) from error


def reading_for(path: Path, sources: Sequence[KnownRecording]) -> Reading:
    """How the model's newest recording of the same kind was read."""
    alike = [s.reading for s in sources if s.path.suffix.casefold() == path.suffix.casefold()]
    return replace(alike[-1], events=None) if alike else Reading()
