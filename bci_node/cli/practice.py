"""`bci-node practice`."""

from dataclasses import replace
from typing import Annotated

from typer import Option

from bci_node.cli import live_options as live
from bci_node.cli import options
from bci_node.cli.output import note, print_json, say
from bci_node.errors import BciNodeError


def practice(
    model: options.ModelPath,
    trials: Annotated[
        int | None, Option(metavar="N", help="Trials of each class, in all (24).")
    ] = None,
    runs: Annotated[
        int | None, Option(metavar="N", help="Runs; the model learns after each (8 trials a run).")
    ] = None,
    json: options.Json = False,
    stream: options.Stream = None,
    protocol: live.ProtocolFile = None,
    relax_trials: live.RelaxTrials = None,
    cross_seconds: live.Cross = None,
    cue_seconds: live.Cue = None,
    imagery_seconds: live.Imagery = None,
    pause_seconds: live.Pause = None,
    rest_seconds: live.Rest = None,
    break_seconds: live.Break = None,
    tones: live.Tones = False,
    screen: live.ScreenNumber = None,
    full_screen: live.FullScreen = False,
    headless: live.Headless = False,
    network: live.Network = False,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    labels: options.Labels = None,
    unit: options.Unit = None,
) -> None:
    """On any later day: check the model, practise with feedback, and let it learn.

    The classes, the fit's options and the timings are the model's own.
    """
    if headless:
        live.refuse({"screen": screen}, "is for a window. Leave it out.")
    from bci_node.lsl.settings import configure

    configure(network)
    from bci_node.cli.live import offer_node
    from bci_node.decoding.earlier import home_of
    from bci_node.decoding.model_file import load_model
    from bci_node.gui.guide import conduct
    from bci_node.guided.plan import Plan
    from bci_node.guided.practice import Practice, protocol_for
    from bci_node.guided.practice_screens import practice_document, practice_screen
    from bci_node.guided.protocol_file import protocol_values, read_protocol
    from bci_node.guided.screens import command_line, kept
    from bci_node.metadata.channels import ChannelOptions
    from bci_node.training.lineage.known import known_recordings
    from bci_node.training.lineage.options import settings_of

    loaded, home, tell = load_model(model), home_of(model), note if json else say
    overrides = ChannelOptions.parse(channels, exclude, labels, unit)
    if loaded.provenance.get("protocol") and (known := known_recordings(loaded, home)):
        live_before = replace(known[-1].reading.options, rate=None, keep_bad=False)
        overrides = overrides.over(live_before)
    typed = {
        "trials": trials,
        "runs": runs,
        "relax_trials": relax_trials,
        "cross_seconds": cross_seconds,
        "cue_seconds": cue_seconds,
        "imagery_seconds": imagery_seconds,
        "pause_seconds": pause_seconds,
        "rest_seconds": rest_seconds,
        "break_seconds": break_seconds,
        "tones": tones or None,
    }
    values = read_protocol(protocol) if protocol else {}
    values |= protocol_values({name: value for name, value in typed.items() if value is not None})
    plan = Plan(
        model,
        protocol_for(loaded, values),
        settings_of(loaded, home),
        overrides,
        stream,
        force=True,
        full_screen=full_screen,
        screen=screen,
        model=loaded,
    )
    plan.check()
    session = Practice(plan)
    source = conduct(session, practice_screen, headless, tell)

    if session.n_trials and session.recordings[-1] not in session.fitted_on:
        tell(f"The last run is not in the model. {kept(session)}")
    if not any(run.results for run in session.runs):
        raise BciNodeError(
            f"The practice was closed before the end of a run. {model} is unchanged."
        )
    if json:
        print_json(practice_document(session))
    else:
        undo = command_line(["undo", str(model)])
        say(f"Updated {model}. To go back: {undo}" if session.saved else f"{model} is unchanged.")
    passed_on = {
        name: getattr(overrides, name) for name in ("channels", "exclude", "labels", "unit")
    }
    passed_on = {"stream": source, **passed_on, "network": network}
    offer_node(model, passed_on, session.start_node, headless, json)
