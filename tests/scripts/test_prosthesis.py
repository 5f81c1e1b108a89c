import re
import subprocess
import sys
from pathlib import Path

import pytest

from scripts.benchmarks.live_rig import running, wait_until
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
        for _ in range(2):
            wait_until(lambda: not node.command)
            node.command = 2
            assert heard() == "move right"
        node.lag = 5.0  # Stamps cannot go back, so they stand still and grow old.
        assert heard() == "stop"
        node.lag, node.command = 0.0, 1
        assert heard() == "move left"
        node.close()
        assert set(device.stdout.read().split()) == {"stop"}
        assert device.wait(30) == 0


@pytest.mark.skipif(sys.platform == "win32", reason="there, terminate cannot be caught")
def test_it_stops_the_device_when_it_is_terminated():
    with (
        ScriptedNode(calibrated().model) as node,
        running(SCRIPT, node.name, stdout=subprocess.PIPE) as device,
    ):
        assert device.stdout.readline() == "stop\n"
        node.command = 1
        assert device.stdout.readline() == "move left\n"
        device.terminate()
        assert device.stdout.read().split()[-1:] == ["stop"]


def test_the_snippet_in_the_readme_keeps_the_rules():
    readme = (SCRIPT.parents[1] / "README.md").read_text(encoding="utf-8")
    (snippet,) = re.findall(r"```python\n([^`]*pylsl[^`]*)```", readme)
    with ScriptedNode(calibrated().model) as node:
        code = snippet.replace("bci-node", node.name)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with running("-u", "-c", code, **pipes) as program:
            lines = map(str.strip, program.stdout)
            node.ok = False
            assert next(lines) == "stop"
            for doubt, value in (("ok", False), ("silent", True), ("lag", 60.0)):
                node.ok, node.silent, node.lag = True, False, 0.0
                node.command = 2
                assert "right" in lines
                setattr(node, doubt, value)
                assert next(lines) == "stop"
            node.close()
            assert set(lines) == {"stop"}
