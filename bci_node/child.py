"""Running Python in a process of its own."""

import subprocess
import sys
from collections.abc import Mapping
from tempfile import TemporaryFile

# Without -P, a user's calibration.py in the working folder would be imported in place of ours.
PYTHON = (sys.executable, "-P")

_STOP_SECONDS = 15.0  # A node waits 5 s for a slow disk alone.


def flags(options: Mapping[str, object]) -> list[str]:
    """Options as a command line has them. None and False are left out."""
    words = []
    for name, value in options.items():
        if isinstance(value, list | tuple):
            value = ",".join(map(str, value)) or None
        if value is not None and value is not False:
            words.append(f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}"))
    return words


def let_finish(process: "subprocess.Popen[bytes]") -> None:
    """Close a child's piped input, and wait while it closes its files. Kill one that hangs."""
    try:
        process.communicate(timeout=_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def run_code(code: str, timeout_seconds: float) -> subprocess.CompletedProcess[str] | None:
    """Try what could crash or hang, and keep what it prints. None if it took too long."""
    command = [*PYTHON, "-X", "utf8", "-c", code]
    # Not pipes: whatever the child has started could hold them open, past any time limit.
    with TemporaryFile() as out, TemporaryFile() as error:
        try:
            status = subprocess.call(
                command, stdin=subprocess.DEVNULL, stdout=out, stderr=error, timeout=timeout_seconds
            )
        except subprocess.TimeoutExpired:
            return None
        out.seek(0)
        error.seek(0)
        said = (file.read().decode("utf-8", "replace") for file in (out, error))
        return subprocess.CompletedProcess(command, status, *said)
