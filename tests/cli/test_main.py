"""The program as a whole: how it starts, and its help."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from bci_node.cli.main import COMMANDS

PROGRAM = shutil.which("bci-node", path=sysconfig.get_path("scripts"))
WITH_A_CHILD = (
    "import bci_node.cli.doctor as d, bci_node.child as c, bci_node.__main__ as m\n"
    "d.doctor = lambda: print(c.run_code('import calibration.errors; print(1)', 100).stdout)\n"
    "m.main()"
)


@pytest.mark.parametrize(
    ("command", "path", "shadows", "expected"),
    [
        ([sys.executable, "-m", "bci_node", "--version"], "", "calibration signal", "bci-node"),
        ([PROGRAM, "--version"], ".", "calibration signal", "bci-node"),
        ([sys.executable, "-c", WITH_A_CHILD, "doctor"], ".", "calibration", "1"),
    ],
    ids=["module", "program", "child"],
)
def test_a_users_own_scripts_shadow_nothing(tmp_path, command, path, shadows, expected):
    for name in shadows.split():
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a script of the lab')")
    environment = os.environ | {"PYTHONPATH": path}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and done.stdout.startswith(expected)


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_shows_no_value_after_a_flag(cli, command):
    status, output, _ = cli(*command, "--help")
    assert status == 0 and "--help" in output and "<bool" not in output


def test_a_missing_argument_is_named(cli):
    status, _, error = cli("inspect")
    assert status == 2 and "Missing argument" in error and "MODEL" in error
