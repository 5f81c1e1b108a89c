"""How long each trial's imagery lasts, as far as the recording tells."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bci_node.metadata.markers import marker_key
from bci_node.recordings.recording import Event

_FEEDBACK = "781"
# In GDF's codes: the trial's end, the feedback's (781 + 32768), a hit and a miss.
_ENDS = re.compile(
    r"800|33549|897|898|hit|miss|timeout"
    r"|(trial|feedback|imagery|task)[ _-]?(end|stop)|(end|stop)[ _-]?(of[ _-]?)?trial"
)
_MOST_TRIALS = 0.8
_SOONEST_SECONDS = 0.3
_STEADY_SECONDS = 0.25


def imagery_seconds(events: Sequence[Event], cues: Sequence[Event], usual: float) -> np.ndarray:
    """From each cue to the end of its imagery; NaN where nothing marks that.

    A trial that is won may end before `usual` seconds. But a sign that most trials end far sooner
    marks something else, such as the cue's leaving the screen.
    """
    if not cues:
        return np.empty(0)
    onsets = np.array([cue.onset for cue in cues])
    named = np.full(len(cues), np.nan)
    others: dict[str, dict[int, float]] = defaultdict(dict)
    at_cues = set(onsets.tolist())
    for event in events:
        key, time = marker_key(event.text), event.onset
        lasts = key == _FEEDBACK and event.duration > _SOONEST_SECONDS
        time += event.duration * lasts
        if (trial := int(np.searchsorted(onsets, time - 0.05)) - 1) < 0:
            continue
        delay = time - onsets[trial]
        if (lasts or _ENDS.fullmatch(key)) and delay >= _SOONEST_SECONDS:
            named[trial] = np.fmin(named[trial], delay)
        elif time not in at_cues and delay >= usual - 0.1:
            others[key].setdefault(trial, delay)
    if np.isfinite(named).mean() < _MOST_TRIALS or np.nanmedian(named) < usual / 2:
        named[:] = np.nan
    steady = [
        max(usual, float(np.median(delays)))
        for delays in (list(found.values()) for found in others.values())
        if len(delays) >= _MOST_TRIALS * len(cues)
        and np.ptp(np.percentile(delays, [25, 75])) < _STEADY_SECONDS
    ]
    durations = np.array([cue.duration for cue in cues])
    stated = durations >= (_SOONEST_SECONDS if np.median(durations) >= usual else usual)
    return np.where(stated, durations, np.fmin(named, min(steady, default=np.nan)))
