"""Faults of EDF and BDF files that MNE would pass over in silence."""

import re
from pathlib import Path

from bci_node.errors import InputError


def check_edf(path: Path) -> None:
    """Refuse a file that is cut short, or whose records do not follow each other in time."""
    with path.open("rb") as file:
        head = file.read(256)
        try:
            n_records, seconds = int(head[236:244]), float(head[244:252])
            n_signals = max(int(head[252:256]), 0)
            signals = file.read(256 * n_signals)
            counts = signals[216 * n_signals : 224 * n_signals]
            width = 3 if head[:1] == b"\xff" else 2
            sizes = [width * int(counts[8 * i : 8 * i + 8]) for i in range(n_signals)]
            present = (path.stat().st_size - file.tell()) // sum(sizes)
        except (ValueError, ZeroDivisionError):
            return  # MNE forgives some odd headers, and reports the others
        if present < n_records:
            raise InputError(
                f"It is cut short: its header promises {n_records * seconds:g} s, and it holds "
                f"{present * seconds:g} s. Copy or export it again."
            )
        notes = signals[: 16 * n_signals].find(b"DF Annotations") // 16
        if head[193:197] != b"DF+D" or notes < 0 or present < 2 or min(sizes) < 0:
            return
        starts = []
        for record in (0, present - 1):
            file.seek(256 * (n_signals + 1) + record * sum(sizes) + sum(sizes[:notes]))
            if onset := re.match(rb"[+-][0-9]+(\.[0-9]+)?", file.read(32)):
                starts.append(float(onset[0]))
    if len(starts) == 2 and (paused := starts[1] - starts[0] - (present - 1) * seconds) > 0.01:
        raise InputError(
            f"It is a discontinuous EDF+ file, with {paused:g} s of pauses, so its cues would "
            "land on the wrong samples. Export each stretch as a continuous file (EDF+C)."
        )
