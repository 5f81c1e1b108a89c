"""Steering a running node, from another process."""

import time
import uuid
from dataclasses import replace
from typing import Self

from pylsl import StreamInfo, StreamOutlet, local_clock

from bci_node.lsl.outlets import open_outlet
from bci_node.metadata.header import StreamHeader, parse_header
from bci_node.metadata.layout import REQUESTS_SUFFIX

MAX_REQUEST_BYTES = 256


def own_header(name: str) -> StreamHeader:
    """For recording the requests that come from inside a node's process, on no stream."""
    stream = name + REQUESTS_SUFFIX
    info = StreamInfo(stream, "Requests", 1, 0.0, "string", f"{stream}/own")
    return replace(parse_header(info.as_xml()), uid=info.source_id())


class RequestSender:
    """An outlet `NAME-requests`, which the node of that name finds by itself.

    A recorder is a listener too, so only the node's status shows that a request took effect.
    Stay open until it does: closing loses what has not gone out.
    """

    def __init__(self, name: str = "bci-node") -> None:
        self.stamp = 0.0
        """That of the last request, by which the status names it."""
        stream = name + REQUESTS_SUFFIX
        # An id of its own, so that the node never takes one sender for another's return.
        self._outlet: StreamOutlet | None = open_outlet(
            stream, "Requests", ["request"], 0.0, "string", f"{stream}/{uuid.uuid4().hex}"
        )

    @property
    def connected(self) -> bool:
        return self._outlet is not None and bool(self._outlet.have_consumers())

    def send(self, request: str, timeout: float = 0.0) -> bool:
        """Wait up to `timeout` seconds for a listener; returns whether there was one to send to.

        Nothing is kept for a later listener, and the stamp is the time of sending.
        """
        deadline = time.monotonic() + timeout
        while self._outlet is not None:
            if self.connected:
                self.stamp = local_clock()
                self._outlet.push_sample([request], self.stamp)
                return True
            if time.monotonic() >= deadline:
                break
            time.sleep(0.02)  # liblsl's own wait would hold back Ctrl-C.
        return False

    def close(self) -> None:
        self._outlet = None  # pylsl has no other way to close an outlet.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
