"""From recordings to the trials, the rest and the filtered signal that a fit learns from."""
