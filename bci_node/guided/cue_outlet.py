"""The streams on which our cues, and the feedback that was shown, go out."""

import math
import socket
from collections.abc import Mapping, Sequence
from typing import Any

from bci_node.lsl.outlets import open_outlet
from bci_node.metadata.cues import CUE_STREAM, FEEDBACK_STREAM, protocol_desc
from bci_node.metadata.header import parse_header
from bci_node.node.recorder import Recorder


class CueOutlet:
    """Each marker goes to the recorder directly too, so the recording does not depend on LSL."""

    def __init__(self, recorder: Recorder, protocol: Mapping[str, Any]) -> None:
        source_id, desc = f"{CUE_STREAM}@{socket.gethostname()}", protocol_desc(protocol)
        self._outlet = open_outlet(CUE_STREAM, "Markers", ["cue"], 0, "string", source_id, desc)
        self._header = parse_header(self._outlet.get_info().as_xml())
        self._recorder = recorder

    def send(self, markers: Sequence[str], stamp: float) -> None:
        for marker in markers:
            self._outlet.push_sample([marker], stamp)
            self._recorder.add(self._header, [[marker]], [stamp])

    def close(self) -> None:
        del self._outlet  # pylsl has no other way to close one


class FeedbackOutlet:
    """A sample whenever the feedback changes: the bar, and a trial's result. NaN is not shown."""

    def __init__(self, recorder: Recorder) -> None:
        source_id, columns = f"{FEEDBACK_STREAM}@{socket.gethostname()}", ["bar", "recognised"]
        self._outlet = open_outlet(FEEDBACK_STREAM, "Feedback", columns, 0, "float32", source_id)
        self._header = parse_header(self._outlet.get_info().as_xml())
        self._recorder = recorder
        self._shown: tuple[float | None, bool | None] = None, None

    def send(self, bar: float | None, recognised: bool | None, stamp: float) -> None:
        if (bar, recognised) != self._shown:
            self._shown = bar, recognised
            row = [math.nan if value is None else float(value) for value in self._shown]
            self._outlet.push_sample(row, stamp)
            self._recorder.add(self._header, [row], [stamp])

    def close(self) -> None:
        del self._outlet
