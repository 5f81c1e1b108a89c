"""The time and memory of reading a recording that is text.

python -m scripts.benchmarks.text_reading

The tables have a time column, 16 channels at 250 Hz and a label on every row. The peer is
numpy.loadtxt, which reads only their numbers. Each figure is that of a whole Python process.
"""

import io
import tempfile
from pathlib import Path

import numpy as np

from scripts.benchmarks.offline import measure

SFREQ, N_CHANNELS = 250, 16
OURS = """
import sys
from bci_node.recordings.read import read_recording
assert read_recording(sys.argv[1]).data.shape == (16, int(sys.argv[2]))
"""
PEER = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1, usecols=range(17))"


def write_table(path: Path, minutes: int) -> None:
    minute = io.StringIO()
    np.savetxt(
        minute, np.random.default_rng(0).normal(0, 20, (60 * SFREQ, N_CHANNELS)), "%.4f", ","
    )
    labels = np.repeat(["rest", "left", "rest", "right"] * 3, 5 * SFREQ).tolist()
    rows = list(zip(minute.getvalue().splitlines(), labels, strict=True))
    with path.open("w") as file:
        file.write(",".join(["time", *(f"Ch{k + 1}" for k in range(N_CHANNELS)), "label\n"]))
        for start in range(0, minutes * len(rows), len(rows)):
            file.writelines(f"{i / SFREQ:.3f},{a},{b}\n" for i, (a, b) in enumerate(rows, start))


def main() -> None:
    seconds = {}
    for hours in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            write_table(path := Path(folder, "table.csv"), 60 * hours)
            seconds[hours], megabytes = measure("-c", OURS, path, hours * 3600 * SFREQ)
            peer_seconds, peer_megabytes = measure("-c", PEER, path)
            print(
                f"{hours} h, {path.stat().st_size / 1e6:.0f} MB: {seconds[hours]:.1f} s and "
                f"{megabytes:.0f} MB; loadtxt {peer_seconds:.1f} s and {peer_megabytes:.0f} MB; "
                f"{seconds[hours] / peer_seconds:.2f} times its time"
            )
    print(f"Ten times the length takes {seconds[10] / seconds[1]:.1f} times as long.")


if __name__ == "__main__":
    main()
