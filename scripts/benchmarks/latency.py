"""How long a probability takes, from the push of a 40 ms chunk to a consumer, and what it costs.

The sender, each contender and its consumer are separate processes, over real LSL on loopback.
Contenders take turns, and are suspended in between, so that all meet the same background noise.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
from pylsl import local_clock

from bci_node.lsl.outlets import open_outlet
from bci_node.lsl.settings import SETTINGS, configure
from bci_node.simulation.head import cap
from bci_node.simulation.person import Person
from scripts.benchmarks.live_rig import CHUNK_SECONDS, running, save_simulated_model, wait_until

SIZES = ("16x256", "64x1000", "128x5000")
CONTENDERS = ("relay", "csp", "auto", "peer")
# `auto`, with these requests just before each chunk. Add one at a time: LSL has only 32 ports.
STEERED = {"asked": [["false-rate 2"]], "flooded": [["nonsense"]] * 400}
PARTS = Path(__file__).with_name("latency_parts.py")
WARM_UP_SECONDS = 2.5
TURN_SECONDS = 4.0


class Contender:
    def __init__(self, kind: str, n_channels: int, sfreq: int, folder: Path, stack: ExitStack):
        self.kind, name = kind, f"bench-{kind}"
        channels = [{"label": label, "type": "eeg", "unit": "uV"} for label in cap(n_channels)]
        self._outlet = open_outlet(f"{name}-eeg", "EEG", channels, sfreq, "float32", f"{name}-eeg")
        stack.callback(delattr, self, "_outlet")
        # As on a user's computer, nothing limits the node's threads but the node.
        environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
        command: tuple[object, ...] = (PARTS, kind, name)
        if kind == "peer":  # It has a liblsl of its own, and does best on one thread.
            (config := folder / "lsl_api.cfg").write_text(SETTINGS["private"], "utf-8")
            environment = {"LSLAPICFG": str(config), **environment, "OPENBLAS_NUM_THREADS": "1"}
        elif kind != "relay":
            model = model_file(folder, n_channels, sfreq, "auto" if kind in STEERED else kind)
            command = ("-m", "bci_node", "run", model, "--stream", f"{name}-eeg", "--name", name)
        self._process = psutil.Process(stack.enter_context(running(*command, env=environment)).pid)
        self._heard = folder / f"{kind}.txt"
        output = stack.enter_context(self._heard.open("w"))
        stack.enter_context(running(PARTS, "consumer", name, stdout=output))
        wait_until(lambda: self._heard.stat().st_size and self._outlet.have_consumers(), 120, kind)
        if kind in STEERED:
            self._sender = open_outlet(f"{name}-requests", "Requests", [""], 0, "string", name)
            stack.callback(delattr, self, "_sender")
            wait_until(self._sender.have_consumers, 120, "the node to hear requests")
        if kind == "peer":
            time.sleep(3.0)  # It connects before it fits.
        self._turns: list[tuple[float, float]] = []
        self._cpu_seconds = self.megabytes = 0.0
        self._each("suspend")

    def _each(self, method: str) -> list:
        """On Windows, a virtual environment's python.exe only starts the real one."""
        family = (self._process, *self._process.children(recursive=True))
        return [getattr(process, method)() for process in family]

    def _cpu(self) -> float:
        return sum(times.user + times.system for times in self._each("cpu_times"))

    def take_turn(self, chunks: np.ndarray, period: float) -> None:
        self._each("resume")
        n_warm_up, due_at = round(WARM_UP_SECONDS / period), local_clock()
        for index, chunk in enumerate(chunks):
            if index == n_warm_up:
                start, cpu = local_clock(), self._cpu()
            due_at += period
            time.sleep(max(due_at - local_clock(), 0))
            if self.kind in STEERED:
                self._sender.push_chunk(STEERED[self.kind])
            self._outlet.push_chunk(chunk, local_clock())
        time.sleep(period)
        if self._process.status() == psutil.STATUS_ZOMBIE:
            raise SystemExit(f"{self.kind} has ended, so its figures would mean nothing.")
        self._turns.append((start, local_clock()))
        self._cpu_seconds += self._cpu() - cpu
        self.megabytes = max(memory.rss for memory in self._each("memory_info")) / 1e6
        self._each("suspend")

    @property
    def cpu_percent(self) -> float:
        return 100 * self._cpu_seconds / sum(end - start for start, end in self._turns)

    def delays_ms(self) -> np.ndarray:
        stamps, heard_at = np.loadtxt(self._heard, skiprows=1, ndmin=2).T
        timed = np.any([(start < stamps) & (stamps < end) for start, end in self._turns], axis=0)
        return 1000 * (heard_at - stamps)[timed]


def model_file(folder: Path, n_channels: int, sfreq: int, method: str) -> Path:
    """A model runs at any rate, so a slow recording spares time and memory here."""
    path = folder / f"{method}-{n_channels}.bci"
    if not path.exists():
        save_simulated_model(path, n_channels, 256 if sfreq == 256 else 250, method)
    return path


def compare(size: str, kinds: list[str], n_rounds: int, folder: Path) -> None:
    n_channels, sfreq = map(int, size.split("x"))
    n_chunk = round(CHUNK_SECONDS * sfreq)
    n_chunks = round((WARM_UP_SECONDS + TURN_SECONDS) * sfreq / n_chunk)
    signal = Person(cap(n_channels), sfreq, seed=1).read(n_chunks * n_chunk)
    chunks = np.ascontiguousarray(signal.T, "float32").reshape(n_chunks, n_chunk, n_channels)
    with ExitStack() as stack:
        contenders = [Contender(kind, n_channels, sfreq, folder, stack) for kind in kinds]
        for _ in range(n_rounds):
            for contender in contenders:
                contender.take_turn(chunks, n_chunk / sfreq)
    floor = np.median(contenders[0].delays_ms())
    for contender in contenders:
        delays = contender.delays_ms()
        median, p99 = np.percentile(delays, [50, 99])
        print(
            f"| {size} | {contender.kind} | {median:.2f} | {median / floor:.2f} | {p99:.2f} "
            f"| {contender.cpu_percent:.1f} | {contender.megabytes:.0f} | {len(delays)} |",
            flush=True,
        )


def start_seconds(*arguments: object) -> float:
    """The median time to a command's first line, which `run` prints once its streams are open."""
    times = []
    for _ in range(7):
        start = time.perf_counter()
        with running("-m", "bci_node", *arguments, stdout=subprocess.PIPE) as process:
            assert process.stdout and process.stdout.readline()
            times.append(time.perf_counter() - start)
    return statistics.median(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", default=SIZES, metavar="CHANNELSxHZ")
    parser.add_argument(
        "--only", nargs="+", default=CONTENDERS[1:], choices=[*CONTENDERS[1:], *STEERED]
    )
    parser.add_argument("--rounds", type=int, default=6)
    arguments = parser.parse_args()
    configure(private=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print("| Size | Contender | Median, ms | x relay | 99th, ms | CPU, % | Memory, MB | n |")
        print("|---|---|---|---|---|---|---|---|")
        for size in arguments.sizes:
            compare(size, ["relay", *arguments.only], arguments.rounds, folder)
        for model in sorted(folder.glob("*.bci"))[:1]:
            print(f"\n`run` opens its streams in {start_seconds('run', model):.2f} s.")
        print(f"`--help` takes {start_seconds('--help'):.2f} s.")


if __name__ == "__main__":
    main()
