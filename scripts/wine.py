"""Run the demo and the tests on Windows Python under Wine, on x86-64 Linux.

    python scripts/wine.py                  # doctor, the demo, then the whole suite
    python scripts/wine.py tests/cli -x     # only pytest, with these arguments
    python scripts/wine.py --python -m bci_node methods

It needs wine, micromamba, unshare and ip. The first run downloads Python and the Windows wheels to
BCI_NODE_WINE (by default ~/.cache/bci-node-wine), and later runs use them again. The project is
copied to a home folder whose name has a space and letters beyond Latin-1, and installed as the
README says. Wine only ever runs in a network namespace that has nothing but loopback. The
demo's monitor opens on DISPLAY, or off screen if that is not set.
"""

import fcntl
import os
import shutil
import socket
import subprocess
import sys
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = Path(os.environ.get("BCI_NODE_WINE", "~/.cache/bci-node-wine")).expanduser().resolve()
PREFIX, WHEELS = FOLDER / "prefix", FOLDER / "wheels"
USER = "Łukasz José"
PYTHON = PREFIX / "drive_c" / "Python"
PROJECT = PREFIX / "drive_c" / "users" / USER / "bci-node"
INSTALLED = PROJECT / ".venv" / "Scripts" / "python.exe"

# The oldest that we allow, and the last to read .pth files in the code page.
PYTHON_VERSION = "3.11"
# hatchling and editables build the project. Later typers need pydantic, which Wine 8 cannot load.
ALSO_REQUIRED = "hatchling\neditables\ntyper<0.29\n"

_ISOLATED = "--isolated"
_QUIET = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def download_python() -> None:
    if (done := PYTHON / "complete").exists():
        return
    shutil.rmtree(PYTHON, ignore_errors=True)
    PYTHON.parent.mkdir(parents=True, exist_ok=True)
    create = ["micromamba", "create", "--quiet", "--yes", "--prefix", str(PYTHON)]
    source = ["--platform", "win-64", "--override-channels", "--channel", "conda-forge"]
    subprocess.run([*create, *source, f"python={PYTHON_VERSION}"], check=True)
    shutil.rmtree(PYTHON / "lib", ignore_errors=True)  # Wine could take it for Lib.
    done.touch()


def download_wheels() -> None:
    """uv picks the versions, because pip would read the requirements' markers as on Linux."""
    stamp = FOLDER / "downloaded"
    wanted = (ROOT / "pyproject.toml").read_text("utf-8") + ALSO_REQUIRED
    if stamp.exists() and stamp.read_text("utf-8") == wanted:
        return
    tools, pinned = FOLDER / "tools" / "bin", FOLDER / "requirements.txt"
    if not (tools / "uv").exists():
        venv.create(tools.parent, with_pip=True)
        subprocess.run([tools / "pip", "install", "--quiet", "uv"], check=True)
    version = f"--python-version={PYTHON_VERSION}"
    pick = ["pip", "compile", "--quiet", "pyproject.toml", "-", "--extra=dev", f"-o={pinned}"]
    pick += ["--python-platform=windows", "--only-binary=:all:", version]
    pinned.unlink(missing_ok=True)  # uv would keep its versions.
    subprocess.run([tools / "uv", *pick], input=ALSO_REQUIRED, text=True, cwd=ROOT, check=True)
    fetch = ["download", "-qq", "--no-deps", f"--requirement={pinned}", f"--dest={WHEELS}"]
    subprocess.run([tools / "pip", *fetch, "--platform=win_amd64", version], check=True)
    stamp.write_text(wanted, "utf-8")


def copy_project() -> None:
    PROJECT.mkdir(parents=True, exist_ok=True)
    for old in PROJECT.iterdir():
        if old.is_file():
            old.unlink()
        elif old.name != ".venv":
            shutil.rmtree(old)
    listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (PROJECT / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(ROOT / name, PROJECT / name)


def wine_environment() -> dict[str, str]:
    environment = {
        "PATH": os.environ["PATH"],
        "HOME": str(FOLDER),
        "USER": USER,
        "LANG": "C.UTF-8",
        "WINEPREFIX": str(PREFIX),
        "WINEDEBUG": "-all",
        # No installers or crash dialogs, and Microsoft's own C runtime, which comes with Python.
        "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=;ucrtbase,msvcp140=n,b",
        "WINEPATH": r"C:\Python;C:\Python\Library\bin",
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": WHEELS.as_uri().replace("///", "///Z:/"),
        "PIP_COMPILE": "0",
        "PIP_DISABLE_PIP_VERSION_CHECK": "1",
    }
    if display := os.environ.get("DISPLAY"):
        authority = os.environ.get("XAUTHORITY", str(Path.home() / ".Xauthority"))
        environment |= {"DISPLAY": display, "XAUTHORITY": authority}
    else:  # Wine drops the host's QT_ variables, and passes this one on without its prefix.
        environment["WINEQT_QPA_PLATFORM"] = "offscreen"
    if data := os.environ.get("BCI_NODE_DATA"):
        environment["BCI_NODE_DATA"] = f"Z:{Path(data).resolve()}"
    return environment


def start(*command: object, **streams: int) -> "subprocess.Popen[bytes]":
    words = [str(word) for word in command]
    return subprocess.Popen(words, cwd=PROJECT, env=wine_environment(), **(_QUIET | streams))  # type: ignore[call-overload]


def run(python: object, *arguments: object) -> int:
    """Python under Wine cannot use a Linux file or terminal as a standard stream, so use pipes."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with start("wine", python, "-u", *arguments, **pipes) as process:
        assert process.stdin and process.stdout
        process.stdin.close()
        while said := os.read(process.stdout.fileno(), 4096):
            print(said.decode("cp1252", "replace").replace("\r", ""), end="", flush=True)
    return process.returncode


@contextmanager
def windows() -> Iterator[None]:
    """Wine's server opens every socket, so it must start here, and one from elsewhere must end."""
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("Wine would have a network. Run this script without --isolated.")
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    start("wineserver", "--kill").wait()
    start("wineserver", "--wait").wait()
    try:
        if not (done := PREFIX / "complete").exists():
            if start("wineboot", "--init").wait() or start("winecfg", "-v", "win10").wait():
                sys.exit(f"Wine could not be set up. Delete {FOLDER} to start afresh.")
            done.touch()
        # The first program to need the desktop starts it, and the desktop keeps its pipes open.
        keep = "import ctypes; ctypes.windll.user32.GetDesktopWindow(); print(flush=True); input()"
        pipes = dict.fromkeys(_QUIET, subprocess.PIPE)
        with start("wine", PYTHON / "python.exe", "-c", keep, **pipes) as desktop:
            assert desktop.stdout
            desktop.stdout.readline()
            yield
    finally:
        start("wineserver", "--kill").wait()


def check(arguments: list[str]) -> None:
    install = "import sys; sys.path.append('scripts'); import environment as e; e.install('dev')"
    if run(PYTHON / "python.exe", "-c", install):
        sys.exit("Failed: the installation")
    if arguments[:1] == ["--python"]:
        sys.exit(run(INSTALLED, *arguments[1:]))
    steps = {
        "doctor": (INSTALLED, "-P", "-m", "bci_node", "doctor"),
        "demo": (PYTHON / "python.exe", "scripts/demo.py"),
        # On Windows a test's time limit ends its process, so the tests run in a worker.
        "pytest": (INSTALLED, "-m", "pytest", "-q", "-n", "1", *arguments),
    }
    names = ["pytest"] if arguments else list(steps)
    if failed := [name for name in names if run(*steps[name])]:
        sys.exit(f"Failed: {', '.join(failed)}")


def prepare_and_isolate(arguments: list[str]) -> None:
    """Do what needs the network, then start this script again without one."""
    if missing := [n for n in ("wine", "micromamba", "unshare", "ip") if not shutil.which(n)]:
        sys.exit(f"Install {' and '.join(missing)} first.")
    FOLDER.mkdir(parents=True, exist_ok=True)
    with (FOLDER / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            sys.exit(f"Another run is using {FOLDER}. Wait, or set BCI_NODE_WINE to a new folder.")
        download_python()
        download_wheels()
        copy_project()
        unshare = ["unshare", "--net", *(["--map-root-user"] if os.getuid() else [])]
        os.set_inheritable(lock.fileno(), True)
        os.execvp("unshare", [*unshare, sys.executable, __file__, _ISOLATED, *arguments])


if __name__ == "__main__":
    if sys.argv[1:2] == [_ISOLATED]:
        with windows():
            check(sys.argv[2:])
    elif sys.argv[1:2] in (["-h"], ["--help"]):
        print(__doc__)
    else:
        prepare_and_isolate(sys.argv[1:])
