"""Amplifier, node and consumer on three hosts, with each link cut and restored. Linux, as root.

Each host is a network namespace with a name and a clock of its own. Their switch is in a fourth,
so no packet can reach a real network, and all of it vanishes with these processes.
"""

import json
import os
import queue
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pylsl

from scripts.benchmarks.live_rig import save_simulated_model

MODULE = "scripts.benchmarks.three_hosts"

HOSTS = ("amplifier", "node", "game")
CUT_SECONDS = 10


def ip(*words: object) -> None:
    subprocess.run(["ip", *map(str, words)], check=True)


@contextmanager
def host(name: str, *arguments: object, stdout: int = subprocess.DEVNULL) -> Iterator[Any]:
    """Run Python on a new host, which is plugged into the switch's port `name`."""
    number = HOSTS.index(name) + 1
    boot = (
        f"echo >&2; read plugged; hostname {name}; ip link set lo up; ip link set eth0 up; "
        f"ip address add 192.0.2.{number}/24 broadcast + dev eth0; ip route add default dev eth0; "
        f"exec {shlex.join([sys.executable, *map(str, arguments)])}"
    )
    apart = ["--net", "--uts", "--time", f"--monotonic={1000 * number}", "--fork", "--kill-child"]
    environment = {key: value for key, value in os.environ.items() if "LSL" not in key}
    with subprocess.Popen(
        ["unshare", *apart, "sh", "-ec", boot],
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=subprocess.PIPE,
        env=environment,
        text=True,
    ) as process:
        try:
            assert process.stdin and process.stderr
            if complaint := process.stderr.readline().strip():
                sys.exit(complaint)
            ip("link", "add", name, "type", "veth", "peer", "name", "eth0", "netns", process.pid)
            ip("link", "set", name, "master", "switch", "up")
            print(file=process.stdin, flush=True)
            yield process
        finally:
            subprocess.run(["ip", "link", "delete", name], check=False)
            process.kill()


def game() -> None:
    """A consumer with liblsl's default settings. Prints each control sample's news as JSON."""
    control, status = (
        pylsl.StreamInlet(pylsl.resolve_byprop("name", f"bci-node-{name}")[0])
        for name in ("control", "status")
    )
    control.time_correction()
    said: dict[str, Any] = {}
    while True:
        row, stamp = control.pull_sample()
        age = pylsl.local_clock() - stamp - control.time_correction()
        for (text,) in status.pull_chunk()[0]:
            said = json.loads(text)
        print(json.dumps({**said, "ok": row[-1], "command": row[-2], "age": age}), flush=True)


class Ear:
    """What the game prints, timed on our clock."""

    def __init__(self, process: Any) -> None:
        self._lines: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._read, args=(process.stdout,), daemon=True).start()

    def _read(self, lines: Iterator[str]) -> None:
        for line in lines:
            self._lines.put(json.loads(line) | {"at": time.monotonic()})

    def until(self, condition: Callable[[dict[str, Any]], Any]) -> list[dict[str, Any]]:
        """All that is heard up to the first sample that meets the condition."""
        deadline, heard = time.monotonic() + 60, [self._lines.get(timeout=60)]
        while not condition(heard[-1]):
            if time.monotonic() > deadline:
                sys.exit(f"FAILED. The node says: {heard[-1]}")
            heard.append(self._lines.get(timeout=60))
        return heard

    def during(self, seconds: float) -> list[dict[str, Any]]:
        end = time.monotonic() + seconds
        return self.until(lambda sample: sample["at"] > end)


def cut_amplifier(ear: Ear) -> bool:
    ip("link", "set", "amplifier", "nomaster")
    cut_at, heard = time.monotonic(), ear.during(CUT_SECONDS)
    ip("link", "set", "amplifier", "master", "switch")
    restored_at = time.monotonic()
    noticed_at = next(sample["at"] for sample in heard if not sample["ok"])
    heard += ear.until(lambda sample: sample["ok"])
    n_commands = sum(bool(s["command"]) for s in heard[:-1] if s["at"] > cut_at + 0.1)
    print(
        f"Amplifier's link cut for {CUT_SECONDS} s: ok 0 after {noticed_at - cut_at:.2f} s, "
        f"{n_commands} commands, decoding {heard[-1]['at'] - restored_at:.1f} s after it was "
        f"restored, on signal {1000 * heard[-1]['age']:.0f} ms old."
    )
    return not n_commands


def cut_game(ear: Ear) -> bool:
    stalls = ear.during(2)[-1]["stalls"]
    ip("link", "set", "game", "nomaster")
    time.sleep(CUT_SECONDS)
    ip("link", "set", "game", "master", "switch")
    restored_at = time.monotonic()
    heard = ear.until(lambda sample: sample["at"] > restored_at and sample["age"] < 0.5)
    n_stalls = ear.during(2)[-1]["stalls"] - stalls
    print(
        f"Game's link cut for {CUT_SECONDS} s: {n_stalls} stalls of the node, up to date "
        f"{heard[-1]['at'] - restored_at:.1f} s after it was restored, having first received "
        f"samples up to {max(sample['age'] for sample in heard):.1f} s old."
    )
    return not n_stalls


def switch(model: str) -> None:
    ip("link", "add", "switch", "up", "type", "bridge", "mcast_snooping", 0)
    run, listen = ("-m", "bci_node", "run", model), ("-m", MODULE, "game")
    with host("amplifier", "-m", "bci_node", "simulate"):
        with host("node", *run), host("game", *listen, stdout=subprocess.PIPE) as process:
            reason = Ear(process).during(6)[-1]["reason"]
            print(f"Without --network the game finds the node, which says: {reason}")
        with ExitStack() as stack:
            stack.enter_context(host("node", *run, "--network"))
            ear = Ear(stack.enter_context(host("game", *listen, stdout=subprocess.PIPE)))
            ear.until(lambda sample: sample["ok"])
            heard = ear.during(10)
            ages = sorted(1000 * sample["age"] for sample in heard if sample["ok"])
            print(
                f"With --network, a decision reaches the game {ages[len(ages) // 2]:.1f} ms after "
                f"its newest sample (median). Warnings: {heard[-1]['warnings'] or 'none'}."
            )
            passed = cut_amplifier(ear) & cut_game(ear) & ("--network" in reason)
    print("Passed." if passed else "FAILED.")
    sys.exit(not passed)


def main() -> None:
    match sys.argv[1:]:
        case ["game"]:
            game()
        case ["switch", model]:
            switch(model)
        case []:
            with tempfile.TemporaryDirectory() as folder:
                path = save_simulated_model(Path(folder) / "person.bci", 16, 250)
                command = ["unshare", "--net", sys.executable, "-m", MODULE, "switch", str(path)]
                sys.exit(subprocess.call(command))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
