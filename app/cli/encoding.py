"""Keeps the command line working where the locale is not UTF-8."""

import codecs
import io
import os
import sys
import unicodedata
from contextlib import suppress
from functools import partial
from typing import Final

_SIGNS: Final = (
    {"°": "deg", "±": "+/-", "×": "x", "·": "*", "⋅": "*", "−": "-", "–": "-", "—": "--"}
    | {"≤": "<=", "≥": ">=", "≈": "~", "→": "->", "∞": "inf", "‘": "'", "’": "'", "′": "'"}
    | {"“": '"', "”": '"', "µ": "u", "€": "EUR", "£": "GBP", "¢": "ct"}
)
_LETTERS: Final = {"ß": "ss", "æ": "ae", "Æ": "AE", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"}
_RAW_BYTES: Final = range(0xDC80, 0xDD00)
"""How Python holds the bytes of a file's name that the locale cannot decode."""


def leave_ascii_locale() -> None:
    """Start this program anew in UTF-8 mode, if Python takes arguments and paths for ASCII.

    It could then neither open "zürich.csv" for a scenario, nor match an argument to a name in one.
    Python does the same in the C locale unless told not to, and the mode is fixed once it runs.
    """
    if sys.getfilesystemencoding() == "ascii" and sys.executable:
        with suppress(OSError):  # All that is plain ASCII works without it.
            os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])


def spell_out_on_streams() -> None:
    """Make standard output and error spell out what their encodings lack, and never fail on it."""
    for name, stream in (("stdout", sys.stdout), ("stderr", sys.stderr)):
        if isinstance(stream, io.TextIOWrapper):
            # A script may use a path that it reads from the output. Logs stay valid text.
            codecs.register_error(f"loadweave.{name}", partial(_stand_in, raw=name == "stdout"))
            stream.reconfigure(errors=f"loadweave.{name}")


def legible(text: str) -> str:
    """A table's cell in what standard output can encode. A letter may lose its accent."""
    encoding = sys.stdout.encoding or "utf-8"
    return "".join(char if char.encode(encoding, "ignore") else _bare(char) for char in text)


def print_file(text: str) -> None:
    """Output that is to be saved is UTF-8, like every file. A terminal gets what it can show."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
    else:
        print(text, end="")


def _stand_in(error: UnicodeError, raw: bool) -> tuple[str | bytes, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    char = error.object[error.start]
    if raw and ord(char) in _RAW_BYTES:
        return char.encode(errors="surrogateescape"), error.start + 1
    return _spelt(char), error.start + 1


def _bare(char: str) -> str:
    parts = unicodedata.normalize("NFD", _LETTERS.get(char, char))
    bare = "".join(part for part in parts if not unicodedata.combining(part))
    return bare if bare.isascii() else _spelt(char)


def _spelt(char: str) -> str:
    """A sign or a Greek letter in words. Other letters go by code, so names stay distinct."""
    if char in _SIGNS:
        return _SIGNS[char]
    if (plainer := unicodedata.normalize("NFKC", char)) != char:
        return "".join(map(_spelt, plainer))
    match unicodedata.name(char, "").replace("LAMDA", "LAMBDA").split():
        case ["GREEK", size, "LETTER", name]:
            return name.lower() if size == "SMALL" else name.capitalize()
    return char.encode("ascii", "backslashreplace").decode()
