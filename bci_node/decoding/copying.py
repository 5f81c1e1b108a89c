"""Copying objects whose arrays are views of one another.

The decoder is quick because it writes into one array and reads the result through another.
`pickle` and `copy.deepcopy` would give each view memory of its own, and so cut those ties.
"""

import io
import pickle
from typing import Any

import numpy as np


class SharesBuffers:
    """A base class whose copies keep the ties between the arrays that it holds, at any depth."""

    def __getstate__(self) -> bytes:
        file = io.BytesIO()
        _ViewPickler(file).dump(self.__dict__)
        return file.getvalue()

    def __setstate__(self, state: bytes) -> None:
        self.__dict__.update(pickle.loads(state))


class _ViewPickler(pickle.Pickler):
    """Stores each block of memory once, and each array as its place in one."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=5)
        self._blocks: dict[int, bytearray] = {}

    def reducer_override(self, array: Any) -> Any:
        if type(array) is not np.ndarray or array.dtype.hasobject or not array.size:
            return NotImplemented
        memory = _memory(array)
        start = memory.ctypes.data
        if start not in self._blocks:
            self._blocks[start] = bytearray(memory.tobytes())
        offset = array.ctypes.data - start
        return np.ndarray, (array.shape, array.dtype, self._blocks[start], offset, array.strides)


def _memory(array: np.ndarray) -> np.ndarray:
    """The whole block of memory that an array looks into."""
    owner: Any = array
    while getattr(owner, "base", None) is not None:
        owner = owner.base
    return owner.ravel("K") if isinstance(owner, np.ndarray) else np.frombuffer(owner, np.uint8)
