"""`bci-node compare`."""

from typing import Annotated

from typer import Option

from bci_node.cli import fit_options as fit
from bci_node.cli import options
from bci_node.cli.files import read_recordings
from bci_node.cli.output import print_json, print_table, say
from bci_node.cli.progress import show_progress


def compare(
    files: options.Files,
    classes: options.Classes,
    methods: Annotated[
        list[str] | None,
        Option(metavar="LIST", help="As in csp,trcsp,auto. By default, all that can run."),
    ] = None,
    json: options.Json = False,
    stream: options.Stream = None,
    markers: options.Markers = None,
    events: options.Events = None,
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
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    labels: options.Labels = None,
    unit: options.Unit = None,
    rate: options.Rate = None,
    keep_bad: options.KeepBad = False,
) -> None:
    """Cross-validate several methods on one person's recordings."""
    from bci_node.metadata.channels import ChannelOptions
    from bci_node.metadata.markers import ClassSpec
    from bci_node.training.scoring import comparison
    from bci_node.training.settings import FitSettings

    spec = ClassSpec.parse(classes)
    overrides = ChannelOptions.parse(channels, exclude, labels, unit, rate, keep_bad)
    names = " ".join(methods or ()).replace(",", " ").split()
    # In `--methods csp trcsp`, the parser takes the second name for a file.
    while names and len(files) > 1 and not files[-1].suffix and not files[-1].exists():
        names.append(str(files.pop()))
    settings = FitSettings(
        band=fit.parse_range("--band", band),
        interval=fit.parse_range("--interval", interval),
        n_pairs=fit.parse_pairs(pairs),
        window_seconds=window,
        average=average,
        ranking=ranking,
        scale=scale,
        others=tuple(others or ()),
        noise=noise,
        montage=montage,
    )
    with show_progress() as progress:
        recordings = read_recordings(files, overrides, stream, markers, events, progress)
        result = comparison.compare(recordings, spec, settings, names, progress)

    chance = result.rows[0].estimate["chance"]
    if json:
        print_json(
            {
                "methods": [row.document() for row in result.rows],
                "chance": chance,
                "conclusion": result.conclusion,
                "skipped": result.skipped,
            }
        )
        return
    print_table(
        ["Method", "Accuracy", "95 % interval", "Fit time", "Against the best"],
        [
            [
                row.method,
                f"{100 * row.estimate['accuracy']:.1f} %",
                "{:.0f}-{:.0f} %".format(*(100 * edge for edge in row.estimate["interval"])),
                f"{row.fit_seconds:.1f} s",
                "" if row is result.rows[0] else "within noise" if row.within_noise else "worse",
            ]
            for row in result.rows
        ],
    )
    say(f"\nThe chance level is {100 * chance:.0f} %. {result.conclusion}")
    for name, reason in result.skipped.items():
        say(f"Skipped {name}: {reason}")
