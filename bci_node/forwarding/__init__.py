"""`forward`: a node's output as key presses or OSC messages, from a process of its own."""
