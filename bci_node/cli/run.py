"""`bci-node run`."""

import gc
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from bci_node.cli import options
from bci_node.cli.process import (
    release_free_memory,
    stop_on_signals,
    use_one_blas_thread,
    use_one_heap,
)
from bci_node.errors import InputError


def run(
    model_path: options.ModelPath,
    stream: options.Stream = None,
    name: Annotated[
        str, Option("--name", metavar="NAME", help="The name of the node's streams.")
    ] = "bci-node",
    monitor: Annotated[bool, Option("--monitor", help="Also open the monitor window.")] = False,
    record: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write EEG, markers, outputs and status to a new XDF file."),
    ] = None,
    no_adapt: options.NoAdapt = False,
    false_rate: options.FalseRateInForce = None,
    paused: Annotated[bool, Option("--paused", help="Send no command until resumed.")] = False,
    paced: Annotated[
        bool, Option("--paced", help="Send a command only when a choice is asked for.")
    ] = False,
    network: options.Network = False,
    remote_control: Annotated[
        bool,
        Option("--remote-control", help="With --network, let any computer on it steer the node."),
    ] = False,
    channels: options.Channels = None,
    exclude: options.Exclude = None,
    labels: options.Labels = None,
    unit: options.Unit = None,
) -> None:
    """Decode a live EEG stream, and publish probabilities and commands, until Ctrl-C."""
    if remote_control and not network:
        raise InputError("--remote-control needs --network, to find the other computers. Add it.")
    with stop_on_signals() as stop:
        use_one_blas_thread()
        use_one_heap()
        from bci_node.lsl.settings import configure

        configure(network)
        from bci_node.awake import display_awake
        from bci_node.cli.monitor_child import monitor_child
        from bci_node.cli.node_view import NodeView
        from bci_node.decoding.model_file import load_model
        from bci_node.node.loop import Node, NodeSettings
        from bci_node.node.outputs import SentUpdate

        model = load_model(model_path)
        overrides = {"channels": channels, "exclude": exclude, "labels": labels, "unit": unit}
        settings = NodeSettings(
            name,
            stream,
            not no_adapt,
            record,
            overrides,
            model_path.name,
            false_rate=false_rate,
            paused=paused,
            paced=paced,
            remote_control=remote_control,
        )
        node = Node(model, settings)
        # `run_node` waits for the first of these lines.
        opening = [f'Publishing {", ".join(model.classes)} as "{name}". Ctrl-C stops.']
        if paused:
            opening.append(
                "To begin, press Space here or in the monitor, or run `bci-node tell resume`."
            )
        with (
            display_awake(),
            NodeView(model.classes) as view,
            view.keys(node.request),
            monitor_child(name, view.log) if monitor else nullcontext(),
        ):

            def hear(updates: list[SentUpdate], status: dict[str, Any] | None) -> None:
                view.hear(updates, status)
                while opening and node.owns_name:
                    view.log(opening.pop(0))
                if status and status["state"] == "warming-up":  # No decision waits for it now.
                    release_free_memory()

            if record:
                view.log(f"Recording to {record.resolve()}")
            gc.freeze()  # A collection that walked every imported module would delay an update.
            node.run(stop, hear)
