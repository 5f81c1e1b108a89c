"""A model over many days: its recordings, options and history, and adding to it."""
