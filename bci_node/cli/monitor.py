"""`bci-node monitor`."""

from bci_node.cli.options import Network, NodeName
from bci_node.errors import BciNodeError


def monitor(
    name: NodeName = "bci-node",
    network: Network = False,
) -> None:
    """Watch a running node in a window: its EEG, decisions, commands and health."""
    from bci_node.gui.probe import qt_problem
    from bci_node.lsl.settings import configure

    if problem := qt_problem():
        raise BciNodeError(f"{problem}\nWithout a window, `bci-node run` shows its state itself.")
    configure(network)

    from bci_node.gui.app import application, run_window
    from bci_node.gui.monitor.window import MonitorWindow

    application()
    run_window(MonitorWindow(name))
