"""A whole calibration session of the simulated person, made much faster than real time."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from bci_node.metadata import cues
from bci_node.metadata.bridges import SIMULATED
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Event, Recording
from bci_node.simulation.head import cap
from bci_node.simulation.person import DEFAULT_SKILL, Person
from bci_node.simulation.script import Cue, cue_script
from bci_node.simulation.tasks import tasks_for

_PAUSE_SECONDS = 2.0


def simulate_session(
    classes: ClassSpec | str = "left,right",
    n_trials: int = 20,
    *,
    channels: int | Sequence[str] = 16,
    sfreq: float = 250.0,
    skill: float = DEFAULT_SKILL,
    seed: int = 0,
    rest_seconds: float = 30.0,
) -> Recording:
    """One run with `n_trials` of each class and then marked rest, cued as a guided calibration is.

    `channels` is a count or standard labels. The defaults match those of the live amplifier, which
    shows the same head with other noise, whatever the two seeds.
    """
    if isinstance(classes, str):
        classes = ClassSpec.parse(classes)
    labels = cap(channels) if isinstance(channels, int) else tuple(channels)
    person = Person(labels, sfreq, skill, seed)
    tasks = list(tasks_for(classes.names).values())
    trials = cue_script(classes, np.random.default_rng(seed))
    script = [Cue(0.0, cues.RUN_START), *islice(trials, 3 * n_trials * len(tasks))]
    script.append(Cue(script[-1].seconds + _PAUSE_SECONDS, cues.RUN_END))
    if rest_seconds:
        script.append(Cue(script[-1].seconds, cues.REST_START))
        script.append(Cue(script[-1].seconds + rest_seconds, cues.REST_END))
    columns = [round(cue.seconds * sfreq) for cue in script]
    data = np.empty((len(labels), columns[-1] + 1), np.float32)
    for cue, start, stop in zip(script, columns, [*columns[1:], data.shape[1]], strict=True):
        person.imagine("rest" if cue.label is None else tasks[cue.label])
        data[:, start:stop] = person.read(stop - start)
    events = (Event(at / sfreq, cue.marker) for cue, at in zip(script, columns, strict=True))
    return Recording(
        Path("simulated person"), data, sfreq, labels, True, tuple(events), notes=(SIMULATED,)
    )
