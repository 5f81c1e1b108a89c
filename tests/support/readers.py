"""Reading what a sender under test puts on LSL."""

from bci_node.lsl.connection import Connection
from bci_node.lsl.discovery import find_eeg, find_markers
from bci_node.lsl.inlet import Inlet
from bci_node.lsl.markers import MarkerBatch
from bci_node.metadata.channels import ChannelOptions


def connect(name):
    connection = Connection(name, ChannelOptions(), lambda link: link.match)
    connection.open(find_eeg(name, 60))
    return connection


def marker_reader(name):
    """Subscribes at once; the function gives the (text, stamp) pairs since its last call."""
    inlet = Inlet(find_markers(name, 60))
    return lambda: MarkerBatch(inlet.header, *inlet.pull_rows()).texts()
