"""Every stream in sight, and what the node makes of it."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from bci_node.errors import BciNodeError
from bci_node.lsl.discovery import Found, list_streams
from bci_node.lsl.inlet import Inlet, StreamLost
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.layout import eeg_layout, stream_role

# Long enough for liblsl to ask twice, in case a packet is lost.
_SEARCH_SECONDS = 2.0


def survey() -> list[dict[str, Any]]:
    """The document of `streams --json`. No stream is subscribed to."""
    with ThreadPoolExecutor(16) as pool:  # A stream behind a firewall takes seconds to give up on.
        return list(pool.map(_describe, list_streams(_SEARCH_SECONDS)))


def _describe(found: Found) -> dict[str, Any]:
    header, role = found.header, stream_role(found.header)
    eeg = None
    notes: list[str] = []
    try:
        if role == "eeg":
            layout = eeg_layout(Inlet(found, subscribe=False).header, ChannelOptions())
            notes += layout.notes
            if not layout.unit_known:
                notes.append("No unit is stated. If it is not microvolts, give --unit.")
            eeg = {
                "bridge": layout.bridge,
                "channels": list(layout.labels),
                "labelled": layout.labelled,
                "unit_known": layout.unit_known,
            }
    except StreamLost:
        notes.append("It answers a search but not a connection. A firewall may be in the way.")
    except BciNodeError as error:
        notes.append(str(error))
    return {
        "name": header.name,
        "type": header.type,
        "source_id": header.source_id,
        "host": header.hostname,
        "columns": header.n_columns,
        "format": header.format,
        "sfreq": header.sfreq,
        "role": role,
        "eeg": eeg,
        "notes": notes,
    }
