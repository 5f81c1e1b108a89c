"""`bci-node calibrate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from bci_node.cli import fit_options as fit
from bci_node.cli import live_options as live
from bci_node.cli import options
from bci_node.cli.files import read_recordings
from bci_node.cli.output import note, print_json, say
from bci_node.cli.progress import show_progress
from bci_node.errors import InputError


def calibrate(
    context: Context,
    files: Annotated[
        list[Path] | None,
        Argument(metavar="FILE", help="Recordings, in time order. With none, it records."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="MODEL", help="Where to save the model (.bci).")
    ] = None,
    origin: Annotated[
        Path | None,
        Option(
            "--from",
            metavar="MODEL",
            help="Add the files to this model's recordings, with its classes and options. "
            "Without --out, it is updated.",
        ),
    ] = None,
    classes: Annotated[
        str | None,
        Option(
            metavar="SPEC",
            help="The classes: left,right (the default when live) or, with markers, "
            "left=T1,right=T2.",
        ),
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Replace a model. `undo` brings it back.")
    ] = False,
    json: options.Json = False,
    stream: options.Stream = None,
    markers: options.Markers = None,
    events: options.Events = None,
    protocol: live.ProtocolFile = None,
    trials: live.Trials = None,
    relax_trials: live.RelaxTrials = None,
    warm_up_trials: live.WarmUp = None,
    runs: live.Runs = None,
    cross_seconds: live.Cross = None,
    cue_seconds: live.Cue = None,
    imagery_seconds: live.Imagery = None,
    pause_seconds: live.Pause = None,
    rest_seconds: live.Rest = None,
    break_seconds: live.Break = None,
    feedback: live.Feedback = None,
    tones: live.Tones = False,
    screen: live.ScreenNumber = None,
    full_screen: live.FullScreen = False,
    headless: live.Headless = False,
    network: live.Network = False,
    method: fit.Method = "auto",
    param: fit.Param = None,
    pairs: fit.Pairs = "3",
    average: fit.Average = "mean",
    ranking: fit.Ranking = "eigenvalue",
    scale: fit.Scale = "variance",
    others: fit.Others = None,
    noise: fit.Noise = None,
    montage: fit.Montage = None,
    band: fit.Band = "8-30",
    interval: fit.Interval = "0.5-2.5",
    window: fit.Window = 1.0,
    update_rate: fit.UpdateRate = 25.0,
    rest: fit.Rest = None,
    false_rate: fit.FalseRate = 1.0,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
    keep_bad: options.KeepBad = False,
) -> None:
    """Fit a model to a person: from recordings or, given none, from a guided live session."""
    from bci_node.api import calibration_of
    from bci_node.decoding.model_file import check_destination
    from bci_node.metadata.channels import ChannelOptions
    from bci_node.metadata.markers import ClassSpec
    from bci_node.report.saving import save_calibration
    from bci_node.training.settings import FitSettings, check_values
    from bci_node.training.wording.verdict import advice, summary_lines, verdict

    overrides = ChannelOptions.parse(channels, exclude, labels, unit, rate, keep_bad)
    settings = FitSettings(
        method=method,
        params=fit.parse_params(param),
        band=fit.parse_range("--band", band),
        interval=fit.parse_range("--interval", interval),
        n_pairs=fit.parse_pairs(pairs),
        window_seconds=window,
        update_rate=update_rate,
        average=average,
        ranking=ranking,
        scale=scale,
        rest=rest,
        false_rate=false_rate,
        others=tuple(others or ()),
        noise=noise,
        montage=montage,
    )
    timings = {
        "trials": trials,
        "relax_trials": relax_trials,
        "warm_up_trials": warm_up_trials,
        "runs": runs,
        "cross_seconds": cross_seconds,
        "cue_seconds": cue_seconds,
        "imagery_seconds": imagery_seconds,
        "pause_seconds": pause_seconds,
        "rest_seconds": rest_seconds,
        "break_seconds": break_seconds,
        "feedback": feedback,
        "tones": tones or None,
    }
    if out is None and origin is None:
        raise InputError("Say where to save the model: --out anna.bci.")
    if out and not files and not origin:
        for_files = {"events": events, "rate": rate, "keep_bad": keep_bad}
        live.refuse(for_files, "is for recordings. Name them, or leave it out.")
        if headless or markers is not None:
            live.refuse({"screen": screen}, "is for our own cues, in a window. Leave it out.")
        from bci_node.lsl.settings import configure

        configure(network)
        from bci_node.cli.live import calibrate_live, choose_protocol
        from bci_node.guided.plan import Plan

        chosen, open_ended = choose_protocol(protocol, classes, timings, markers)
        plan = Plan(
            out,
            chosen,
            settings,
            overrides,
            stream,
            markers,
            open_ended,
            force,
            full_screen,
            screen=screen,
        )
        passed_on = {"channels": channels, "exclude": exclude, "labels": labels, "unit": unit}
        calibrate_live(plan, headless, json, passed_on | {"network": network})
        return

    live.refuse(
        timings
        | {"protocol": protocol, "full_screen": full_screen, "screen": screen, "network": network},
        "is for a live calibration. Leave it out, or "
        + ("use `bci-node practice`." if origin else "name no files."),
    )
    if origin:
        from bci_node.cli.update import calibrate_from
        from bci_node.recordings.recording import Reading

        typed, reading = fit.typed(context, settings), Reading(overrides, stream, markers)
        calibrate_from(origin, files or [], out, classes, typed, reading, events, force, json)
        return
    assert out and files
    spec = None if classes is None else ClassSpec.parse(classes)
    if spec:
        check_values(settings, spec)
    check_destination(out, force)
    replaced = out.exists()
    with show_progress() as progress:
        recordings = read_recordings(files, overrides, stream, markers, events, progress)
        calibration = calibration_of(recordings, spec, settings, progress)
        progress("Writing the model and the report", 1.0)
        saved = save_calibration(calibration, recordings, out, force)

    for warning in saved.warnings:
        note(f"Warning: {warning}")
    if json:
        print_json(saved.document())
        return
    if replaced:
        say(f"The model that was there is kept: `bci-node undo {out}` brings it back.")
    say("\n".join(summary_lines(calibration)))
    say(f"Saved {saved.model_path}" + (f" and {saved.report_path}" if saved.report_path else ""))
    say("\n".join(["", verdict(calibration.model), *advice(calibration)]))
