"""Running Python in a process of its own."""

import subprocess
import sys

# Without -P, a user's calibration.py in the working folder would be imported in place of ours.
PYTHON = (sys.executable, "-P")


def run_code(code: str, timeout_seconds: float) -> subprocess.CompletedProcess[str] | None:
    """Try what could crash or hang, and keep what it prints. None if it took too long."""
    try:
        return subprocess.run(
            [*PYTHON, "-c", code],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout_seconds,
        )
    except subprocess.TimeoutExpired:
        return None
