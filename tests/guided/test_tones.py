import os
import sys
import wave

import numpy as np
import pytest

from bci_node.guided import tones

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows plays them itself")


def sound(*phases):
    player = tones.Tones()
    for phase in phases:
        player.play(phase)
    player.close()


def test_the_cue_and_the_start_of_a_run_sound_and_nothing_else(tmp_path, monkeypatch):
    player = tmp_path / "afplay"
    player.write_text(f'#!/bin/sh\ncp "$1" "{tmp_path}"\n')
    player.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), os.pathsep)
    sound("ready", "cross", "cue", "imagery", "pause", "rest", "break")
    assert sorted(path.stem for path in tmp_path.glob("*.wav")) == ["cue", "ready"]
    with wave.open(str(tmp_path / "cue.wav")) as file:
        samples = np.frombuffer(file.readframes(10**6), "<i2")
        hertz = np.abs(np.fft.rfft(samples)).argmax() * file.getframerate() / len(samples)
    assert hertz == pytest.approx(880, abs=15)


@pytest.mark.parametrize("script", [None, "#!/bin/sh\necho no device >&2; exit 1", "not a program"])
def test_without_audio_they_are_silent(tmp_path, monkeypatch, capfd, script):
    if script:
        (tmp_path / "aplay").write_text(script)
        (tmp_path / "aplay").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    sound("cue")
    assert capfd.readouterr() == ("", "")
