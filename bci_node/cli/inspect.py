"""`bci-node inspect`."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any
from zipfile import is_zipfile

from typer import Argument

from bci_node.cli import options
from bci_node.cli.files import read_recordings
from bci_node.cli.live_options import refuse
from bci_node.cli.output import print_json, say

_MAX_LISTED = 40
_ONLY_IN_JSON = ("fingerprints", "history", "recordings", "options", "protocol", "offered")


def inspect(
    file: Annotated[
        Path,
        Argument(metavar="MODEL|RECORDING", help="A model (.bci), a recording, or a BIDS folder."),
    ],
    json: options.Json = False,
    stream: options.Stream = None,
    markers: options.Markers = None,
    events: options.Events = None,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
    keep_bad: options.KeepBad = False,
) -> None:
    """Show what a model holds, or what will be used of a recording."""
    from bci_node.metadata.channels import ChannelOptions
    from bci_node.recordings.other_formats import is_named_format
    from bci_node.recordings.summary import summary

    if file.suffix.lower() == ".bci" or (not is_named_format(file) and is_zipfile(file)):
        given = {"stream": stream, "markers": markers, "events": events, "channels": channels}
        others = {"exclude": exclude, "labels": labels, "unit": unit, "rate": rate}
        refuse(given | others | {"keep_bad": keep_bad}, "is for a recording. Leave it out.")
        _show_model(file, json)
        return
    overrides = ChannelOptions.parse(channels, exclude, labels, unit, rate, keep_bad)
    recordings = read_recordings([file], overrides, stream, markers, events, lambda *_: None)
    found = [summary(recording) for recording in recordings]
    if json:
        print_json(found[0] if len(found) == 1 else found)
    else:
        say("\n\n".join(map(_recording_text, found)))


def _recording_text(found: dict[str, Any]) -> str:
    from bci_node.metadata.channels import listed

    left_out = defaultdict(list)
    for name, reason in found["left_out"].items():
        left_out[reason].append(name)
    stated, measured = found["stated_sfreq"], found["measured_sfreq"]
    rates = [f"{stated:g} Hz stated" if stated else "none stated"]
    rates.append(f"{measured:.2f} Hz measured" if measured else "no times to measure it by")
    gaps = [
        f"{gap['seconds']:.2f} s at {gap['onset']:.1f} s"
        if gap["seconds"]
        else f"a seam at {gap['onset']:.1f} s"
        for gap in found["gaps"]
    ]
    markers = [f"{count:>5}  {text[:80]}" for text, count in found["markers"].items()]
    if markers[_MAX_LISTED:]:
        markers[_MAX_LISTED:] = [f"and {len(markers) - _MAX_LISTED} more"]
    names = listed(found["channels"], 256) + ("" if found["labelled"] else " (by position)")
    facts = {
        "File": [f"{found['file']} ({found['format']}, {found['seconds']:.1f} s)"],
        "Channels": [f"{len(found['channels'])}: {names}"],
        "Left out": [f"{listed(names)}: {reason}" for reason, names in left_out.items()],
        "Unit": [found["unit"] or "none stated, so it is judged by the signal's size"],
        "Rate": [f"{found['sfreq']:g} Hz ({', '.join(rates)})"],
        "Gaps": [f"{len(gaps)}: {listed(gaps, 10)}"] if gaps else [],
        "Markers": markers,
        "Notes": [note for note in found["warnings"] if not note.startswith("Not EEG")],
    }
    lines = [
        f"{name if k == 0 else '':<10}{text}"
        for name, texts in facts.items()
        for k, text in enumerate(texts or ["none"])
    ]
    if not (classes := found["classes"]):
        return "\n".join([*lines, "", "It has no two kinds of cue. Give them with --events FILE."])
    quoted = f'"{classes}"' if set(classes) & set(" &|;<>()") else classes
    return "\n".join([*lines, "", f"To calibrate on it, try --classes {quoted}"])


def _show_model(model: Path, json: bool) -> None:
    from bci_node.decoding.model_file import load_model, model_document
    from bci_node.training.wording.verdict import (
        accuracy_line,
        doubt_warnings,
        motor_vote_line,
        threshold_texts,
        verdict,
    )

    loaded = load_model(model)
    if json:
        print_json(model_document(loaded, model))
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
        "Commands": f"at an evidence of {', '.join(threshold_texts(loaded))}"
        + (f"; {loaded.rest_class} is rest and never fires" if loaded.rest_class else ""),
    }
    if vote := motor_vote_line(loaded):
        facts["Motor vote"] = vote
    for name, text in (facts | _provenance_facts(loaded.provenance)).items():
        say(f"{name:<18}{text}")
    say("\n".join(["", verdict(loaded), *(f"Warning: {text}" for text in doubt_warnings(loaded))]))


def _provenance_facts(provenance: Mapping[str, Any]) -> dict[str, str]:
    names = {"bci_node": "Made with", "origin": "Amplifier"}
    forms = {"bci_node": "bci-node {}", "false_rate": "{} a minute"}
    return {
        names.get(key, key.replace("_", " ").capitalize()): forms.get(key, "{}").format(_plain(v))
        for key, v in provenance.items()
        if v and key not in _ONLY_IN_JSON
    }


def _plain(value: object) -> str:
    """A JSON value without its brackets and quotes."""
    if isinstance(value, dict):
        shown = {key: v for key, v in value.items() if v != "" and key not in _ONLY_IN_JSON}
        return ", ".join(f"{key}: {_plain(v)}" for key, v in shown.items())
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    return f"{value:g}" if isinstance(value, float) else str(value)
