"""Channel labels: comparing them, choosing among them, and matching them to a model's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from bci_node.errors import InputError
from bci_node.metadata.limits import MAX_SFREQ
from bci_node.metadata.units import parse_unit

_RENAMED = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}


@dataclass(frozen=True)
class ChannelOptions:
    """The user's overrides of a stream's or a file's metadata."""

    channels: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    unit: float | None = None
    """Microvolts per unit of the samples."""
    rate: float | None = None
    """Of a file, in Hz."""
    keep_bad: bool = False
    """Whether to ignore a file's marks of bad channels, spans and trials."""

    @classmethod
    def parse(
        cls,
        channels: str | None,
        exclude: str | None,
        labels: str | None,
        unit: str | None,
        rate: float | None = None,
        keep_bad: bool = False,
    ) -> Self:
        if rate is not None and not 1 <= rate <= MAX_SFREQ:
            raise InputError(f"--rate {rate:g} is not between 1 and {MAX_SFREQ:g} Hz.")
        names = _split("--labels", labels)
        keys = [canonical(name) for name in names]
        if repeated := [name for name, key in zip(names, keys, strict=True) if keys.count(key) > 1]:
            raise InputError(f"--labels names one electrode twice: {listed(repeated)}.")
        return cls(
            _split("--channels", channels),
            _split("--exclude", exclude),
            names,
            None if unit is None else parse_unit(unit),
            rate,
            keep_bad,
        )

    def over(self, earlier: Self) -> Self:
        """These options, and the earlier ones where none is given."""
        return replace(earlier, **{name: value for name, value in vars(self).items() if value})


def _split(option: str, text: str | None) -> tuple[str, ...]:
    if text is None:
        return ()
    items = tuple(item.strip() for item in text.split(",") if item.strip())
    if not items:
        raise InputError(f"{option} is empty. Give a list with commas, as in C3,Cz,C4.")
    return items


def listed(names: Sequence[str], limit: int = 40, width: int = 60) -> str:
    """Names for a message, cut short when there are very many."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(name[:width] for name in names[:limit]) + more


def canonical(label: str) -> str:
    """A key that is equal for all spellings of one electrode: `C3..`, `EEG C3-Ref`, T3 and T7."""
    key = label.casefold().strip(" .\t\r\n\0")
    key = re.sub(r"^eeg[ :_-]+(?=.)", "", key)
    key = re.sub(r"(?<=.)[_-] ?(ref|avg|le)$", "", key)
    key = "".join(key.split()).strip(".")
    return _RENAMED.get(key, key)


def pick_columns(option: str, items: Sequence[str], labels: Sequence[str]) -> list[int]:
    """The columns that `items` name, by label, 1-based number or range of numbers."""
    keys = [canonical(label) for label in labels]
    columns: list[int] = []
    for item in items:
        if named := [i for i, key in enumerate(keys) if key and key == canonical(item)]:
            columns += named
            continue
        numbers = re.fullmatch(r"([0-9]{1,6})(?: *- *([0-9]{1,6}))?", item)
        if not numbers:
            known = [label for label in labels if label]
            choice = f"The channels are {listed(known)}." if known else "Give numbers or --labels."
            raise InputError(f"{option}: there is no channel '{item}'. {choice}")
        first, last = int(numbers[1]), int(numbers[2] or numbers[1])
        if not 1 <= first <= last <= len(labels):
            raise InputError(f"{option}: '{item}' is not within channels 1-{len(labels)}.")
        columns += range(first - 1, last)
    return list(dict.fromkeys(columns))


def match_channels(
    wanted: Sequence[str], wanted_labelled: bool, have: Sequence[str], have_labelled: bool
) -> list[int]:
    """For each wanted channel, its index in `have`: by label, or by position where there is none.

    An unlabelled channel's name is its 1-based position among the EEG columns.
    """
    if wanted_labelled and not have_labelled:
        if len(wanted) != len(have):
            raise InputError(
                f"{len(have)} channels without labels cannot be matched by position to the "
                f"{len(wanted)} that are needed: {listed(wanted)}. Name them with --labels."
            )
        return list(range(len(have)))
    if have_labelled and not wanted_labelled:
        index = {str(i + 1): i for i in range(len(have))}
    else:
        index = {canonical(label): i for i, label in enumerate(have)}
    if missing := [label for label in wanted if canonical(label) not in index]:
        raise InputError(
            f"Channels that are needed are missing: {listed(missing)}. Found: {listed(have)}. "
            "If the names are wrong, give the right ones with --labels; otherwise calibrate "
            "again, with --exclude for the missing channels."
        )
    return [index[canonical(label)] for label in wanted]
