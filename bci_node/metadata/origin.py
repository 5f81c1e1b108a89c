"""Where a signal's channels came from, and whether a model may take them for its own.

Labels say which electrode a channel is. Without them there is only its position, which means
something only on the device that the model was calibrated on.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

from bci_node.errors import InputError
from bci_node.metadata.channels import canonical, match_channels

UNLABELLED = "The channels have no labels, so they are matched by position."

# What bridges call a channel that nobody has named.
_PLACEHOLDER = re.compile(r"(ch|chan|channel|eeg|exg)?[_#-]?\d+")


@dataclass(frozen=True)
class Origin:
    """A channel's number is its 1-based position among the EEG columns."""

    device: str
    """The kind of amplifier; empty if the header does not tell."""
    serial: str
    n_eeg: int
    offered: tuple[int, ...]
    """The numbers of the channels before --exclude, in the order of --channels."""
    numbers: tuple[int, ...]
    """Those that are in use."""
    picked: bool = False
    """Whether --channels chose them."""
    excluded: tuple[str, ...] = ()
    """The labels of the others."""

    def document(self) -> dict[str, Any]:
        """What a model keeps of it."""
        kept = {"device": self.device, "serial": self.serial, "eeg_columns": self.n_eeg}
        return kept | {"offered": list(self.offered)}

    @classmethod
    def parse(cls, document: Any) -> Self | None:
        """None for a model that does not say."""
        try:
            offered = tuple(map(int, document["offered"]))
            device, serial = str(document["device"]), str(document["serial"])
            return cls(device, serial, int(document["eeg_columns"]), offered, offered)
        except (KeyError, TypeError, ValueError, OverflowError):
            return None

    def __str__(self) -> str:
        device = " ".join(filter(None, [self.device, self.serial]))
        return f"{self.n_eeg} EEG columns" + (f" of {device}" if device else "")


class Channels(Protocol):
    """A stream's layout, or a recording."""

    @property
    def labels(self) -> tuple[str, ...]: ...
    @property
    def labelled(self) -> bool: ...
    @property
    def origin(self) -> Origin | None: ...


class Match(NamedTuple):
    rows: Sequence[int | None]
    """For each wanted channel, its index among those that there are; None for an excluded one."""
    excluded: tuple[str, ...]
    """The wanted channels that --exclude names."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Wanted:
    """The channels of a model, or of the first connection to an amplifier."""

    labels: tuple[str, ...]
    labelled: bool
    origin: Origin | None

    def match(self, have: Channels) -> Match:
        numbers = tuple(range(1, len(have.labels) + 1))
        origin = have.origin or Origin("", "", len(numbers), numbers, numbers)
        named = self.labelled and not all(map(_PLACEHOLDER.fullmatch, map(canonical, self.labels)))
        by_position = not (named and have.labelled)
        if by_position and not origin.picked:
            self._check_device(origin)
        rows = self._by_label(have, origin, named) if self.labelled else self._by_number(origin)
        n_used = len(have.labels)
        excluded = tuple(name for name, row in zip(self.labels, rows, strict=True) if row >= n_used)
        warnings = (self._warning(named, have.labelled),) if by_position else ()
        return Match([row if row < n_used else None for row in rows], excluded, warnings)

    def _check_device(self, have: Origin) -> None:
        if (own := self.origin) is None:
            return
        pairs = ((own.device, have.device), (own.serial, have.serial))
        if own.n_eeg != have.n_eeg or any(a and b and a != b for a, b in pairs):
            raise InputError(
                f"It has {have}, but the calibration had {own}, and electrode names are missing. "
                "If it is the same person and cap, say with --channels which "
                f"{len(own.offered)} channels to take, in the calibration's order."
            )

    def _by_label(self, have: Channels, origin: Origin, named: bool) -> list[int]:
        """Rows count on through the excluded channels."""
        same_count = len(origin.offered) == len(self.labels)
        if have.labelled and (named or not (origin.picked and same_count)):
            return match_channels(self.labels, True, (*have.labels, *origin.excluded), True)
        if same_count:
            return _rows(origin, origin.offered)
        return match_channels(self.labels, True, have.labels, False)

    def _by_number(self, origin: Origin) -> list[int]:
        offered, own = origin.offered, self.origin.offered if self.origin else ()
        numbers = [int(label) if label.isdecimal() else 0 for label in self.labels]
        if origin.picked and len(offered) == len(own) and {*numbers} <= {*own}:
            return _rows(origin, [offered[own.index(number)] for number in numbers])
        if origin.picked and len(offered) == len(numbers):
            return _rows(origin, offered)
        if {*numbers} <= {*offered}:
            return _rows(origin, numbers)
        if origin.picked and not own and min(numbers) > 0 and max(numbers) <= len(offered):
            return _rows(origin, [offered[number - 1] for number in numbers])
        raise InputError(
            f"The model takes its channels by position, and needs {len(own or numbers)}, but "
            f"{'--channels names' if origin.picked else 'there are'} {len(offered)}. Say with "
            "--channels which to take, in the calibration's order."
        )

    def _warning(self, named: bool, have_labelled: bool) -> str:
        if named or self.origin:
            own = "The model has no electrode names, so channels are matched by position."
            return own if have_labelled else UNLABELLED
        return (
            "Channels are matched by position, and the model does not say which device it was "
            "calibrated on. Make sure that it is this one."
        )


def _rows(origin: Origin, numbers: Sequence[int]) -> list[int]:
    used = origin.numbers
    return [used.index(number) if number in used else len(used) for number in numbers]
