"""The marker stream on which our cues go out."""

import socket
from collections.abc import Sequence

from bci_node.lsl.outlets import open_outlet
from bci_node.metadata.cues import CUE_STREAM
from bci_node.metadata.header import parse_header
from bci_node.node.recorder import Recorder


class CueOutlet:
    """Each marker goes to the recorder directly too, so the recording does not depend on LSL."""

    def __init__(self, recorder: Recorder) -> None:
        source_id = f"{CUE_STREAM}@{socket.gethostname()}"
        self._outlet = open_outlet(CUE_STREAM, "Markers", ["cue"], 0, "string", source_id)
        self._header = parse_header(self._outlet.get_info().as_xml())
        self._recorder = recorder

    def send(self, markers: Sequence[str], stamp: float) -> None:
        for marker in markers:
            self._outlet.push_sample([marker], stamp)
            self._recorder.add(self._header, [[marker]], [stamp])

    def close(self) -> None:
        del self._outlet  # pylsl has no other way to close one
