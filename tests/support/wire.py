"""Both ends of the wire: recording a simulated bridge, and decoding a stream in this process."""

import threading
from contextlib import contextmanager

import numpy as np

from bci_node.node.loop import Node, NodeSettings
from bci_node.recordings.xdf_writer import XdfWriter
from bci_node.simulation.sender import Sender
from tests.support.node import unique_name


def headers(streams):
    """Each stream's XML, as liblsl itself writes it."""
    outlets = Sender(streams).outlets
    return {stream: outlet.get_info().as_xml() for stream, outlet in outlets.items()}


def sent(amplifier, seconds):
    """Each stream's rows and stamps."""
    packets = {stream: [] for stream in amplifier.streams}
    while amplifier.due_seconds < seconds:
        for packet in amplifier.chunk():
            packets[packet.stream].append(packet)
    return {
        stream: (np.vstack([p.rows for p in own]), np.concatenate([p.stamps for p in own]))
        for stream, own in packets.items()
    }


def record(amplifier, path, seconds):
    """What a recorder would have written, with no waiting."""
    xml = headers(amplifier.streams)
    with XdfWriter(path) as writer:
        for stream, (rows, stamps) in sent(amplifier, seconds).items():
            writer.write(writer.add_stream(xml[stream]), rows, 1000 + stamps)
    return path


@contextmanager
def decoding(model, stream, adapt=True, **overrides):
    """Runs a node, and gives the growing list of the updates that it says are ok."""
    updates, stop = [], threading.Event()
    overrides = {**NodeSettings().overrides, **overrides}
    node = Node(model, NodeSettings(unique_name(), stream, adapt, overrides=overrides))

    def listen(new, _status):
        updates.extend(update for update in new if update.ok)

    thread = threading.Thread(target=node.run, args=(stop, listen))
    thread.start()
    try:
        yield updates
    finally:
        stop.set()
        thread.join()
