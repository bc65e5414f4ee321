"""Writes a set of files so that a reader finds all of them or none."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Final

from loadweave.des.errors import InputError

Content = str | bytes | Iterable[str] | Iterable[bytes]
"""A whole file, or the same piece by piece."""

_FORMULA: Final = re.compile(r"[\t\r\n]|\s*[-+=@－＋＝＠]")
_NUMBER: Final = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def inert(value: object) -> object:
    """An apostrophe goes before a text that a spreadsheet would take for a formula."""
    if isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def check_destination(folder: Path, names: Iterable[str], force: bool) -> None:
    """Refuse a folder that cannot be written, or that holds one of the files already."""
    try:
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    if not existing.is_dir():
        raise InputError(f"cannot write to {folder}: {existing} is not a folder")
    if not os.access(existing, os.W_OK):
        raise InputError(f"cannot write to {folder}: no permission for {existing}")
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"cannot write to {folder}: its {name} is a folder")
        if (folder / name).exists() and not force:
            raise InputError(
                f"{folder} already holds {name}; choose another folder, or overwrite it with "
                "--force (in Python, force=True)"
            )


def write_files(
    folder: Path, files: Mapping[str, Content], force: bool, stale: Iterable[str] = ()
) -> None:
    """Write everything aside, then move it into place. Other files stay, unless they are `stale`.

    A name may lead into a subfolder, as in "figures/peak.svg".
    """
    check_destination(folder, files, force)
    fresh = not folder.exists()
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        beside = folder.parent if fresh else folder
        with tempfile.TemporaryDirectory(prefix=".loadweave-", dir=beside) as scratch:
            new = Path(scratch, "new")
            new.mkdir()
            for name, content in files.items():
                _write(new / name, content)
            if fresh:
                new.rename(folder)
            else:
                _swap(list(files), list(stale), new, folder, Path(scratch, "old"))
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror or error}") from None


def _write(path: Path, content: Content) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    pieces: Iterable[str | bytes] = [content] if isinstance(content, str | bytes) else content
    with path.open("wb") as file:
        for piece in pieces:
            file.write(piece.encode(errors="backslashreplace") if isinstance(piece, str) else piece)
        file.flush()
        os.fsync(file.fileno())


def _swap(names: list[str], stale: list[str], new: Path, folder: Path, old: Path) -> None:
    """The last name marks a whole set: it leaves first and comes last. A failure undoes it all."""
    leaving = [*reversed(names), *(name for name in stale if (folder / name).is_file())]
    moves = [(folder / name, old / name) for name in leaving if (folder / name).exists()]
    moves += [(new / name, folder / name) for name in names]
    begun = 0
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun += 1
            source.rename(target)
    except BaseException:
        for source, target in reversed(moves[:begun]):
            if not source.exists():
                with suppress(OSError):
                    shutil.move(target, source)
        raise
