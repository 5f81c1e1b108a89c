"""Publishing streams."""

from collections.abc import Mapping, Sequence

import pylsl

from bci_node.errors import InputError

# How much a consumer that has stopped reading can make us hold: seconds, or hundreds of markers.
_BUFFER = 30


def open_outlet(
    name: str,
    type: str,
    labels: Sequence[str | Mapping[str, object]],
    rate: float,
    format: str,
    source_id: str,
    desc: Mapping[str, object] | None = None,
) -> pylsl.StreamOutlet:
    """Open a stream with a column for each of `labels`.

    A label is text, or a mapping of the channel's fields (label, type, unit ...); if all are
    empty, no channel is described. `desc` holds further metadata: a mapping becomes a child
    element, and a list repeats its key.
    """
    if not name.strip() or not name.isprintable():
        raise InputError("A stream's name must be printable and not empty. Choose another --name.")
    info = pylsl.StreamInfo(name, type, len(labels), rate, format, source_id)
    if any(labels):
        channels = [{"label": label} if isinstance(label, str) else label for label in labels]
        _append(info.desc(), {"channels": {"channel": channels}})
    _append(info.desc(), desc or {})
    return pylsl.StreamOutlet(info, max_buffered=_BUFFER)


def _append(element: pylsl.info.XMLElement, fields: Mapping[str, object]) -> None:
    for key, values in fields.items():
        for value in values if isinstance(values, list) else [values]:
            if isinstance(value, Mapping):
                _append(element.append_child(key), value)
            else:
                element.append_child_value(key, str(value))
