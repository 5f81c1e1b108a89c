"""Settings for every test, and for every process that a test starts."""

import atexit
import os
import shutil
import tempfile
import uuid
from pathlib import Path


def _keep_lsl_on_loopback():
    """liblsl reads its settings once, so this runs before anything imports it.

    Each test process has its own session and ports, and so sees only its own streams.
    """
    parent = tempfile.gettempdir()
    if os.name == "nt" and not parent.isascii():  # liblsl could not open it, and would broadcast.
        parent = os.environ["PUBLIC"]
    folder = Path(tempfile.mkdtemp(prefix="bci-node-tests-", dir=parent))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    port = 17000 + os.getpid() % 200 * 70
    config = folder / "lsl_api.cfg"
    config.write_text(
        f"[ports]\nIPv6 = disable\nMulticastPort = {port}\nBasePort = {port + 2}\nPortRange = 64\n"
        "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\n"
        f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = {uuid.uuid4().hex}\n"
        "[log]\nlevel = -3\n"
    )
    os.environ["LSLAPICFG"] = str(config)


_keep_lsl_on_loopback()
os.environ["QT_QPA_PLATFORM"] = "offscreen"
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ[variable] = "1"

import pytest  # noqa: E402
from hypothesis import HealthCheck, settings  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes():
    """A worker is sent our path in UTF-8, and on Windows would read it in the code page."""
    os.environ["PYTHONIOENCODING"] = "utf-8"


if "PYTEST_XDIST_WORKER" in os.environ:  # What the tests start meets the code page, as a user does.
    os.environ.pop("PYTHONIOENCODING", None)


@pytest.fixture(scope="session")
def data_folder():
    """The folder of real recordings."""
    folder = os.environ.get("BCI_NODE_DATA")
    if not folder:
        pytest.skip("set BCI_NODE_DATA to the folder of public recordings (docs/accuracy.md)")
    return Path(folder).resolve()


@pytest.fixture
def cli(capsys):
    """Run a command in this process; returns its exit status, standard output and error."""
    from bci_node.cli.main import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code or 0, *capsys.readouterr()

    return run
