"""A node's real streams, carrying what a test dictates instead of what a decoder says."""

import threading
from typing import Self

from pylsl import local_clock

from bci_node.node.loop import NodeSettings
from bci_node.node.outputs import Outputs
from tests.support.node import unique_name


class ScriptedNode:
    """Sends its attributes 25 times a second. `command` is sent once, and `lag` ages the stamps."""

    def __init__(self, model, name=None):
        self.name = name or unique_name()
        n_classes = len(model.classes)
        self.probabilities, self.evidence = [1 / n_classes] * n_classes, [0.0] * n_classes
        self.command, self.ok, self.silent, self.lag = 0, True, False, 0.0
        self.status = {"state": "decoding", "reason": "", "gaps": 0, "stalls": 0}
        self._outputs = Outputs(self.name, model, NodeSettings().overrides)
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._closed.set()
        self._thread.join()
        self._outputs.close()

    def _send(self):
        while not self._closed.wait(0.04):
            if not self.silent:
                at, command = local_clock() - self.lag, self.command
                self._outputs.publish(self.probabilities, self.evidence, command, self.ok, at)
                self._outputs.publish_status(self.status, at)
                if command:
                    self.command = 0
