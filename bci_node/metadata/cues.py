"""The cue stream of a guided calibration: a class's name at each cue, and these around it."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

CUE_STREAM = "bci-node-cues"
FEEDBACK_STREAM = "bci-node-feedback"

TRIAL_START = "trial-start"
TRIAL_END = "trial-end"
TRIAL_CANCELLED = "trial-cancelled"
"""Voids the last cue."""
REST_START = "rest-start"
REST_END = "rest-end"
RUN_START = "run-start"
RUN_END = "run-end"

# The same marker twice within this time, from two sources or from a held code, is one cue.
SAME_CUE_SECONDS = 0.25
# A label that comes again sooner than this is resent, and begins no trial.
RESENT_SECONDS = 2.5

# With GDF's codes, for files and programs from elsewhere.
TRIAL_STARTS = (TRIAL_START, "768")
REJECTED_TRIAL = "1023"

PROTOCOL_MARKERS = (
    TRIAL_START,
    TRIAL_END,
    TRIAL_CANCELLED,
    REST_START,
    REST_END,
    RUN_START,
    RUN_END,
)


def protocol_desc(protocol: Mapping[str, Any]) -> dict[str, Any]:
    """What the cue stream's header says of the session, so that any recorder keeps it."""
    return {"bci_node": {"protocol": json.dumps(protocol)}}


def protocol_in(xml: str, markers: Sequence[str]) -> dict[str, Any]:
    """The protocol in a cue stream's header. Without one, the classes are those that were cued."""
    with suppress(ElementTree.ParseError, ValueError, RecursionError):
        text = ElementTree.fromstring(xml.strip()).findtext("desc/bci_node/protocol")
        protocol = json.loads(text or "")
        json.dumps(protocol, allow_nan=False)
        if isinstance(protocol, dict) and isinstance(protocol.get("classes"), str):
            return protocol
    cued = {text for before, text in pairwise(markers) if before == TRIAL_START}
    names = sorted(cued - set(PROTOCOL_MARKERS))
    return {"classes": ",".join(names)} if len(names) > 1 else {}
