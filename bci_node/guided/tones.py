"""Short tones, through the system's own player. With no player or no device they are silent."""

import shutil
import subprocess
import sys
import tempfile
import threading
import wave
from contextlib import suppress
from pathlib import Path

import numpy as np

from bci_node.guided.schedule import Phase

# The pitch in Hz and the length in seconds. A cue sounds the same for every class.
_TONES: dict[Phase, tuple[float, float]] = {"cue": (880, 0.08), "ready": (587, 0.4)}
_RATE = 22050
_FADE_SECONDS = 0.01
_PLAYERS = ("afplay", "paplay", "pw-play", "aplay")
_PATIENCE_SECONDS = 3


class Tones:
    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="bci-node-", ignore_cleanup_errors=True)
        self._files = {phase: Path(self._folder.name, f"{phase}.wav") for phase in _TONES}
        self._playing: list[threading.Thread] = []
        for phase, path in self._files.items():
            _write(path, *_TONES[phase])

    def play(self, phase: Phase) -> None:
        """Start the tone of a phase, if it has one."""
        if path := self._files.get(phase):
            self._playing = [thread for thread in self._playing if thread.is_alive()]
            self._playing.append(threading.Thread(target=_play, args=(path,), name="tone"))
            self._playing[-1].start()

    def close(self) -> None:
        for thread in self._playing:
            thread.join()
        self._folder.cleanup()


def _write(path: Path, hertz: float, seconds: float) -> None:
    times = np.arange(round(seconds * _RATE)) / _RATE
    fade = np.minimum(1, np.minimum(times, seconds - times) / _FADE_SECONDS)
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 2, _RATE, 0, "NONE", ""))
        file.writeframes((9000 * fade * np.sin(2 * np.pi * hertz * times)).astype("<i2").tobytes())


def _play(path: Path) -> None:
    with suppress(OSError, RuntimeError, subprocess.SubprocessError):
        if sys.platform == "win32":
            import winsound

            winsound.PlaySound(str(path), winsound.SND_FILENAME | winsound.SND_NODEFAULT)
        elif player := next(filter(None, map(shutil.which, _PLAYERS)), None):
            subprocess.run(
                [player, path], input=b"", capture_output=True, timeout=_PATIENCE_SECONDS
            )
