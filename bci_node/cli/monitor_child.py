"""The monitor as a child process, which can neither delay its parent nor outlive it."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from bci_node.child import PYTHON


@contextmanager
def monitor_child(name: str, tell: Callable[[str], None]) -> Iterator[None]:
    """Show the node `name` in a window. If that fails, `tell` hears why, on another thread."""
    command = [*PYTHON, "-m", "bci_node.cli.tethered", "monitor", f"--name={name}"]
    leaving = threading.Event()
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as child:

        def watch() -> None:
            assert child.stderr
            _, error, said = child.stderr.read().rpartition("Error: ")
            if error:  # Its first line may end in a command to copy, and the rest is no news here.
                said = said.partition("\n")[0]
            if child.wait() and not leaving.is_set():
                cause = " ".join(said[-400:].split()) or "It ended unexpectedly."
                tell(f"Going on without the monitor. {cause}")

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            leaving.set()
            _end(child)
            watcher.join()


def _end(child: "subprocess.Popen[str]") -> None:
    """End the child, and with it the process in which it may be trying out Qt."""
    if child.poll() is None:
        if sys.platform == "win32":
            child.kill()
        else:
            with suppress(OSError):  # It may have just ended.
                os.killpg(child.pid, signal.SIGKILL)
