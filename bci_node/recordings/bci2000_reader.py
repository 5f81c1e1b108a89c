"""A BCI2000 .dat file as a recording.

MNE's reader leaves out the gains, the channels' names and every state but one.
"""

import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions, listed
from bci_node.metadata.header import Column, StreamHeader
from bci_node.metadata.layout import eeg_layout
from bci_node.metadata.limits import MAX_HEADER_CHARACTERS, check_length, check_signal
from bci_node.metadata.rates import settle_rate
from bci_node.metadata.units import positive_number, stated_unit
from bci_node.recordings.assembly import BLOCK_VALUES, assemble
from bci_node.recordings.held_labels import label_events
from bci_node.recordings.recording import Recording
from bci_node.recordings.scale import plausible_scale

_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_CUE_STATES = ("TargetCode", "StimulusCode")
_NUMBER = r"[-+]?[0-9]{0,18}\.?[0-9]{1,18}(?:e[-+]?[0-9]{1,2})?"
_DAMAGED = "Its BCI2000 header is damaged or cut short. Copy it again."


def read_bci2000(path: Path, options: ChannelOptions, markers: str | None) -> Recording:
    with path.open("rb") as file:
        first = dict(re.findall(r"(\w+)= *(\S+)", file.readline(400).decode("latin-1")))
        try:
            n_header, n_channels = int(first["HeaderLen"]), int(first["SourceCh"])
            n_state = int(first.get("StatevectorLen") or first["StateVectorLength"])
            sample = _TYPES[first.get("DataFormat", "int16")]
        except (KeyError, ValueError) as error:
            raise InputError(_DAMAGED) from error
        size = path.stat().st_size
        sound = file.tell() <= n_header <= min(size, MAX_HEADER_CHARACTERS)
        if not (sound and n_channels > 0 and 0 <= n_state < 2**16):
            raise InputError(_DAMAGED)
        text = file.read(n_header - file.tell()).decode("latin-1")
        if not (stated := positive_number(_first_number(_parameter(text, "SamplingRate")))):
            raise InputError(_DAMAGED)
        check_signal(path.name, n_channels, stated)
        header, offsets, gains = _describe(path, text, n_channels, stated)
        layout = eeg_layout(header, options)
        frame = np.dtype([("signal", sample, (n_channels,)), ("states", "u1", (n_state,))])
        n_times, left_over = divmod(size - n_header, frame.itemsize)
        check_length(path.name, len(layout.columns), n_times)

        places = _states(text, n_state, markers)
        states = {name: np.empty(n_times) for name in places}
        columns = list(layout.columns)
        data = np.empty((len(columns), n_times), np.float32)
        factors = gains[columns] if options.unit is None else layout.to_uv
        step = BLOCK_VALUES // frame.itemsize
        for start in range(0, n_times, step):
            block = np.fromfile(file, frame, min(step, n_times - start))
            with np.errstate(over="ignore", invalid="ignore"):
                signal = (block["signal"][:, columns] - offsets[columns]) * factors
                data[:, start : start + step] = signal.T
            for name, (bit, n_bits) in places.items():
                states[name][start : start + step] = _bits(block["states"], bit, n_bits)

    sfreq, note = settle_rate(stated, None, options.rate)
    notes = [note, *plausible_scale(data, sfreq, layout.unit_known, options)]
    if left_over:
        notes.append("The file is cut short; everything before the cut was read.")
    used = [name for name, codes in states.items() if codes.any()]
    if used:
        others = f"; --markers {used[1]} takes the other" if used[1:] else ""
        notes.append(f"The cues are those of the state {used[0]}{others}.")
    sources = [label_events(states[name], sfreq) for name in used[:1]]
    return assemble(path, "BCI2000", header, layout, options, data, sfreq, sources, notes)


def _parameter(text: str, name: str) -> list[str]:
    found = re.search(rf" {name}= (.*)", text)
    return found[1].partition("//")[0].split() if found else []


def _first_number(words: list[str]) -> str:
    found = re.match(_NUMBER, words[0], re.IGNORECASE) if words else None
    return found[0] if found else ""


def _list(text: str, name: str, n_channels: int) -> list[str]:
    """A list begins with its length, or with its entries' names in braces."""
    words = _parameter(text, name)
    if "}" in words:
        words = [str(words.index("}") - 1), *words[words.index("}") + 1 :]]
    count = int(words[0]) if words and re.fullmatch("[0-9]{1,6}", words[0]) else 0
    return (words[1 : 1 + count] + [""] * n_channels)[:n_channels]


def _describe(
    path: Path, text: str, n_channels: int, sfreq: float
) -> tuple[StreamHeader, np.ndarray, np.ndarray]:
    """The header, and each channel's offset in counts and gain in microvolts a count."""
    offsets = [float(_first_number([w]) or 0) for w in _list(text, "SourceChOffset", n_channels)]
    gains = [
        float(number := _first_number([word]) or "0") * (stated_unit(word[len(number) :]) or 1.0)
        for word in _list(text, "SourceChGain", n_channels)
    ]
    columns = tuple(
        Column(unquote(name) if name != "%" else "", unit="uV" if gain else "")
        for name, gain in zip(_list(text, "ChannelNames", n_channels), gains, strict=True)
    )
    header = StreamHeader(path.name, "EEG", sfreq, n_channels, columns=columns)
    return header, np.array(offsets), np.array([gain or 1.0 for gain in gains])


def _states(text: str, n_bytes: int, wanted: str | None) -> dict[str, tuple[int, int]]:
    """The first bit and the number of bits of the states that may hold cues."""
    lines = re.findall(r"(?m)^(\w+) ([0-9]{1,2}) [0-9]+ ([0-9]{1,5}) ([0-7])\s*$", text)
    places = {name: (8 * int(byte) + int(bit), int(n)) for name, n, byte, bit in lines}
    places = {name: at for name, at in places.items() if sum(at) <= 8 * n_bytes and at[1] <= 32}
    if wanted is None:
        return {name: places[name] for name in _CUE_STATES if name in places}
    if not (named := {n: at for n, at in places.items() if n.casefold() == wanted.casefold()}):
        raise InputError(
            f"It has no state called '{wanted}'. Give one to --markers: {listed(list(places))}."
        )
    return named


def _bits(states: np.ndarray, first: int, n_bits: int) -> np.ndarray:
    held = states[:, first // 8 : (first + n_bits + 7) // 8].astype(np.int64)
    return (held << 8 * np.arange(held.shape[1])).sum(axis=1) >> first % 8 & (1 << n_bits) - 1
