"""A live cued calibration, without its windows."""
