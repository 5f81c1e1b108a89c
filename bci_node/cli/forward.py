"""`bci-node forward`."""

from contextlib import ExitStack, closing
from typing import Annotated

from typer import Option

from bci_node.cli.options import Network, NodeName
from bci_node.cli.output import note
from bci_node.cli.process import stop_on_signals, use_one_blas_thread
from bci_node.errors import InputError

_WAIT_SECONDS = 3.0


def forward(
    keys: Annotated[
        str | None,
        Option(metavar="CLASS=KEY,...", help="Press a key for each command, as in left=a,right=d."),
    ] = None,
    hold: Annotated[
        bool, Option("--hold", help="Hold the key while the evidence lasts, instead of a tap.")
    ] = False,
    wait: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help=f"Time to focus the game before the first key; {_WAIT_SECONDS:g} by default.",
        ),
    ] = None,
    osc: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Send OSC there, as in 127.0.0.1:9000.")
    ] = None,
    name: NodeName = "bci-node",
    network: Network = False,
) -> None:
    """Turn a running node's output into key presses or OSC messages, to play any game."""
    if keys is None and osc is None:
        raise InputError("Say where to forward: --keys left=a,right=d or --osc 127.0.0.1:9000.")
    if keys is None and (hold or wait is not None):
        raise InputError("--hold and --wait are for keys. Add --keys, or leave them out.")
    if wait is not None and not 0 <= wait <= 600:
        raise InputError(f"--wait takes 0 to 600 seconds, not {wait:g}.")
    with stop_on_signals() as stop, ExitStack() as stack:
        use_one_blas_thread()
        from bci_node.lsl.settings import configure

        configure(network)

        from bci_node.forwarding.keyboard import open_keyboard
        from bci_node.forwarding.keys import KeyPresser, parse_keys
        from bci_node.forwarding.osc import OscSender, parse_address
        from bci_node.forwarding.relay import Target, relay

        targets: list[Target] = []
        if keys is not None:
            mapping, seconds = parse_keys(keys), _WAIT_SECONDS if wait is None else wait
            keyboard = open_keyboard(mapping.values())
            targets.append(KeyPresser(keyboard, mapping, hold, seconds, note))
        if osc is not None:
            targets.append(stack.enter_context(closing(OscSender(parse_address(osc), note))))
        relay(name, targets, stop.is_set, note)
