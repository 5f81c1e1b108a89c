"""Recognising the program behind a stream, from the traces that each leaves in its header."""

import re

from bci_node.metadata.header import StreamHeader

SIMULATED = "This is a simulated person: its accuracy shows only that the parts work together."
OPENBCI = "OpenBCI"
UNICORN = "Unicorn"
UNICORN_CAP = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")

# The first match wins: g.HIamp's bridge misnames its stream g.USBamp.
_SIGNS = (
    ("source_id", r"gHIamp_", "g.HIamp"),
    ("name", r"g\.USBamp", "g.USBamp"),
    ("name", r"BrainAmpSeries", "BrainAmp"),
    ("name", r"actiCHamp", "actiCHamp"),
    ("name", r"LiveAmp", "LiveAmp"),
    ("name", r"BrainVision RDA", "BrainVision RDA"),
    ("source_id", r"BrainAmpSeries", "BrainAmp"),
    ("source_id", r"LiveAmp", "LiveAmp"),
    ("source_id", r"RDA ", "BrainVision RDA"),
    ("name", r"(UB|HA|N[A-Z])-\d{4}\.", "g.NEEDaccess"),
    ("source_id", r"UB-\d{4}\.", "g.USBamp"),
    ("source_id", r"N[A-Z]-\d{4}\.", "g.NEEDaccess"),
    ("source_id", r"UN-\d{4}\.", UNICORN),
    ("name", r"Unicorn|UN-\d{4}\.", UNICORN),
    ("source_id", r"openbcigui", OPENBCI),
    ("name", r"obci_eeg", OPENBCI),
    ("name", r"openvibe", "OpenViBE"),
    ("source_id", r"MNE-LSL", "MNE-LSL"),
)


def bridge_name(header: StreamHeader) -> str:
    """The bridge's name for people, or "generic"."""
    if (header.type, header.n_columns, header.sfreq) == ("Data", 17, 250):
        return UNICORN
    for field, pattern, name in _SIGNS:
        if re.match(pattern, getattr(header, field)):
            return name
    return "generic"


def device(header: StreamHeader) -> tuple[str, str]:
    """The kind of amplifier and its serial number, each empty where the header does not tell."""
    kind = bridge_name(header)
    if kind in ("generic", "BrainVision RDA", "OpenViBE", "MNE-LSL"):  # These pass on any device.
        return "", ""
    serial = re.search(r"[A-Z]{2}-\d{4}\.\d\d\.\d+|\d{6}-\d{4}|^\d{8}$", header.source_id)
    # g.tec's amplifiers each have several bridges.
    return "g.tec" if kind.startswith("g.") else kind, serial[0] if serial else ""


def is_bare_unicorn(header: StreamHeader) -> bool:
    """A Unicorn stream, which says nothing of its columns: eight of EEG, then other sensors."""
    described = any(column.label for column in header.columns)
    return bridge_name(header) == UNICORN and header.n_columns >= len(UNICORN_CAP) and not described


def advice(header: StreamHeader, labelled: bool) -> list[str]:
    """What a user should know of this bridge's stream."""
    if is_bare_unicorn(header) and not labelled:
        return [f"With the Unicorn's own cap, add --labels {','.join(UNICORN_CAP)}."]
    # OpenBCI's GUI calls its spectra and band powers EEG too.
    if bridge_name(header) == OPENBCI and header.n_columns not in (4, 8, 16):
        return ["No OpenBCI board has this many channels. In its GUI, send TimeSeriesRaw."]
    return []


def repeats_held_codes(header: StreamHeader) -> bool:
    """The old g.tec bridges send a trigger code again with each chunk for as long as it is held."""
    return re.fullmatch(r"g(USB|HI)amp-\d+Markers", header.name) is not None
