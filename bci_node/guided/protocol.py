"""What a cued session asks of the person: the classes, the number of trials and the timings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from bci_node.errors import InputError
from bci_node.metadata.markers import plain_name

_MOST_TRIALS = 1000
_LONGEST_SECONDS = 3600
_SHORTEST_SECONDS = 0.1

RELAX = "relax"
IDLE_NAMES = ("rest", RELAX, "idle")

_TASKS = {
    "left": "Imagine squeezing and releasing your left hand.",
    "right": "Imagine squeezing and releasing your right hand.",
    "hands": "Imagine squeezing and releasing both hands.",
    "feet": "Imagine curling the toes of both feet.",
    "foot": "Imagine curling your toes.",
    "tongue": "Imagine pressing your tongue against the roof of your mouth.",
    "grasp": "Imagine grasping something with your hand, again and again.",
    **dict.fromkeys(IDLE_NAMES, "Imagine nothing. Keep your eyes open."),
}


@dataclass(frozen=True)
class Protocol:
    """The fields are the keys of a protocol file. The defaults take under ten minutes."""

    classes: str = "left,right"  # as for --classes
    trials: int = 30  # of each class, over all runs
    relax_trials: int | None = None  # in all; `Plan.n_relax` has the default
    warm_up_trials: int = 1  # of each class and of relax, before the first run; they do not count
    runs: int = 3
    ready_seconds: float = 3.0  # before each run, and after a pause
    cross_seconds: float = 1.0
    cue_seconds: float = 1.0
    imagery_seconds: float = 2.5  # follows the cue; the person imagines through both
    pause_seconds: tuple[float, float] = (1.5, 2.5)
    rest_seconds: float = 45.0  # in all: each run ends with its share
    break_seconds: float = 20.0
    feedback: bool = True
    tones: bool = False
    seed: int | None = None
    instructions: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _require("trials", self.trials, 1, _MOST_TRIALS)
        _require("relax_trials", self.relax_trials or 0, 0, _MOST_TRIALS)
        _require("warm_up_trials", self.warm_up_trials, 0, _MOST_TRIALS)
        _require("runs", self.runs, 1, _MOST_TRIALS)
        if self.runs > self.trials:
            raise InputError(f"{self.trials} trials of each class cannot fill {self.runs} runs.")
        for name in ("cross_seconds", "cue_seconds", "imagery_seconds"):
            _require(name, getattr(self, name), _SHORTEST_SECONDS, _LONGEST_SECONDS)
        for name in ("ready_seconds", "rest_seconds", "break_seconds"):
            _require(name, getattr(self, name), 0, _LONGEST_SECONDS)
        shortest, longest = self.pause_seconds
        _require("pause_seconds", shortest, _SHORTEST_SECONDS, _LONGEST_SECONDS)
        _require("the longest of pause_seconds", longest, shortest, _LONGEST_SECONDS)
        if self.seed is not None and self.seed < 0:
            raise InputError(f"seed is {self.seed}, but cannot be negative.")

    def task(self, name: str) -> str:
        """What the person is told to do for a class."""
        own = {key.casefold(): text for key, text in self.instructions.items()}
        usual = _TASKS.get(plain_name(name), f"Imagine the movement agreed for “{name}”.")
        return own.get(name.casefold(), usual)


def _require(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise InputError(f"{name} is {value:g}, but must be from {lowest:g} to {highest:g}.")


def minutes_and_seconds(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(math.ceil(max(seconds, 0)), 60))


# For the demo: about two minutes, which is enough for the simulated person only.
SHORT = Protocol(
    trials=10,
    runs=2,
    cross_seconds=0.5,
    imagery_seconds=1.6,
    pause_seconds=(0.6, 1.0),
    rest_seconds=20,
    break_seconds=6,
)
