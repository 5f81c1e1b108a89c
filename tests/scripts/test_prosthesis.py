import subprocess
from pathlib import Path

from scripts.benchmarks.live_rig import running
from tests.support.models import calibrated
from tests.support.scripted_node import ScriptedNode

SCRIPT = Path(__file__).parents[2] / "scripts" / "prosthesis.py"


def test_it_moves_on_a_command_and_stops_on_any_doubt():
    with (
        ScriptedNode(calibrated().model) as node,
        running(SCRIPT, node.name, stdout=subprocess.PIPE) as device,
    ):

        def heard():
            return device.stdout.readline().strip()

        assert heard() == "stop"
        for fault, value in (("ok", False), ("silent", True)):
            node.command = 1
            assert heard() == "move left"
            setattr(node, fault, value)
            assert heard() == "stop"
            setattr(node, fault, not value)
        node.command = 2
        assert heard() == "move right"
        node.lag = 5.0  # Stamps cannot go back, so they stand still and grow old.
        assert heard() == "stop"
        node.lag, node.command = 0.0, 1
        assert heard() == "move left"
        node.close()
        assert set(device.stdout.read().split()) == {"stop"}
        assert device.wait(30) == 0
