"""Runs a recording node at 64 channels and 1 kHz under random faults, and checks its promises.

Exits 1 on a crash, a NaN, a command during a fault, or memory that grows by more than 5 MB.
"""

import argparse
import math
import random
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from pylsl import local_clock

from bci_node.lsl.settings import configure
from bci_node.simulation.head import cap
from scripts.benchmarks.live_rig import (
    Consumer,
    FaultyAmplifier,
    running,
    save_simulated_model,
    wait_until,
)

LABELS, SFREQ = cap(64), 1000
MAX_GROWTH_MB = 5.0
# A window that holds any bad sample is bad.
WINDOW_SECONDS = 1.0
READER = """
import pylsl, time
from bci_node.lsl.settings import configure
configure()
inlets = [pylsl.StreamInlet(s) for s in pylsl.resolve_streams(1.0) if s.name().startswith("soak")]
while True:
    time.sleep(0.05)
    [inlet.pull_chunk() for inlet in inlets]
"""


class Faults:
    """Each public method causes a fault for about `seconds`, and then ends it."""

    SPOIL_THE_SIGNAL = (
        *("stall", "lost_samples", "nan", "infinity", "node_suspended", "killed"),
        *("other_order", "other_unit", "other_rate", "other_device", "missing_channels"),
    )
    LEAVE_IT_USABLE = (
        *("bursts", "stamps_step_back", "foreign_clock"),
        *("dead_electrode", "reader_stops", "full_disk"),
    )

    def __init__(self, node: psutil.Process, reader: psutil.Process, record: Path) -> None:
        self._node, self._reader, self._record = node, reader, record
        self._power = ExitStack()
        self._switch_on()

    def _switch_on(self, labels: tuple[str, ...] = LABELS, sfreq: int = SFREQ, **how: Any) -> None:
        self.close()
        self._amplifier = self._power.enter_context(
            FaultyAmplifier("amplifier", labels, sfreq, **how)
        )

    def close(self) -> None:
        self._power.close()

    def _set(self, seconds: float, **faults: object) -> None:
        before = {name: getattr(self._amplifier, name) for name in faults}
        vars(self._amplifier).update(faults)
        time.sleep(seconds)
        vars(self._amplifier).update(before)

    def _restart(self, seconds: float, **how: Any) -> None:
        self.close()
        time.sleep(seconds)
        self._switch_on(**how)

    def stall(self, seconds: float) -> None:
        self._set(seconds, holding=True)

    def lost_samples(self, seconds: float) -> None:
        self._set(seconds - 0.8, dropping=True)

    def nan(self, seconds: float) -> None:
        self._set(seconds - 0.9, spoilt={random.randrange(64): math.nan})

    def infinity(self, seconds: float) -> None:
        self._set(seconds - 0.9, spoilt=dict.fromkeys(range(64), math.inf))

    def node_suspended(self, seconds: float) -> None:
        _suspend(self._node, seconds)

    def killed(self, seconds: float) -> None:
        self._restart(seconds)

    def other_order(self, seconds: float) -> None:
        self._restart(seconds, reverse=True)

    def other_unit(self, seconds: float) -> None:
        self._restart(seconds, volts=True, unit=random.choice(["volts", ""]))

    def other_rate(self, seconds: float) -> None:
        self._restart(seconds, sfreq=500)

    def other_device(self, seconds: float) -> None:
        self._switch_on(source_id="serial-2")
        time.sleep(seconds + 2)
        self._switch_on()

    def missing_channels(self, seconds: float) -> None:
        self._switch_on(LABELS[:32])
        time.sleep(seconds + 2)
        self._switch_on()

    def bursts(self, seconds: float) -> None:
        self._set(2 * seconds, burst_seconds=0.47)

    def stamps_step_back(self, seconds: float) -> None:
        self._set(seconds, clock_shift=-random.uniform(0.3, 30))

    def foreign_clock(self, seconds: float) -> None:
        self._set(seconds, clock_shift=time.time())

    def dead_electrode(self, seconds: float) -> None:
        self._set(seconds + 10, spoilt={random.randrange(64): 0.0})

    def reader_stops(self, seconds: float) -> None:
        _suspend(self._reader, 2 * seconds)

    def full_disk(self, seconds: float) -> None:
        """A limit on the size of the node's files stands in for it, on Linux only."""
        if sys.platform == "linux":
            before = self._node.rlimit(psutil.RLIMIT_FSIZE)
            self._node.rlimit(psutil.RLIMIT_FSIZE, (self._record.stat().st_size, before[1]))
            time.sleep(seconds)
            self._node.rlimit(psutil.RLIMIT_FSIZE, before)


def _suspend(process: psutil.Process, seconds: float) -> None:
    process.suspend()
    time.sleep(seconds)
    process.resume()


def _real(pid: int) -> psutil.Process:
    """On Windows, a virtual environment's python.exe only starts the real one."""
    process = psutil.Process(pid)
    return (process.children() or [process])[0]


def wait_for_decoding(consumer: Consumer, since: float) -> None:
    wait_until(
        lambda: consumer.control[-1][0][-1] and consumer.control[-1][1] > since,
        what=lambda: f"decoding; the node says {consumer.status}",
    )


def soak(minutes: float, folder: Path) -> bool:
    model, record = save_simulated_model(folder / "soak.bci", 64, 250), folder / "soak.xdf"
    spans: list[tuple[str, float, float]] = []
    megabytes = []
    with ExitStack() as stack:
        command = ("-m", "bci_node", "run", model, "--name=soak", "--record", record)
        process = stack.enter_context(running(*command))
        consumer = stack.enter_context(Consumer("soak"))
        reader = stack.enter_context(running("-c", READER))
        consumer.wait_for("waiting", "No EEG stream")
        node = _real(process.pid)
        faults = Faults(node, _real(reader.pid), record)
        stack.callback(faults.close)
        wait_for_decoding(consumer, 0)
        kinds: list[str] = []
        ends_at = local_clock() + 60 * minutes
        with suppress(KeyboardInterrupt):
            while local_clock() < ends_at:
                time.sleep(random.uniform(2, 6))
                megabytes.append(node.memory_info().rss / 1e6)
                every_kind = [*Faults.SPOIL_THE_SIGNAL, *Faults.LEAVE_IT_USABLE]
                kinds = kinds or random.sample(every_kind, len(every_kind))
                kind, start = kinds.pop(), local_clock()
                getattr(faults, kind)(random.uniform(1, 4))
                spans.append((kind, start, local_clock()))
                wait_for_decoding(consumer, local_clock() + 0.5)
        alive = process.poll() is None
    return report(consumer, spans, megabytes) and alive


def report(consumer: Consumer, spans: list[tuple[str, float, float]], memory: list[float]) -> bool:
    control, stamps, heard_at = map(np.array, zip(*consumer.control, strict=True))
    probabilities = np.array([row for row, _, _ in consumer.probabilities])
    ok, fired = control[:, -1] > 0, np.array([stamp for _, stamp, _ in consumer.commands])
    stalls = np.array([stamp for s, stamp, _ in consumer.statuses if s["state"] == "stalled"])
    rows = defaultdict(list)
    for kind, start, end in spans:
        # The chunk that was under way when the fault began is still good.
        begun, over = start + 0.05, end + WINDOW_SECONDS
        if kind in Faults.SPOIL_THE_SIGNAL:
            noticed = stamps[~ok & (stamps > start)][0]
            back = stamps[ok & (stamps > max(noticed, end))][0]
            n_commands = ((begun < fired) & (fired < over)).sum()
            # A suspended process can say nothing until it is resumed.
            able_at = end if kind == "node_suspended" else start
            rows[kind].append((max(noticed - able_at, 0), back - end, n_commands))
        else:
            rows[kind].append((0, 0, ((start < stalls) & (stalls < over)).sum()))

    print("| Fault | Times | `ok` 0 within, s | Back after, s (median, longest) | Commands |")
    print("|---|---|---|---|---|")
    n_wrong = 0
    for kind in filter(rows.get, Faults.SPOIL_THE_SIGNAL):
        noticed, back, commands = np.array(rows[kind]).T
        n_wrong += commands.sum()
        print(
            f"| {kind} | {len(back)} | {noticed.max():.2f} "
            f"| {np.median(back):.2f}, {back.max():.2f} | {commands.sum():.0f} |"
        )
    print()
    for kind in filter(rows.get, Faults.LEAVE_IT_USABLE):
        n_stalls = sum(row[2] > 0 for row in rows[kind])
        print(f"{kind}: {len(rows[kind])} times, of which {n_stalls} showed as a stall")

    awake = np.ones(len(stamps) - 1, bool)
    for _, start, end in (span for span in spans if span[0] == "node_suspended"):
        awake &= (heard_at[1:] < start) | (heard_at[:-1] > end)
    finite = bool(np.isfinite(control).all() and np.isfinite(probabilities).all())
    growth = max(memory) - memory[0]
    print(f"\n{(stamps[-1] - stamps[0]) / 60:.1f} minutes, {len(spans)} faults")
    print(f"{len(stamps)} updates, all finite: {finite}; {len(fired)} commands")
    print(f"Longest silence while not suspended: {np.diff(heard_at)[awake].max():.2f} s")
    print(f"Oldest update with ok 1, when heard: {(heard_at - stamps)[ok].max():.2f} s")
    by_tenth = " ".join(
        f"{part.max():.1f}" for part in np.array_split(np.array(memory), 10) if len(part)
    )
    print(f"Memory: {memory[0]:.1f} MB before the first fault, then by tenth of the run {by_tenth}")
    return finite and not n_wrong and growth <= MAX_GROWTH_MB


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    random.seed(arguments.seed)
    configure(private=True)
    with tempfile.TemporaryDirectory() as folder:
        passed = soak(arguments.minutes, Path(folder))
    print("Passed." if passed else "FAILED.")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
