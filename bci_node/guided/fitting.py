"""Fitting on a thread, so that the screen and the recording carry on."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from bci_node.training.fitting.fit import Progress

_Result = TypeVar("_Result")


class _Cancelled(Exception):
    pass


class Fit(Generic[_Result]):
    """Once it is `done`, it has a `result` or an `error`, unless it was cancelled."""

    def __init__(self, work: Callable[[Progress], _Result]) -> None:
        self.stage, self.share = "Reading the recording", 0.0
        self.result: _Result | None = None
        self.error: Exception | None = None
        self._cancelled = False
        self._thread = threading.Thread(target=self._run, args=(work,), name="fit", daemon=True)
        self._thread.start()

    @property
    def done(self) -> bool:
        return not self._thread.is_alive()

    def cancel(self) -> None:
        """Ask it to stop at its next report of progress."""
        self._cancelled = True

    def join(self) -> None:
        self._thread.join()

    def _run(self, work: Callable[[Progress], _Result]) -> None:
        try:
            self.result = work(self._hear)
        except _Cancelled:
            pass
        except Exception as error:  # Whatever it is, the session must live to say so.
            self.error = error

    def _hear(self, stage: str, share: float) -> None:
        if self._cancelled:
            raise _Cancelled
        self.stage, self.share = stage, share
