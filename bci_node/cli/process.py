"""Setting up the process of a command that runs until it is stopped."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

_BLAS_VARIABLES = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_M_ARENA_MAX = -8
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def use_one_blas_thread() -> None:
    """Call before numpy loads. Our matrices are small, and a BLAS thread that waits spins."""
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))


def use_one_heap() -> None:
    """glibc keeps a heap for each thread, so memory would grow with each connection's threads."""
    _call_glibc("mallopt", _M_ARENA_MAX, 1)


def release_free_memory() -> None:
    """glibc also keeps the pages that a backlog or an old connection has freed."""
    _call_glibc("malloc_trim", 0)


def _call_glibc(name: str, *arguments: int) -> None:
    if function := getattr(_c_library(), name, None):
        function(*arguments)


@cache
def _c_library() -> object:
    import ctypes

    return ctypes.CDLL(None) if sys.platform == "linux" else None


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """An event that Ctrl-C and its like set.

    The main thread should ask `is_set` and not `wait`, whose lock the handler also takes.
    """
    stop = threading.Event()
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        numbers.remove(signal.SIGHUP)  # nohup

    def handle(*_: object) -> None:
        for number in numbers:  # A second signal must not interrupt `set`, which holds a lock.
            signal.signal(number, lambda *_: None)
        stop.set()

    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield stop
    finally:
        if not stop.is_set():  # Otherwise we are leaving, and a second Ctrl-C changes nothing.
            for number, handler in before.items():
                signal.signal(number, handler)
