"""`bci-node run` as a process: how it starts, refuses, prints and ends."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from bci_node.lsl.outlets import open_outlet
from bci_node.simulation.head import cap
from scripts.benchmarks.live_rig import FaultyAmplifier, running, wait_until
from tests.support.console import OWN_CONSOLE, press_ctrl_c
from tests.support.node import LABELS, SFREQ, model_file, run_node

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or terminals")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return model_file(tmp_path_factory.mktemp("run"))


def refusal(*arguments):
    command = [sys.executable, "-m", "bci_node", "run", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert result.returncode == 2 and "Traceback" not in result.stderr
    return result.stderr


def monitor_of(process):
    """On Windows a virtual environment's python.exe starts the real one, as its child."""
    children = psutil.Process(process.pid).children()
    if os.name == "nt" and sys.prefix != sys.base_prefix:
        children = [grandchild for child in children for grandchild in child.children()]
    return children[-1] if children else None


def has_ended(process):
    try:
        if os.name == "nt":
            return not process.is_running()
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_with_status_0_and_a_last_word(model, number):
    with run_node(model, stdout=-1, stderr=-1) as node:
        node.process.send_signal(number)
        node.process.send_signal(number)
        out, error = node.process.communicate(timeout=30)
        assert (node.process.returncode, error) == (0, "")
        assert out.endswith("stopped: The node was stopped.\n") and "\x1b" not in out
        node.consumer.wait_for("stopped", since=0)


def test_ctrl_c_ends_it_with_status_0_and_a_last_word(model):
    with run_node(model, stdout=-1, stderr=-1, **OWN_CONSOLE) as node:
        press_ctrl_c(node.process)
        out, error = node.process.communicate(timeout=30)
        assert (node.process.returncode, error) == (0, "")
        assert out.endswith("stopped: The node was stopped.\n")


def test_it_loads_nothing_heavy_and_starts_no_blas_threads(model, tmp_path):
    script = (
        "import os, sys, threading, signal\n"
        "from bci_node.cli.main import main\n"
        # On Windows, a read that waits on standard input itself blocks the loading of libraries.
        "line = os.dup(0); os.dup2(os.open(os.devnull, os.O_RDONLY), 0)\n"
        "stop = lambda: (os.read(line, 1), signal.raise_signal(signal.SIGINT))\n"
        "threading.Thread(target=stop).start()\n"
        "try:\n    main()\n"
        "finally:\n"
        "    heavy = {'scipy', 'sklearn', 'mne', 'matplotlib', 'PyQt5', 'PySide6', 'pyqtgraph'}\n"
        "    print(heavy & set(sys.modules))\n"
        "    from threadpoolctl import threadpool_info\n"
        "    print({pool['num_threads'] for pool in threadpool_info()} - {1})"
    )
    bare = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    command = ("-c", script, "run", model, "--record", tmp_path / "all.xdf")
    with (
        FaultyAmplifier("only", LABELS, SFREQ),
        running(*command, env=bare, stdin=-1, stdout=-1) as node,
    ):
        assert any(line.endswith("all.xdf\n") for line in node.stdout)
        assert any("Model person.bci, " in line for line in node.stdout)
        assert any(line.endswith(" decoding\n") for line in node.stdout)
        assert node.communicate("\n", timeout=30)[0].endswith("set()\nset()\n")


def test_with_several_candidates_it_lists_them_and_leaves_no_recording(model, tmp_path):
    outlets = [open_outlet(name, "EEG", LABELS, SFREQ, "float32", name) for name in ("aa", "bb")]
    error = refusal(model, "--record", tmp_path / "none.xdf")
    outlets.clear()
    assert '"aa"' in error and '"bb"' in error and "--stream" in error
    assert not (tmp_path / "none.xdf").exists()


def test_a_stream_without_the_models_channels_is_refused_at_the_start(model):
    with FaultyAmplifier("small", LABELS[1:], SFREQ):
        assert f"missing: {LABELS[0]}" in refusal(model)


def test_a_recording_is_never_overwritten(model, tmp_path):
    (path := tmp_path / "old.xdf").write_bytes(b"precious")
    assert "never overwritten" in refusal(model, "--record", path)
    assert path.read_bytes() == b"precious"


@pytest.mark.parametrize("option", [("--name", " "), ("--unit", "furlongs")])
def test_a_bad_option_is_named(model, option):
    assert option[0] in refusal(model, *option)


def test_labels_and_unit_override_a_streams_metadata(model):
    with (
        run_node(model, "--labels", ",".join(LABELS), "--unit", "V") as node,
        node.amplifier(cap(32)[-16:], volts=True, unit="microvolts"),
    ):
        assert node.consumer.wait_for("decoding")["reason"] == ""


@posix_only
@pytest.mark.parametrize("reader", ["gone", "stuck"])
def test_its_output_being_closed_or_full_stops_neither_decoding_nor_exit(model, reader):
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with pytest.raises(BlockingIOError):
        while True:
            os.write(writing, b"x" * 4096)
    os.set_blocking(writing, True)
    if reader == "gone":
        os.close(reading)
    with run_node(model, stdout=writing, stderr=-1) as node:
        node.consumer.wait_for("waiting", "found yet")
        node.process.terminate()
        assert (node.process.communicate(timeout=30)[1], node.process.returncode) == ("", 0)
    os.close(writing)
    if reader == "stuck":
        os.close(reading)


@posix_only
def test_on_a_terminal_it_draws_bars_state_and_delay(model):
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"}
    command = ("-m", "bci_node", "run", model)
    with (
        FaultyAmplifier("[b]amp", LABELS, SFREQ),
        running(*command, stdout=terminal, env=environment),
    ):
        shown = b""
        while not all(word.encode() in shown for word in ("decoding", "█", "left", " ms,")):
            shown += os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert b"[b]amp" in shown


@pytest.mark.parametrize("victim", ["monitor", "node", "node, politely"])
def test_the_monitor_neither_disturbs_nor_outlives_the_node(model, victim):
    with run_node(model, "--monitor", stdout=-1, **OWN_CONSOLE) as node:
        monitor = wait_until(lambda: monitor_of(node.process))
        family = [monitor, *monitor.children(recursive=True)]
        if victim == "monitor":
            monitor.kill()
            assert any("without the monitor" in line for line in node.process.stdout)
            node.consumer.wait_for("waiting")
        elif victim == "node":
            node.process.kill()
        else:
            press_ctrl_c(node.process)
            assert node.process.wait(30) == 0
        wait_until(lambda: all(map(has_ended, family)))
