"""The signal check as text and as JSON."""

import time
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from bci_node.dsp.quality import (
    WINDOW_SECONDS,
    ElectrodeQuality,
    remedies,
    summarise,
    worst_first,
)
from bci_node.errors import InputError
from bci_node.guided.amplifier import Amplifier

_PATIENCE_SECONDS = 15.0


def measure(amplifier: Amplifier) -> list[ElectrodeQuality]:
    """Wait for an unbroken stretch of signal, and grade it."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while amplifier.steady_seconds < WINDOW_SECONDS or _is_measuring_rate(amplifier):
        if time.monotonic() > deadline:
            broken = f'"{amplifier.header.name}" keeps breaking off. Check its link.'
            raise InputError(amplifier.problem or broken)
        time.sleep(0.1)
    return amplifier.grade()


def _is_measuring_rate(amplifier: Amplifier) -> bool:
    pace = amplifier.link.pace
    return pace.doubtful and not pace.measured


def describe(amplifier: Amplifier) -> str:
    stream = f"{amplifier.header.name}: {len(amplifier.labels)} channels at {amplifier.sfreq:g} Hz."
    return " ".join([stream, *_warnings(amplifier), *amplifier.layout.notes[:3]])


def _warnings(amplifier: Amplifier) -> list[str]:
    return list(filter(None, [amplifier.link.rate_warning, amplifier.unit_note]))


def check_lines(amplifier: Amplifier, electrodes: Sequence[ElectrodeQuality]) -> list[str]:
    """What to do comes first and good electrodes last, for a terminal that is too short."""
    if not electrodes:
        return [describe(amplifier), amplifier.problem or "Measuring..."]
    width = max(9, *(len(electrode.label[:24]) for electrode in electrodes))
    return [
        describe(amplifier),
        summarise(electrodes),
        *remedies(electrodes),
        "",
        f"{'Electrode':{width}}  {'Grade':8}  {'Signal':>10}  {'Mains':>8}  Reason",
        *(
            f"{e.label[:24]:{width}}  {e.grade:8}  {e.amplitude_uv:7.1f} µV  {e.mains_uv:5.0f} µV  "
            f"{e.reason}".rstrip()
            for e in worst_first(electrodes)
        ),
    ]


def check_document(amplifier: Amplifier, electrodes: Sequence[ElectrodeQuality]) -> dict[str, Any]:
    return {
        "stream": amplifier.header.name,
        "sfreq": amplifier.sfreq,
        "stated_sfreq": amplifier.header.sfreq,
        "warnings": _warnings(amplifier),
        "notes": list(amplifier.layout.notes),
        "summary": summarise(electrodes),
        "channels": [asdict(electrode) for electrode in electrodes],
    }
