"""Install bci-node in `.venv` and run every check. Arguments go to pytest."""

import subprocess
import sys

from environment import PROGRAMS, ROOT, install

if __name__ == "__main__":
    python = install("dev")
    checks = {
        "ruff": [python, "-m", "ruff", "check", "."],
        "ruff format": [python, "-m", "ruff", "format", "--check", "."],
        "mypy": [python, "-m", "mypy"],
        "import-linter": [str(PROGRAMS / "lint-imports")],
        # The LSL tests mostly wait, so more workers than cores still pay.
        "pytest": [python, "-m", "pytest", "-q", "-n", "3", "--dist", "loadfile", *sys.argv[1:]],
    }
    failed = [name for name, command in checks.items() if subprocess.call(command, cwd=ROOT)]
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")
