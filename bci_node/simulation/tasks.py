"""What the simulated person can imagine, and which class names stand for each movement."""

from collections.abc import Sequence

from bci_node.errors import InputError
from bci_node.metadata.markers import plain_name

# The motor areas lie under these: the right hand's, the feet's and the left hand's.
AREAS = ("C3", "Cz", "C4")

# How far each area's rhythms give way. Below 0 they grow, as they do around an active area.
TASKS = {
    "left": (0.1, 0.0, 1.0),
    "right": (1.0, 0.0, 0.1),
    "feet": (-0.2, 1.0, -0.2),
    "hands": (1.0, -0.2, 1.0),
    "tongue": (-0.8, -0.4, -0.8),
    "rest": (0.0, 0.0, 0.0),
}
_OTHER_NAMES = {
    "foot": "feet",
    "fists": "hands",
    "both": "hands",
    "grasp": "right",
    "relax": "rest",
    "idle": "rest",
    "769": "left",
    "770": "right",
    "771": "feet",
    "772": "tongue",
}


def task_called(name: str) -> str | None:
    """The task that a name such as `Left hand`, `both_feet` or `769` means, if any."""
    key = plain_name(name)
    return key if key in TASKS else _OTHER_NAMES.get(key)


def tasks_for(names: Sequence[str]) -> dict[str, str]:
    """A task for each class. A name that means nothing to the person takes an unused movement."""
    meant = {name: task_called(name) for name in names}
    spare = [task for task in TASKS if task != "rest" and task not in meant.values()]
    if sum(task is None for task in meant.values()) > len(spare):
        raise InputError(
            f"The simulated person knows only {len(TASKS)} tasks: {', '.join(TASKS)}. "
            "Give fewer classes."
        )
    return {name: task or spare.pop(0) for name, task in meant.items()}
