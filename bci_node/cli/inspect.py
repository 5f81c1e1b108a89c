"""`bci-node inspect`."""

from bci_node.cli import options
from bci_node.cli.output import print_json, say


def inspect(model: options.ModelPath, json: options.Json = False) -> None:
    """Show what a model holds, and how it was made."""
    from json import dumps

    from bci_node.decoding.model_file import load_model, model_document
    from bci_node.training.wording.verdict import accuracy_line, verdict

    loaded = load_model(model)
    if json:
        print_json(model_document(loaded))
        return
    cues = zip(loaded.classes, loaded.markers, strict=True)
    n_bands, n_sets, n_filters, _ = loaded.filters.shape
    facts = {
        "Classes": ", ".join(f"{name} (marker {' or '.join(found)})" for name, found in cues),
        "Accuracy": f"{accuracy_line(loaded.estimate)}, cross-validated",
        "Method": f"{loaded.method}, with {n_bands * n_sets * n_filters} spatial filters",
        "Channels": ", ".join(loaded.channels) + ("" if loaded.labelled else " (by position)"),
        "Signal": "{:g}-{:g} Hz, calibrated at {:g} Hz".format(*loaded.band, loaded.sfreq),
        "Trials": "{:g}-{:g} s after the cue".format(*loaded.interval),
        "Decisions": f"{loaded.update_rate:.3g} a second, on {loaded.window_seconds:.3g} s",
        "Commands": f"at an evidence of {loaded.threshold:.2f}"
        + (f"; {loaded.rest_class} is rest and never fires" if loaded.rest_class else ""),
    }
    for key, value in loaded.provenance.items():
        if value and key != "fingerprints":
            name = "Made with" if key == "bci_node" else key.replace("_", " ").capitalize()
            facts[name] = value if isinstance(value, str) else dumps(value, ensure_ascii=False)
    for name, text in facts.items():
        say(f"{name:<18}{text}")
    say(f"\n{verdict(loaded)}")
