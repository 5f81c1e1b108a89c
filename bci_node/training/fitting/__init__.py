"""Fitting a model, and setting its probabilities and thresholds out of fold."""
