"""Text files as people save them: from Notepad, Excel or a script, on any system."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from bci_node.errors import InputError

MAX_TEXT_BYTES = 50_000_000
BLOCK_CHARACTERS = 2_000_000
# How tables spell an empty cell.
ABSENT = ("", "n/a", "#n/a", "na", "nan", "null")

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf", b"%PDF")
# No file says which code page it is in. Read as the Western one, others give such signs and runs.
_NOT_WESTERN = re.compile(r"[^\x00-\x7fÀ-ÿŒœŠšŽž\u2018-\u201e«»–—…€£°µºª¡¿·±²\xa0]|[^\x00-\x7f]{4}")


def read_text(path: Path) -> str:
    """The file's text, with no byte-order mark and with `\\n` ending its lines."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path} is larger than {MAX_TEXT_BYTES // 10**6} MB. Check the path.")
    text = "\0" if data.startswith(_NOT_TEXT) else _decode(data)
    if "\0" in text:
        raise InputError(f"{path} is not plain text. Save it as text (UTF-8), not as a document.")
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(
            f"{path}, line {line}, has letters in an unknown encoding. Save it as UTF-8."
        )
    return text


def is_text(start: bytes) -> bool:
    """Whether a file that starts so is plain text."""
    return not (start.startswith(_NOT_TEXT) or re.search(r"[\0-\x08]", _decode(start)[:-1]))


def text_blocks(path: Path) -> Iterator[str]:
    """A text file of any size, as `read_text` would give it, in blocks of whole lines."""
    with path.open("rb") as file:
        stated = _stated_encoding(file.read(4096))
    n_lines = 0
    # Latin-1 hands the bytes through, for `_decode` to judge where a block has any beyond ASCII.
    with path.open(encoding=stated or "latin-1", errors="replace") as file:
        while text := file.read(BLOCK_CHARACTERS):
            text += (rest := file.readline(BLOCK_CHARACTERS))
            if len(rest) == BLOCK_CHARACTERS:
                raise InputError("Its lines are too long for a table with a row for each sample.")
            if not stated and not text.isascii():
                text = _decode(text.encode("latin-1"))
            if "\ufffd" in text:
                line = n_lines + text.count("\n", 0, text.index("\ufffd")) + 1
                raise InputError(
                    f"Line {line} has letters in an unknown encoding. Save it as UTF-8."
                )
            n_lines += text.count("\n")
            yield text.lstrip("\ufeff").rstrip("\x1a\0")


def count_lines(path: Path) -> int:
    """At least as many as a text file has, without decoding it."""
    n_feeds = n_returns = n_both = 0
    with path.open("rb") as file:
        while block := file.read(BLOCK_CHARACTERS):
            n_feeds += block.count(b"\n")
            if b"\r" in block:
                n_returns += block.count(b"\r")
                n_both += block.replace(b"\0", b"").count(b"\r\n")
    return n_feeds + n_returns - n_both + 1


def _stated_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data.count(0) > len(data) // 8:  # UTF-16 without a mark: Latin letters have a zero byte
        order = "be" if data[::2].count(0) > data[1::2].count(0) else "le"
        return f"utf-16-{order}"
    return None


def _decode(data: bytes) -> str:
    """What cannot be decoded becomes the replacement character."""
    if encoding := _stated_encoding(data):
        return data.decode(encoding, "replace")
    text, western = data.decode("utf-8", "replace"), data.decode("cp1252", "replace")
    return western if "\ufffd" in text and not _NOT_WESTERN.search(western) else text
