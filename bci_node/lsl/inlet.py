"""Reading streams. Stamps stay on the sender's clock: add `clock_offset()` to get ours."""

import ctypes
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pylsl
from numpy.typing import NDArray
from pylsl.lib import lib
from pylsl.util import LostError, handle_error
from pylsl.util import TimeoutError as LslTimeoutError

from bci_node.errors import BciNodeError, InputError
from bci_node.lsl.discovery import Found, is_local
from bci_node.metadata.header import parse_header
from bci_node.metadata.units import positive_number

_CONNECT_SECONDS = 5.0
_QUEUE_SECONDS = 30
_PULL_VALUES = 1 << 18
_PULL_ROWS = 8192
_PULL_STRINGS = 256


class StreamLost(BciNodeError):
    """The sender has gone. The inlet is of no further use: search again and open a new one."""

    def __init__(self, name: str) -> None:
        super().__init__(f'The stream "{name}" was lost. Check the program that sends it.')


class Inlet:
    """Any stream, as it is on the wire. With `subscribe` off, only its full header is fetched."""

    def __init__(self, found: Found, *, subscribe: bool = True) -> None:
        # recover=False: liblsl would reconnect to a changed montage or rate unnoticed.
        self._inlet = pylsl.StreamInlet(found.info, max_buflen=_QUEUE_SECONDS, recover=False)
        self._is_local = is_local(found.header)
        self._offset = 0.0
        try:
            self.header = parse_header(self._inlet.info(_CONNECT_SECONDS).as_xml())
            if subscribe:
                self.clock_offset(0.0 if self._is_local else 2.0)
                self._inlet.open_stream(_CONNECT_SECONDS)
        except (LostError, LslTimeoutError) as error:
            raise StreamLost(found.header.name) from error
        self.opened_at = pylsl.local_clock()
        self._is_text = self._inlet.np_dtype is None
        n_columns = self.header.n_columns
        capacity = _PULL_STRINGS if self._is_text else min(_PULL_ROWS, _PULL_VALUES // n_columns)
        self._rows = np.empty((max(capacity, 1), n_columns), self._inlet.np_dtype or object)

    @property
    def speed(self) -> float:
        """How much faster than real time it is sent, if `replay --speed` says so."""
        speed = ElementTree.fromstring(self.header.xml).findtext("desc/replay/speed")
        return positive_number(speed or "") or 1.0

    def clock_offset(self, timeout: float = 0.0) -> float:
        """What to add to the sender's stamps. The last estimate stands if there is no new one."""
        try:
            offset = self._inlet.time_correction(timeout)
        except (LostError, LslTimeoutError):
            return self._offset
        # On one computer the true offset is zero, and the estimate is only noise.
        self._offset = 0.0 if self._is_local and abs(offset) < 0.05 else offset
        return self._offset

    def pull_rows(
        self, timeout: float = 0.0, at_least: int = 1
    ) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """Wait for `at_least` samples, and return all that are ready, with their stamps.

        The rows are (n_times, n_columns), and the next pull overwrites them.
        """
        try:
            # pylsl's `min_samples` would always pull twice, which delays each decision.
            stamps = self._pull_into(0, min(at_least, len(self._rows)), timeout)
        except LostError as error:
            raise StreamLost(self.header.name) from error
        except NotImplementedError as error:  # int64, on Windows
            raise InputError(
                f"pylsl cannot read {self.header.format} here. Send it as int32 or as text."
            ) from error
        if n_more := min(self._inlet.samples_available(), len(self._rows) - len(stamps)):
            with suppress(LostError):  # The next pull will say so, and these are not thrown away.
                stamps = np.concatenate([stamps, self._pull_into(len(stamps), n_more, 0.0)])
        return self._rows[: len(stamps)], stamps

    def pull_text(self, timeout: float, max_bytes: int) -> tuple[str, float] | None:
        """The beginning of the next sample of a stream with one column of text, and its stamp.

        pylsl would copy all of it, and no other thread could run meanwhile.
        """
        text, size, code = ctypes.c_void_p(), ctypes.c_uint32(), ctypes.c_int()
        into = ctypes.byref(text), ctypes.byref(size), 1
        wait = ctypes.c_double(timeout)
        stamp = lib.lsl_pull_sample_buf(self._inlet.obj, *into, wait, ctypes.byref(code))
        try:
            handle_error(code)
        except LostError as error:
            raise StreamLost(self.header.name) from error
        if not text:
            return None
        start = ctypes.string_at(text, min(size.value, max_bytes))
        lib.lsl_destroy_string(text)
        return start.decode(errors="replace"), stamp

    def _pull_into(self, start: int, n_rows: int, timeout: float) -> NDArray[np.float64]:
        if not self._is_text:
            return self._inlet.pull_chunk(timeout, n_rows, self._rows[start:], as_numpy=True)[1]
        # One by one: pylsl keeps a buffer for each size that it is asked for.
        stamps: list[float] = []
        for row in self._rows[start : start + n_rows]:
            try:
                texts, stamp = self._inlet.pull_chunk(timeout, 1, as_numpy=True)
            except LostError:
                if stamps:
                    break
                raise
            if not len(stamp):
                break
            row[:] = [text.decode(errors="replace") for text in texts[0]]
            stamps.append(stamp[0])
        return np.array(stamps)
