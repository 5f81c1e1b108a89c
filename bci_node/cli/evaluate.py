"""`bci-node evaluate`."""

from typing import Annotated

from typer import Option

from bci_node.cli import options
from bci_node.cli.files import read_recordings
from bci_node.cli.output import note, print_json, print_table, say
from bci_node.cli.progress import show_progress


def evaluate(
    model: options.ModelPath,
    files: options.Files,
    classes: Annotated[
        str | None,
        Option(metavar="SPEC", help="Markers for the model's classes, if these files use others."),
    ] = None,
    no_adapt: options.NoAdapt = False,
    false_rate: options.FalseRateInForce = None,
    paced: Annotated[bool, Option("--paced", help="Ask for a choice at every cue.")] = False,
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
    """Stream recordings through the live decoder, and score it."""
    from bci_node import api
    from bci_node.decoding.grade import beats_chance
    from bci_node.decoding.model_file import load_model
    from bci_node.metadata.channels import ChannelOptions
    from bci_node.metadata.markers import ClassSpec
    from bci_node.training.scoring.command_scores import CommandScores
    from bci_node.training.wording.verdict import (
        accuracy_line,
        command_lines,
        paced_line,
        probability_lines,
    )

    loaded = load_model(model)
    spec = None if classes is None else ClassSpec.parse(classes)
    overrides = ChannelOptions.parse(channels, exclude, labels, unit, rate, keep_bad)
    with show_progress() as progress:
        recordings = read_recordings(files, overrides, stream, markers, events, progress)
        progress("Decoding", 0.0)
        result = api.evaluate(
            loaded,
            recordings,
            spec,
            adapt=not no_adapt,
            progress=lambda done: progress("Decoding", done),
            false_rate=false_rate,
            paced=paced,
        )

    for warning in result.warnings:
        note(f"Warning: {warning}")
    document = vars(result)
    if json:
        print_json(document)
        return
    say(f"Accuracy on {result.trials} trials: {accuracy_line(document)}")
    if not beats_chance(document):
        say("That is no better than chance.")
    say(f"Kappa: {result.kappa:.2f}")
    for line in probability_lines(result.calibration_error):
        say(line)
    say(f"Trial time gated: {100 * result.gated:.1f} %")
    if paced:
        say(paced_line(document["paced"]))
    say("\n".join([*command_lines(CommandScores(**result.commands)), ""]))
    rows = zip(loaded.classes, result.confusion, strict=True)
    print_table(
        ["Cued", *(f"Decoded as {name}" for name in loaded.classes)],
        [[name, *(f"{round(count, 1):g}" for count in counts)] for name, counts in rows],
    )
    if any(count % 1 for counts in result.confusion for count in counts):
        say("A trial with no decision, as when it is gated, is shared between the classes.")
