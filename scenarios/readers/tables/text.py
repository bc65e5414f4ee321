"""A file's text, whichever system saved it."""

import codecs
import os
import re
from pathlib import Path
from typing import Final

from loadweave.des.errors import InputError

_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL: Final = re.compile(r"[\x01-\x08\x0e-\x19]")
GUESSED_CODE_PAGE: Final = "cp1252"


def read_text(path: Path, largest_bytes: int) -> str:
    """Unicode, or else the Western Windows code page; any line ending becomes a newline."""
    return decode(read_bytes(path, largest_bytes), path)[0]


def read_bytes(path: Path, largest_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe or a device states no size, so the read is bounded too.
            too_large = os.fstat(file.fileno()).st_size > largest_bytes
            data = b"" if too_large else file.read(largest_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(data) > largest_bytes:
        raise InputError(f"{path} is over the limit of {largest_bytes // 10**6} MB")
    return data


def check_cells(cells: int, path: Path, most_cells: int) -> None:
    if cells > most_cells:
        raise InputError(f"{path} is over the limit of {most_cells:,} cells")


def decode(data: bytes, path: Path) -> tuple[str, str]:
    """The text and its encoding, which is `GUESSED_CODE_PAGE` if it is no form of Unicode."""
    encoding = _unicode_form(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        encoding = GUESSED_CODE_PAGE
        text = data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")
    if len(_CONTROL.findall(text, 0, 4096)) > 8:
        raise InputError(f"{path} is not a text file")
    if "\0" in text:
        line = text.count("\n", 0, text.find("\0")) + 1
        raise InputError(f"{path} is not a text file, or is damaged: line {line} has a zero byte")
    # Joined files carry a byte-order mark at each seam, and DOS ends a file with Ctrl-Z.
    text = text.replace("\n\ufeff", "\n").lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n"), encoding


def is_text(data: bytes) -> bool:
    """By its beginning."""
    return b"\0" not in data[:4096] or _unicode_form(data) != "utf-8"


def _unicode_form(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each Latin letter.
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
