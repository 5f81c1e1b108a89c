"""The XML header that describes an LSL stream, live or in an XDF file."""

import math
import re
from dataclasses import dataclass
from xml.etree import ElementTree

from bci_node.errors import InputError
from bci_node.metadata.limits import MAX_COLUMNS, MAX_HEADER_CHARACTERS
from bci_node.metadata.units import positive_number

# LSL's names for sample formats, with numpy's. Strings have no fixed size.
DTYPES = {
    "float32": "<f4",
    "double64": "<f8",
    "int8": "<i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
}

# What our simulator adds to a header's `desc`, whichever bridge it imitates.
SIMULATED_DESC = {"bci_node": {"simulated": "true"}}

# liblsl passes on control characters, raw or as references, that XML forbids.
_FORBIDDEN = re.compile(
    r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
    r"|&#0*(?:[0-8]|1[124-9]|2[0-9]|3[01]);"
)


@dataclass(frozen=True)
class Column:
    """What a header says of one channel; empty where it says nothing."""

    label: str = ""
    type: str = ""
    unit: str = ""
    scale: float | None = None
    """Units per count, for integer formats."""
    position: tuple[float, float, float] | None = None
    bad: bool = False


@dataclass(frozen=True)
class StreamHeader:
    name: str
    type: str
    sfreq: float
    n_columns: int
    format: str = "float32"
    source_id: str = ""
    uid: str = ""
    hostname: str = ""
    columns: tuple[Column, ...] = ()
    """One for each column, or none: a resolver's header has no description."""
    simulated: bool = False
    """Whether it is our simulated person's. This only adds a note."""
    xml: str = ""


def _xml_safe(text: str) -> str:
    """Replace what an XML parser would refuse."""
    return _FORBIDDEN.sub("?", text)


def parse_header(xml: str) -> StreamHeader:
    if len(xml) > MAX_HEADER_CHARACTERS:
        raise _damaged(f"it is longer than {MAX_HEADER_CHARACTERS} characters")
    xml = _xml_safe(xml)
    if "<!DOCTYPE" in xml:
        raise _damaged("it declares a document type")
    try:
        root = ElementTree.fromstring(xml.strip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise _damaged(f"it is not XML ({error})") from error
    n_columns = _number(root, "channel_count")
    if not (n_columns >= 1 and n_columns.is_integer()):
        raise _damaged("it has no valid channel count")
    sfreq = _number(root, "nominal_srate")
    if not 0 <= sfreq < math.inf:
        raise _damaged("it has no valid sampling rate")
    sample_format = _text(root, "channel_format")
    if sample_format != "string" and sample_format not in DTYPES:
        raise _damaged(f"its sample format '{sample_format[:40]}' is unknown")
    return StreamHeader(
        name=root.findtext("name") or "",
        type=_text(root, "type"),
        sfreq=sfreq,
        n_columns=int(n_columns),
        format=sample_format,
        source_id=root.findtext("source_id") or "",
        uid=_text(root, "uid"),
        hostname=_text(root, "hostname"),
        columns=_columns(root, int(n_columns)),
        simulated=_text(root, "desc/bci_node/simulated") == "true",
        xml=xml,
    )


def _damaged(reason: str) -> InputError:
    return InputError(
        f"A stream's header cannot be read: {reason}. Check the program that wrote it."
    )


def _text(node: ElementTree.Element, path: str) -> str:
    return (node.findtext(path) or "").strip()


def _number(node: ElementTree.Element, path: str) -> float:
    """NaN when absent. Old liblsl versions wrote numbers in the sender's locale."""
    try:
        return float(_text(node, path).replace(",", "."))
    except ValueError:
        return math.nan


def _columns(root: ElementTree.Element, n_columns: int) -> tuple[Column, ...]:
    nodes = root.findall("desc/channels/channel") or root.findall("desc/channel")
    if not nodes or n_columns > MAX_COLUMNS:
        return ()
    described = [_column(node) for node in nodes[:n_columns]]
    return (*described, *[Column()] * (n_columns - len(described)))


def _column(node: ElementTree.Element) -> Column:
    x, y, z = (_number(node, f"location/{axis}") for axis in "XYZ")
    return Column(
        label=_text(node, "label") or _text(node, "name"),
        type=_text(node, "type"),
        unit=_text(node, "unit"),
        scale=positive_number(_text(node, "scaling_factor") or _text(node, "scalingfactor")),
        position=(x, y, z) if 0 < math.hypot(x, y, z) < math.inf else None,
    )
