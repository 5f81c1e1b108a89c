"""`bci-node streams`."""

from typing import Any

from bci_node.cli import options
from bci_node.cli.output import print_json, print_table, say


def streams(as_json: options.Json = False, network: options.Network = False) -> None:
    """List the LSL streams, and what the node makes of each."""
    from bci_node.lsl.settings import configure, where_we_look

    configure(network)
    from bci_node.lsl.survey import survey

    entries = survey()
    if as_json:
        print_json(entries)
    elif not entries:
        say(f"No streams were found. Is the amplifier's program running?\n{where_we_look()}")
    else:
        columns = ("Name", "Type", "Columns", "Rate", "Host", "Source id", "Role")
        print_table(columns, map(_row, entries))
        for entry in entries:
            _explain(entry)


def _row(entry: dict[str, Any]) -> tuple[object, ...]:
    rate = f"{entry['sfreq']:g} Hz" if entry["sfreq"] else "irregular"
    columns = f"{entry['columns']} {entry['format']}"
    return (
        *(entry["name"], entry["type"], columns, rate),
        *(entry["host"], entry["source_id"], entry["role"]),
    )


def _explain(entry: dict[str, Any]) -> None:
    from bci_node.metadata.channels import listed

    if eeg := entry["eeg"]:
        bridge = "" if eeg["bridge"] == "generic" else f" ({eeg['bridge']})"
        say(f"\n{entry['name']}{bridge}: {len(eeg['channels'])} EEG channels")
        say(f"  {listed(eeg['channels'])}")
    elif entry["notes"]:
        say(f"\n{entry['name']}:")
    for note in entry["notes"]:
        say(f"  {note}")
