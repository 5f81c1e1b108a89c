"""`bci-node demo`."""

from contextlib import ExitStack
from typing import Annotated

from typer import Option

from bci_node.cli.output import say
from bci_node.cli.process import stop_on_signals, use_one_blas_thread


def demo(
    headless: Annotated[bool, Option("--headless", help="Open no window.")] = False,
    seconds: Annotated[
        float, Option(metavar="N", min=0, help="How long to decode; 0 goes on until Ctrl-C.")
    ] = 60,
    guided: Annotated[
        bool, Option("--guided", help="Walk through a short live calibration first.")
    ] = False,
) -> None:
    """Calibrate on a simulated person, then decode them live over LSL."""
    with ExitStack() as stack:
        use_one_blas_thread()
        from bci_node.lsl.settings import configure

        configure(private=True)
        from bci_node.cli.monitor_child import monitor_child
        from bci_node.cli.node_view import NodeView
        from bci_node.demo import stages
        from bci_node.demo.score import Score

        say(stages.NOTICE)
        if guided:  # It handles Ctrl-C itself.
            amplifier = stack.enter_context(stages.start_amplifier())
            model = stages.calibrate_guided(amplifier, headless, say)
            stop = stack.enter_context(stop_on_signals())
        else:
            stop = stack.enter_context(stop_on_signals())
            model = stages.calibrate_quickly(say)
            amplifier = stack.enter_context(stages.start_amplifier())
        if model is None or stop.is_set():
            return

        score = Score(model.classes, model.interval[0])
        view = stack.enter_context(NodeView(model.classes, score.lines))
        if not headless:
            stack.enter_context(monitor_child(stages.NODE_NAME, view.log))
        view.log(f'Decoding over LSL, and publishing as "{stages.NODE_NAME}". Ctrl-C stops.')
        stages.decode(model, amplifier, score, seconds, stop, view.hear, view.log)
    say(f"Simulated person: {score}.")
    say("With an amplifier, go on with `bci-node streams` and then `bci-node calibrate`.")
