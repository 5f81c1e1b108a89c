"""Makes the project's virtual environment. Needs only the standard library."""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / ".venv"
PROGRAMS = FOLDER / ("Scripts" if os.name == "nt" else "bin")


def install(extra: str = "") -> str:
    """Install the project in `.venv`, unless it is up to date; returns that Python's path."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before pip can check)
        sys.exit("bci-node needs Python 3.11 or newer. Run this script with a newer Python.")
    python = str(PROGRAMS / "python")
    stamp = FOLDER / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return python
    print(f"Installing bci-node in {FOLDER}. This takes a minute or two, once.", flush=True)
    if not (FOLDER / "pyvenv.cfg").exists():
        venv.create(FOLDER, with_pip=True)
    target = f".[{extra}]" if extra else "."
    if subprocess.call([python, "-m", "pip", "install", "--quiet", "-e", target], cwd=ROOT):
        sys.exit(f"The installation failed; see above. Delete {FOLDER} to start afresh.")
    stamp.write_text(wanted)
    return python
