"""A simulated person and amplifier, and the replay of recordings."""
