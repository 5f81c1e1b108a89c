"""`bci-node methods`."""

from typing import Any

from bci_node.cli import options
from bci_node.cli.output import print_json, print_table, say


def methods(json: options.Json = False) -> None:
    """List the methods that `calibrate --method` takes."""
    from bci_node.training.settings import AUTO
    from calibration.methods import METHODS

    rows: list[dict[str, Any]] = [
        {
            "name": AUTO,
            "summary": "The default: the mean of many regularised decoders over several bands",
            "reference": "bci-node",
            "needs": [],
            "parameters": {},
        },
        *(
            {
                "name": method.name,
                "summary": method.summary,
                "reference": method.reference,
                "needs": list(method.needs),
                "parameters": {name: p.meaning for name, p in method.parameters.items()},
            }
            for method in METHODS.values()
        ),
    ]
    if json:
        print_json(rows)
        return
    print_table(
        ["Method", "What it does", "Needs", "--param", "Reference"],
        [
            [
                r["name"],
                r["summary"],
                " ".join(r["needs"]),
                " ".join(r["parameters"]),
                r["reference"],
            ]
            for r in rows
        ],
    )
    say("\n`bci-node compare` tries them on one person's recordings.")
