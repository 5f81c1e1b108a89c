"""A bench for a running node: an amplifier that fails on request, and a plain pylsl consumer.

The soak, the benchmarks and the tests share it. Choose liblsl's settings before using it.
"""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
import pylsl
from pylsl import local_clock
from pylsl.util import LostError

from bci_node.lsl.outlets import open_outlet
from bci_node.simulation.person import Person

CHUNK_SECONDS = 0.04
TASK_SECONDS = 3.0


def wait_until(condition: Callable[[], Any], seconds: float = 30.0, what: object = "") -> Any:
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting: {what() if callable(what) else what}")
        time.sleep(0.02)
    return result


def save_simulated_model(path: Path, channels: int, sfreq: float, method: str = "auto") -> Path:
    from bci_node.decoding.model_file import save_model
    from bci_node.metadata.markers import ClassSpec
    from bci_node.simulation.session import simulate_session
    from bci_node.training.fitting.fit import fit_model
    from bci_node.training.settings import FitSettings

    classes = ClassSpec.parse("left,right")
    session = simulate_session(classes, channels=channels, sfreq=sfreq, skill=1.0)
    save_model(fit_model([session], classes, FitSettings(method=method)).model, path)
    return path


@contextmanager
def running(*command: object, **options: Any) -> Iterator["subprocess.Popen[str]"]:
    """A Python process that is killed at the end, if it is still there."""
    options.setdefault("stdout", subprocess.DEVNULL)
    with subprocess.Popen([sys.executable, *map(str, command)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


class _Worker:
    """Calls `_work` on a thread for as long as the `with` block lasts."""

    def __enter__(self) -> Self:
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._thread.join()

    def _work(self) -> None:
        raise NotImplementedError


class FaultyAmplifier(_Worker):
    """An expert who imagines left and right by turns, so that commands keep firing.

    Set an attribute to cause a fault:
    - `holding`: samples pile up, and go out together afterwards;
    - `dropping`: samples are lost;
    - `burst_seconds`: samples go out only this often;
    - `stamp_on_arrival`: each sample is stamped as it goes out, not as it was taken;
    - `clock_shift`: added to the stamps;
    - `spoilt`: columns, and the value that replaces theirs.
    """

    def __init__(
        self,
        name: str,
        labels: Sequence[str],
        sfreq: float,
        *,
        reverse: bool = False,
        volts: bool = False,
        unit: str | None = None,
        source_id: str = "serial-1",
        stated_sfreq: float | None = None,
    ) -> None:
        self.holding = self.dropping = self.stamp_on_arrival = False
        self.burst_seconds = self.clock_shift = 0.0
        self.spoilt: dict[int, float] = {}
        self.tasks: list[tuple[str, float]] = []
        self._sfreq, self._gain = sfreq, 1e-6 if volts else 1.0
        self._order = slice(None, None, -1 if reverse else 1)
        self._person = Person(labels, sfreq, skill=1.0, seed=1)
        unit = ("volts" if volts else "microvolts") if unit is None else unit
        channels = [{"label": label, "unit": unit} for label in labels[self._order]]
        self._outlet = open_outlet(
            name, "EEG", channels, stated_sfreq or sfreq, "float32", source_id
        )
        self._markers = open_outlet(f"{name}-cues", "Markers", [""], 0, "string", f"{source_id}-m")

    def _work(self) -> None:
        n_chunk = round(CHUNK_SECONDS * self._sfreq)
        taken_at = sent_at = local_clock()
        waiting: list[tuple[np.ndarray, float]] = []
        while True:
            if not self.tasks or taken_at - self.tasks[-1][1] >= TASK_SECONDS:
                task = ("left", "right")[len(self.tasks) % 2]
                self._person.imagine(task)
                self._markers.push_sample([task], taken_at + self.clock_shift)
                self.tasks.append((task, taken_at))
            rows = self._person.read(n_chunk)[self._order].T * self._gain
            taken_at += n_chunk / self._sfreq
            if self._closed.wait(max(taken_at - local_clock(), 0)):
                break
            for column, value in self.spoilt.items():
                rows[:, column] = value
            if not self.dropping:
                waiting.append((rows, taken_at))
            if waiting and not self.holding and taken_at - sent_at >= self.burst_seconds:
                for rows, stamp in waiting:
                    self._push(rows, stamp)
                waiting, sent_at = [], taken_at
        del self._outlet, self._markers

    def _push(self, rows: np.ndarray, stamp: float) -> None:
        if self.stamp_on_arrival:
            for row in rows:
                self._outlet.push_chunk(row, local_clock() + self.clock_shift)
        else:
            self._outlet.push_chunk(rows, stamp + self.clock_shift)


class Consumer(_Worker):
    """Hears a node's four streams as a game would. Each entry is (values, stamp, heard_at)."""

    def __init__(self, name: str) -> None:
        self.probabilities: list[tuple[list[float], float, float]] = []
        self.control: list[tuple[list[float], float, float]] = []
        self.commands: list[tuple[str, float, float]] = []
        self.statuses: list[tuple[dict[str, Any], float, float]] = []
        names = [name + suffix for suffix in ("", "-control", "-commands", "-status")]

        def find() -> list[pylsl.StreamInfo]:
            found = {info.name(): info for info in pylsl.resolve_streams(0.6)}
            return [found[name] for name in names] if set(names) <= set(found) else []

        infos = wait_until(find, what=f"the streams of {name}")
        self.inlets = [pylsl.StreamInlet(info) for info in infos]
        self.infos = [inlet.info(30) for inlet in self.inlets]
        for inlet in self.inlets:
            inlet.open_stream(30)

    @property
    def status(self) -> dict[str, Any]:
        return self.statuses[-1][0] if self.statuses else {}

    def wait_for(self, state: str, saying: str = "", since: float | None = None) -> dict[str, Any]:
        """The first status of this state, and with these words, from now or from `since` on."""
        start = local_clock() if since is None else since

        def find() -> dict[str, Any] | None:
            recent = (status for status, stamp, _ in self.statuses[-500:] if stamp >= start)
            return next((s for s in recent if s["state"] == state and saying in str(s)), None)

        return dict(wait_until(find, what=lambda: f"{state} {saying!r}; it says {self.status}"))

    def _work(self) -> None:
        kinds: list[tuple[list[Any], Callable[[list[Any]], Any]]] = [
            (self.probabilities, list),
            (self.control, list),
            (self.commands, lambda row: row[0]),
            (self.statuses, lambda row: json.loads(row[0])),
        ]
        while not self._closed.wait(0.01):
            for inlet, (heard, read) in zip(self.inlets, kinds, strict=True):
                try:
                    rows, stamps = inlet.pull_chunk(max_samples=256)
                except LostError:
                    continue
                now = local_clock()
                heard += [(read(row), stamp, now) for row, stamp in zip(rows, stamps, strict=True)]
        self.inlets = []
