"""`bci-node simulate`."""

import math
import time
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bci_node.cli.options import Network
from bci_node.cli.output import say
from bci_node.cli.process import stop_on_signals, use_one_blas_thread

if TYPE_CHECKING:
    from bci_node.simulation.live import LiveAmplifier

_AMPLIFIERS = (
    "Whose LSL bridge to imitate: generic, brainamp, brainamp-int16, brainamp-1.13, actichamp, "
    "liveamp, rda, gusbamp, gusbamp-old, ghiamp, gneedaccess, gneedaccess-usbamp, unicorn, "
    "unicorn-split, openbci or openvibe."
)


def simulate(
    amplifier: Annotated[str, Option(metavar="NAME", help=_AMPLIFIERS)] = "generic",
    channels: Annotated[
        int | None, Option(metavar="N", help="EEG channels, if not the amplifier's usual number.")
    ] = None,
    rate: Annotated[
        float | None, Option(metavar="HZ", help="The sampling rate, if not its usual one.")
    ] = None,
    name: Annotated[
        str | None,
        Option("--name", metavar="NAME", help="The stream's name, if not its usual one."),
    ] = None,
    classes: Annotated[
        str, Option(metavar="SPEC", help="What to imagine: left, right, feet, hands, tongue, rest.")
    ] = "left,right",
    skill: Annotated[float, Option(help="From 0 (no control) to 1 (an expert).")] = 0.9,
    seed: Annotated[int, Option(help="Decides the noise and the order of the cues.")] = 0,
    follow: Annotated[
        str | None, Option(metavar="NAME", help="Take cues only from this marker stream.")
    ] = None,
    seconds: Annotated[
        float | None, Option(metavar="N", min=0, help="Stop after this long.")
    ] = None,
    network: Network = False,
) -> None:
    """Send the EEG of a simulated person, who follows a calibration's cues or gives its own."""
    with stop_on_signals() as stop:
        use_one_blas_thread()
        from bci_node.lsl.settings import configure

        configure(network)

        from bci_node.simulation.amplifier import SimulationSettings
        from bci_node.simulation.live import LiveAmplifier

        settings = SimulationSettings(amplifier, name, channels, rate, classes, skill, seed)
        with LiveAmplifier(settings, follow, on_change=_show_task) as live:
            _describe(live, follow)
            end = time.monotonic() + (math.inf if seconds is None else seconds)
            while not stop.is_set() and (left := end - time.monotonic()) > 0:
                live.wait(min(left, 0.2))


def _describe(live: "LiveAmplifier", follow: str | None) -> None:
    amplifier = live.amplifier
    say(
        f'Sending simulated EEG as "{live.name}": {len(amplifier.labels)} channels at '
        f"{amplifier.sfreq:g} Hz. Ctrl-C stops."
    )
    if follow is not None:
        say(f'The person follows the cues of "{follow}", and rests without them.')
        return
    spelt = (n if n == marker else f"{n}={marker}" for n, marker in amplifier.class_markers.items())
    where = f'on "{amplifier.markers.name}"' if amplifier.markers else "in the trigger column"
    say("The person follows `bci-node calibrate`, and otherwise cues itself")
    say(f"{where}, for --classes {','.join(spelt)}.")


def _show_task(live: "LiveAmplifier") -> None:
    say(f"{live.task}{' (following cues)' if live.following else ''}")
