"""The report's pictures of signed values, such as a spatial pattern on the scalp."""

import base64
import struct
import zlib

import numpy as np

from bci_node import palette

_PIXELS = 96  # The browser smooths it further.
_REACH = (0.22, 0.5)  # of one electrode, in head radii
_RIDGE = 1e-2


def scalp_image(points: np.ndarray, values: np.ndarray, radius: float) -> str:
    """A PNG data URI of the square out to `radius`, from `values` (-1 to 1) at flat `points`.

    Colour fades with the distance from every electrode, so a sparse cap claims no more than it saw.
    """
    apart = np.linalg.norm(points[:, None] - points, axis=-1)
    nearest = np.where(apart > 1e-6, apart, np.inf).min(axis=1)
    reach = np.clip(np.median(nearest), *_REACH)
    across = (np.arange(_PIXELS) + 0.5) / _PIXELS * 2 * radius - radius
    grid = np.stack(np.meshgrid(across, -across), axis=-1)
    distance = np.linalg.norm(grid[..., None, :] - points, axis=-1)

    def kernel(span: np.ndarray) -> np.ndarray:
        return np.exp(-0.5 * (span / reach) ** 2)

    weights = np.linalg.solve(kernel(apart) + _RIDGE * np.eye(len(points)), values)
    field = (kernel(distance) @ weights).clip(-1, 1)
    fade = (2.6 - 2 * distance.min(axis=-1) / reach).clip(0, 1)
    return signed_image(field * fade)


def signed_image(values: np.ndarray) -> str:
    """A PNG data URI of `values` (rows from the top, columns): clear at 0, and solid at -1 or 1."""
    colour = np.where(values[..., None] > 0, _rgb(palette.POSITIVE), _rgb(palette.NEGATIVE))
    rgba = np.dstack([colour, 255 * np.abs(values).clip(max=1)]).round().astype(np.uint8)
    return "data:image/png;base64," + base64.b64encode(_png(rgba)).decode("ascii")


def _rgb(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))


def _png(rgba: np.ndarray) -> bytes:
    def chunk(kind: bytes, body: bytes) -> bytes:
        checksum = zlib.crc32(kind + body)
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", checksum)

    height, width, _ = rgba.shape
    header = struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0)
    rows = b"".join(b"\0" + row.tobytes() for row in rgba)
    chunks = chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + chunks
