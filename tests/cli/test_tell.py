"""Steering a real node from other processes, and from its terminal."""

import os
import subprocess
import sys
import threading

import pylsl
import pytest
import pyxdf

from bci_node.lsl import request_watch
from bci_node.lsl.requests import RequestSender
from scripts.benchmarks.live_rig import running, wait_until
from tests.support.console import OWN_CONSOLE, type_at_console
from tests.support.node import model_file, run_node, unique_name


def tell(name, *words):
    command = [sys.executable, "-m", "bci_node", "tell", "--name", name, *words]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_a_node_is_steered_by_several_programs_and_records_their_requests(tmp_path):
    flags = ("--paused", "--paced", "--false-rate", 5, "--record", tmp_path / "run.xdf")
    with (
        run_node(model_file(tmp_path), *flags, stdin=subprocess.PIPE) as node,
        node.amplifier(),
        RequestSender(node.name) as sender,
    ):
        status = node.consumer.wait_for("paused")
        assert (status["mode"], status["false_rate"]) == ("paced", 5)
        assert sender.send("x" * 5_000_000, timeout=30)
        node.consumer.wait_for("paused", "at most 256 bytes", since=0)
        assert tell(node.name, "resume").returncode == 0
        node.wait_for_decoding()
        refused = tell(node.name, "threshold", "up", "0.5")
        assert refused.returncode == 2 and "left, right" in refused.stderr
        assert not node.consumer.commands
        said = tell(node.name, "choose", "2").stdout
        assert said == f"Chosen: {wait_until(lambda: node.consumer.commands)[0][0]}\n"

        def recorded():
            streams = pyxdf.load_xdf(tmp_path / "run.xdf")[0]
            own = [s for s in streams if s["info"]["name"] == [f"{node.name}-requests"]]
            return {row[0] for stream in own for row in stream["time_series"]}

        wait_until(lambda: "choose 2" in recorded())
        assert recorded() == {"x" * 257, "resume", "threshold up 0.5", "choose 2"}


def test_what_is_no_request_is_refused_before_any_search():
    result = tell("nobody", "stop")
    assert result.returncode == 2 and "The requests are: pause" in result.stderr


@pytest.mark.parametrize("remote_control", [False, True])
def test_another_computer_is_heard_only_with_remote_control(monkeypatch, remote_control):
    monkeypatch.setattr(request_watch, "is_local", lambda _: False)
    name, heard = unique_name(), []
    watch = request_watch.RequestWatch(name, remote_control, lambda _: lambda *r: heard.append(r))
    watch.start()
    try:
        with RequestSender(name) as sender:
            if remote_control:
                assert sender.send("pause", timeout=30)
                assert wait_until(lambda: heard)[0][:2] == ("pause", sender.stamp)
            else:
                assert "--remote-control" in wait_until(watch.warnings)[0]
                assert not sender.connected
    finally:
        watch.close()


def test_a_stream_of_numbers_is_not_listened_to():
    name = unique_name()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-requests", "", 1, 0, "float32", name))
    watch = request_watch.RequestWatch(name, False, pytest.fail)
    watch.start()
    try:
        assert "strings" in wait_until(watch.warnings)[0] and not outlet.have_consumers()
    finally:
        watch.close()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_the_terminals_keys_steer_and_the_terminal_is_left_as_it_was(tmp_path):
    import termios

    ours, its = os.openpty()
    before, shown = termios.tcgetattr(its), bytearray()

    def read():
        while b"stopped" not in shown:
            shown.extend(os.read(ours, 65536))

    threading.Thread(target=read, daemon=True).start()
    with run_node(model_file(tmp_path), stdin=its, stdout=its) as node:
        wait_until(lambda: b"Space: pause" in shown)
        for key, field, value in (
            (b" ", "paused", True),
            (b"+", "false_rate", 1.5),
            (b"m", "mode", "paced"),
        ):
            os.write(ours, key)
            wait_until(lambda field=field, value=value: node.consumer.status.get(field) == value)
        node.process.terminate()
        assert node.process.wait(30) == 0
    assert termios.tcgetattr(its) == before
    os.close(its)
    os.close(ours)


@pytest.mark.skipif(sys.platform != "win32", reason="needs a Windows console")
def test_the_keys_of_a_windows_console_steer(tmp_path):
    with run_node(model_file(tmp_path), stdout=None, **OWN_CONSOLE) as node:

        def status(field):
            return node.consumer.status.get(field)

        wait_until(lambda: status("state"))
        for key, field, value in ((" ", "paused", True), ("m", "mode", "paced")):
            type_at_console(node.process, key)
            wait_until(lambda field=field, value=value: status(field) == value)


def test_a_node_whose_streams_lead_nowhere_leaves_the_keys_to_whoever_started_it():
    """Windows calls its null device a terminal."""
    script = (
        "from bci_node.cli.terminal_keys import keys_heard\n"
        "with keys_heard(print) as has_keys: raise SystemExit(10 + has_keys)"
    )
    with running("-c", script, stdin=subprocess.DEVNULL, **OWN_CONSOLE) as process:
        assert process.wait(60) == 10
