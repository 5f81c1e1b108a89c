import os
import subprocess
import sys
import time

import psutil
import pytest

from scripts.benchmarks.live_rig import running


def test_the_headless_demo_scores_a_trial_and_ends_by_itself(tmp_path):
    command = [sys.executable, "-m", "bci_node", "demo", "--headless", "--seconds", "6"]
    result = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=120)
    assert (result.returncode, result.stderr) == (0, "")
    assert "simulated" in result.stdout and " decoding\n" in result.stdout
    assert "stopped" in result.stdout and "correct." in result.stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="Qt can always start elsewhere")
def test_without_a_display_the_demo_says_so_and_goes_on_until_it_is_stopped():
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    with running("-m", "bci_node", "demo", "--seconds", 0, stdout=-1, env=environment) as demo:
        said = "without the monitor. There is no display (DISPLAY is not set)."
        assert any(line.rstrip().endswith(said) for line in demo.stdout)
        assert any("decoding" in line for line in demo.stdout)
        time.sleep(0.3)
        assert demo.poll() is None and not psutil.Process(demo.pid).children()
        demo.terminate()
        assert demo.wait(30) == 0
