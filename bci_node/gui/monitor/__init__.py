"""The monitor: a window that only listens to a node, its amplifier and any cues."""
