"""How well a decoder does: accuracy, commands, and methods side by side."""
