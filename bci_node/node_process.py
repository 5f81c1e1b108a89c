"""A node started from Python. It is `bci-node run`, so a busy notebook cannot delay a command."""

import os
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from bci_node.child import PYTHON, flags, let_finish
from bci_node.decoding.model import Model
from bci_node.decoding.model_file import save_model
from bci_node.errors import BciNodeError, InputError

_COMMAND = (*PYTHON, "-X", "utf8", "-m", "bci_node.cli.tethered")
_START_SECONDS = 60.0


class RunningNode:
    """What `run_node` gives.

    Attributes
    ----------
    name : str
        The name of its streams.
    """

    def __init__(self, name: str, process: "subprocess.Popen[bytes]", log: Path) -> None:
        self.name, self._process, self._log = name, process, log

    @property
    def log(self) -> str:
        """All that `bci-node run` has printed: each change of state, warning and command."""
        return self._log.read_text("utf-8", "replace")

    @property
    def running(self) -> bool:
        """False once it has stopped, as it does if the amplifier does not fit the model."""
        return self._process.poll() is None

    def tell(self, request: str) -> str:
        """Send a request as `bci-node tell` does, and wait a second or so until it is carried out.

        Parameters
        ----------
        request : str
            Such as "pause", "resume" or "false-rate 3".

        Returns
        -------
        answer : str
            The node's state and settings, or its choice.

        Raises
        ------
        InputError
            If the node cannot follow the request.
        """
        _raise_for(self._process.poll(), self.log)
        command = [*PYTHON, "-X", "utf8", "-m", "bci_node", "tell", f"--name={self.name}", "--"]
        told = subprocess.run(
            [*command, request], stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8"
        )
        _raise_for(told.returncode, told.stderr)
        return told.stdout.strip()


@contextmanager
def run_node(
    model: Model | str | PathLike[str],
    *,
    stream: str | None = None,
    name: str = "bci-node",
    monitor: bool = False,
    record: str | PathLike[str] | None = None,
    adapt: bool = True,
    false_rate: float | None = None,
    paused: bool = False,
    paced: bool = False,
    network: bool = False,
    remote_control: bool = False,
    channels: str | Sequence[str] | None = None,
    exclude: str | Sequence[str] | None = None,
    labels: str | Sequence[str] | None = None,
    unit: str | None = None,
) -> Iterator[RunningNode]:
    """Run a node for as long as a `with` block lasts, in a process of its own.

    Its LSL streams are open when the block begins. It ends with the block, or with this process.

    Parameters
    ----------
    model : Model or path
        From `calibrate` or `load_model`, or a model's file.
    stream : str, optional
        The amplifier's stream, where there are several.
    name : str, default="bci-node"
        The name of the node's streams.
    monitor : bool, default=False
        Also open the monitor.
    record : path, optional
        A new XDF file for the EEG, the markers and all that the node sends.
    adapt : bool, default=True
        Follow the signal's drift, without labels.
    false_rate : float, optional
        False commands a minute at rest, from 0.1 to 30, in place of the calibration's.
    paused, paced : bool, default=False
        Start as after these requests.
    network, remote_control : bool, default=False
        Search the lab network too; take requests from it too.
    channels, exclude, labels, unit
        As in `read_recording`.

    Yields
    ------
    node : RunningNode
        Has `name`, `running`, `log` and `tell(request)`.

    Raises
    ------
    InputError
        At the start, if an option is bad or a node of this name is running. Then or at the end,
        if the node stopped by itself, because the amplifier did not fit the model.
    """
    options: dict[str, object] = {
        "stream": stream,
        "name": name,
        "monitor": monitor,
        "record": record,
    }
    options |= {"no_adapt": not adapt, "false_rate": false_rate, "paused": paused, "paced": paced}
    options |= {"network": network, "remote_control": remote_control, "unit": unit}
    options |= {"channels": channels, "exclude": exclude, "labels": labels}
    with TemporaryDirectory(prefix="bci-node-", ignore_cleanup_errors=True) as folder:
        path, log = Path(folder, "unsaved.bci"), Path(folder, "log.txt")
        if isinstance(model, Model):
            save_model(model, path)
        else:
            path = Path(model).absolute()
        with log.open("wb") as file:
            process = subprocess.Popen(
                [*_COMMAND, "run", path, *flags(options)],
                stdin=subprocess.PIPE,
                stdout=file,
                stderr=file,
                env=os.environ | {"PYTHONUNBUFFERED": "1"},
                start_new_session=True,  # Interrupting a notebook's cell is not meant for it.
            )
        node = RunningNode(name, process, log)
        try:
            deadline = time.monotonic() + _START_SECONDS
            while "Publishing" not in node.log:
                _raise_for(process.poll(), node.log)
                if time.monotonic() > deadline:
                    raise BciNodeError("The node did not start. Run `bci-node doctor`.")
                time.sleep(0.05)
            yield node
        finally:
            let_finish(process)
        _raise_for(process.returncode, node.log)


def _raise_for(status: int | None, printed: str) -> None:
    if status:
        error = InputError if status == InputError.exit_status else BciNodeError
        raise error(printed.rpartition("Error: ")[2].strip() or "The node ended unexpectedly.")
