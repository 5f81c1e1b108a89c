"""The cue stream of a guided calibration: a class's name at each cue, and these around it."""

CUE_STREAM = "bci-node-cues"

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

REJECTED_TRIAL = "1023"
"""GDF's code, in files from elsewhere."""

PROTOCOL_MARKERS = (
    TRIAL_START,
    TRIAL_END,
    TRIAL_CANCELLED,
    REST_START,
    REST_END,
    RUN_START,
    RUN_END,
)
