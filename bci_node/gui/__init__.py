"""The windows. Each one runs outside the node's process."""
