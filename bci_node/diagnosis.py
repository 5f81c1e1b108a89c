"""What `doctor` checks. Whatever could crash or hang is tried in a child process."""

import platform
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata
from typing import Literal

from bci_node.child import run_code
from bci_node.errors import BciNodeError
from bci_node.gui.probe import qt_problem
from bci_node.lsl.settings_file import find_settings_file, read_settings_file

_TIMEOUT_SECONDS = 90

_IMPORT_ALL = "import h5py, jinja2, mne, numpy, pybv, pythonosc, rich, scipy.signal, sklearn"
_LOAD_LIBLSL = "import pylsl; print('{}.{}'.format(*divmod(pylsl.library_version(), 100)))"
_ROUND_TRIP = """
import statistics, sys, time, uuid
from bci_node.lsl.settings import configure
configure()
from bci_node.lsl.discovery import find_markers
from bci_node.lsl.inlet import Inlet
from bci_node.lsl.outlets import open_outlet
from bci_node.errors import InputError

name = f"bci-node-doctor-{uuid.uuid4().hex[:8]}"
outlet = open_outlet(name, "Test", ["count"], 0, "int32", name)
try:
    inlet = Inlet(find_markers(name, timeout=3))
except InputError:
    sys.exit("A stream opened on this computer was not found")
outlet.wait_for_consumers(5)
delays = []
for count in range(20):
    start = time.perf_counter()
    outlet.push_sample([count])
    if inlet.pull_rows(5)[0].tolist() != [[count]]:
        sys.exit("A sample sent on this computer did not arrive")
    delays.append(time.perf_counter() - start)
print(f"{1000 * statistics.median(delays):.2f}")
"""


@dataclass(frozen=True)
class Finding:
    subject: str
    state: Literal["ok", "warning", "failed"]
    detail: str


def diagnose() -> Iterator[Finding]:
    yield Finding("Python", "ok", f"{platform.python_version()} on {platform.platform()}")
    yield _packages()
    yield (library := _liblsl())
    yield (settings := _lsl_settings(with_liblsl=library.state == "ok"))
    if "failed" not in (library.state, settings.state):
        yield _round_trip()
    if problem := qt_problem():
        yield Finding("Display", "warning", f"{problem}\nEverything else works in the terminal.")
    else:
        yield Finding("Display", "ok", "Qt starts")


def _try(code: str) -> tuple[bool, str]:
    """Whether the code ran, with the last line that it printed."""
    if (child := run_code(code, _TIMEOUT_SECONDS)) is None:
        return False, f"No answer within {_TIMEOUT_SECONDS} s"
    lines = (child.stderr if child.returncode else child.stdout).strip().splitlines()
    return child.returncode == 0, lines[-1] if lines else f"Exit status {child.returncode}"


def _packages() -> Finding:
    works, error = _try(_IMPORT_ALL)
    if not works:
        advice = "Install bci-node again, into a new virtual environment."
        return Finding("Packages", "failed", f"{error}\n{advice}")
    names = ("numpy", "scipy", "scikit-learn", "mne", "pylsl")
    return Finding("Packages", "ok", ", ".join(f"{n} {metadata.version(n)}" for n in names))


def _liblsl() -> Finding:
    works, version = _try(_LOAD_LIBLSL)
    if works and [int(part) for part in re.findall(r"\d+", version)] >= [1, 17]:
        return Finding("liblsl", "ok", version)
    if works:
        advice = "Unset PYLSL_LIB, or point it to liblsl 1.17.7 or newer."
        return Finding("liblsl", "failed", f"Version {version} is too old. {advice}")
    if sys.platform == "linux" and platform.machine() != "x86_64":
        cause = f"pylsl ships no liblsl for Linux on {platform.machine()}."
    elif sys.platform == "linux":
        cause = "It cannot be loaded; the one in pylsl needs glibc 2.35 or newer."
    else:
        cause = "It cannot be loaded. First try: pip install --force-reinstall pylsl"
    advice = (
        "Build or download liblsl 1.17.7 or newer (github.com/sccn/liblsl), and set PYLSL_LIB to "
        "the library's path. Commands on files work without it."
    )
    return Finding("liblsl", "failed", f"{cause}\n{advice}")


def _lsl_settings(with_liblsl: bool) -> Finding:
    try:
        if (path := find_settings_file()) is None:
            detail = "this computer is searched, unless --network is given"
            return Finding("LSL settings", "ok", detail)
        own = read_settings_file(path)
        if with_liblsl:
            own.check()
    except BciNodeError as error:
        return Finding("LSL settings", "failed", str(error))
    lines = [f"from {path}, by which {own.reach} is searched"]
    lines += [f"Line {s.line}: liblsl has no setting {s.name}, and skips it." for s in own.unknown]
    if own.respelt:
        lines.append(
            "bci-node follows this file, but other LSL programs may drop it and search the whole "
            "network:"
        )
        lines += [f"Line {number}: {advice}." for number, advice in own.respelt]
    return Finding("LSL settings", "warning" if lines[1:] else "ok", "\n".join(lines))


def _round_trip() -> Finding:
    works, result = _try(_ROUND_TRIP)
    if works:
        return Finding("LSL round trip", "ok", f"{result} ms from push to pull")
    advice = (
        "Let Python through the firewall (UDP 16571, TCP and UDP 16572-16604), and try without "
        "any VPN or lsl_api.cfg."
    )
    return Finding("LSL round trip", "failed", f"{result}.\n{advice}")
