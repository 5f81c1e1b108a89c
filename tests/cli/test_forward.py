import os
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest
from pythonosc.osc_message import OscMessage

from scripts.benchmarks.live_rig import running, wait_until
from tests.support.models import calibrated
from tests.support.scripted_node import ScriptedNode

FORWARD = ("-m", "bci_node", "forward", "--name")


@contextmanager
def x_window():
    """A real window with the focus, on a display of its own: its name, and the keys down there."""
    from Xlib import XK, X, display

    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-r"]  # -r: no auto-repeat
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            name = f":{server.stdout.readline().strip()}"
            connection = display.Display(name)
            mask = X.KeyPressMask | X.KeyReleaseMask
            window = connection.screen().root.create_window(0, 0, 99, 99, 0, 0, event_mask=mask)
            window.map()
            window.set_input_focus(X.RevertToParent, X.CurrentTime)
            connection.sync()
            names, down = {XK.XK_a: "a", XK.XK_Right: "right"}, set()

            def keys():
                while connection.pending_events():
                    event = connection.next_event()
                    if event.type in (X.KeyPress, X.KeyRelease):
                        change = down.add if event.type == X.KeyPress else down.discard
                        change(names[connection.keycode_to_keysym(event.detail, 0)])
                return down

            yield name, keys
            connection.close()
        finally:
            server.terminate()


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("Xvfb"), reason="needs Xvfb")
def test_keys_arrive_in_a_window_and_are_released_on_any_doubt():
    options = ("--keys", "left=a,right=right", "--hold", "--wait", 0)
    with (
        x_window() as (display, keys),
        ScriptedNode(calibrated().model) as node,
        running(*FORWARD, node.name, *options, env={**os.environ, "DISPLAY": display}) as process,
    ):
        node.evidence = [0.9, 0.9]  # So that nothing but the doubt ends a hold.

        def press(command, key):
            node.probabilities = [0.9, 0.1] if command == 1 else [0.1, 0.9]
            wait_until(lambda: keys() == {key} or setattr(node, "command", command), what=key)

        paused = {"state": "paused"}
        for doubt, value in (("ok", False), ("silent", True), ("lag", 60.0), ("status", paused)):
            press(1, "a")
            usual = getattr(node, doubt)
            setattr(node, doubt, value)
            wait_until(lambda: not keys(), what=doubt)
            setattr(node, doubt, usual)
        press(2, "right")
        process.terminate()
        assert process.wait(30) == 0
        wait_until(lambda: not keys(), what="the release at exit")


def test_osc_carries_the_output_and_says_when_the_node_has_gone():
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(60)

        def hear(address, *values, meanwhile=lambda: None):
            while True:
                message = OscMessage(receiver.recv(999))
                if (message.address, *message.params) == (address, *values):
                    return
                meanwhile()

        osc = f"localhost:{receiver.getsockname()[1]}"
        with (
            ScriptedNode(calibrated().model) as node,
            running(*FORWARD, node.name, "--osc", osc),
        ):
            node.probabilities, node.evidence = [0.25, 0.75], [0.125, 0.5]
            hear("/bci/probabilities", 0.25, 0.75)
            hear("/bci/ok", 1)
            hear("/bci/evidence", 0.125, 0.5)
            hear("/bci/command", 2, "right", meanwhile=lambda: setattr(node, "command", 2))
            node.close()
            hear("/bci/ok", 0)
            hear("/bci/probabilities", 0.5, 0.5)


def test_it_does_not_choose_between_two_nodes_of_one_name():
    model = calibrated().model
    with (
        ScriptedNode(model) as node,
        ScriptedNode(model, node.name),
        socket.socket(type=socket.SOCK_DGRAM) as receiver,
    ):
        receiver.bind(("127.0.0.1", 0))
        osc = f"127.0.0.1:{receiver.getsockname()[1]}"
        with running(*FORWARD, node.name, "--osc", osc, stderr=subprocess.PIPE) as process:
            assert "its own --name" in process.stderr.read()
            assert process.wait(30) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "--keys left=a"),
        (["--osc", "9000"], "Write it as"),
        (["--osc", "127.0.0.1:70000"], "Write it as"),
        (["--osc", "9000", "--hold"], "Add --keys"),
        (["--keys", "left=a", "--wait", "nan"], "0 to 600"),
    ],
)
def test_bad_options_are_refused(cli, options, message):
    status, _, error = cli("forward", *options)
    assert status == 2 and message in error


@pytest.mark.skipif(sys.platform != "linux", reason="only X11 can lack a display")
def test_keys_without_a_display_name_the_cause(cli, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    status, _, error = cli("forward", "--keys", "left=a")
    assert status == 1 and "X11 display" in error
