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
    if any(s.exists() and s.read_text() == wanted for s in (stamp, FOLDER / "installed-dev")):
        return python
    print("Installing bci-node in .venv. This takes a minute or two, once.", flush=True)
    if not (FOLDER / "pyvenv.cfg").exists():
        venv.create(FOLDER, with_pip=True)
    target = f".[{extra}]" if extra else "."
    failed = subprocess.call([python, "-m", "pip", "install", "--quiet", "-e", target], cwd=ROOT)
    point_to_project(FOLDER, ROOT)
    if failed:
        sys.exit(f"The installation failed; see above. Delete {FOLDER} to start afresh.")
    stamp.write_text(wanted)
    return python


def point_to_project(environment: Path, project: Path) -> None:
    """Make the editable install's path relative, which leaves out the letters of the user's name.

    pip writes it in UTF-8, but Python 3.11 on Windows reads it in the code page, and then misses
    the project or does not start at all.
    """
    for pattern in ("Lib/site-packages", "lib/python*/site-packages"):
        for pointer in environment.glob(f"{pattern}/*bci_node*.pth"):
            pointer.write_text(os.path.relpath(project, pointer.parent.resolve()) + "\n")
