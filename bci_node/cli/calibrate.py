"""`bci-node calibrate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from bci_node.cli import fit_options as fit
from bci_node.cli import options
from bci_node.cli.files import read_recordings
from bci_node.cli.output import note, print_json, say
from bci_node.cli.progress import show_progress


def calibrate(
    files: options.Files,
    classes: options.Classes,
    out: Annotated[Path, Option(metavar="MODEL", help="Where to save the model (.bci).")],
    force: Annotated[bool, Option("--force", help="Replace an existing model.")] = False,
    json: options.Json = False,
    stream: options.Stream = None,
    markers: options.Markers = None,
    events: options.Events = None,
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
) -> None:
    """Fit a model to a person."""
    from bci_node.decoding.model_file import check_destination
    from bci_node.metadata.channels import ChannelOptions
    from bci_node.metadata.markers import ClassSpec
    from bci_node.report.saving import save_calibration
    from bci_node.training.fit import fit_model
    from bci_node.training.settings import FitSettings, check_values
    from bci_node.training.verdict import advice, summary_lines, verdict

    spec = ClassSpec.parse(classes)
    overrides = ChannelOptions.parse(channels, exclude, labels, unit)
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
    check_values(settings, spec)
    check_destination(out, force)
    with show_progress() as progress:
        recordings = read_recordings(files, overrides, stream, markers, events, progress)
        calibration = fit_model(recordings, spec, settings, progress)
        progress("Writing the model and the report", 1.0)
        saved = save_calibration(calibration, recordings, out, force)

    for warning in saved.warnings:
        note(f"Warning: {warning}")
    if json:
        print_json(saved.document())
        return
    say("\n".join(summary_lines(calibration)))
    say(f"Saved {saved.model_path}" + (f" and {saved.report_path}" if saved.report_path else ""))
    say("\n".join(["", verdict(calibration.model), *advice(calibration)]))
