"""The files inside a gzip or zip archive. Nothing is written to disk."""

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Final

from loadweave.des.errors import InputError

ZIP: Final = b"PK\x03\x04"
_EMPTY_ZIP: Final = b"PK\x05\x06"
_GZIP: Final = b"\x1f\x8b"
_MOST_FILES: Final = 5000
_DEEPEST: Final = 3
_OTHER_ARCHIVES: Final = {
    "a bzip2": rb"BZh[1-9]1AY",
    "an xz": rb"\xfd7zXZ",
    "a 7z": rb"7z\xbc\xaf",
    "a RAR": rb"Rar!\x1a",
    "a Zstandard": rb"\x28\xb5\x2f\xfd",
    "a tar": rb"(?s).{257}ustar[\0 ]",
}
_NO_DATA: Final = re.compile(
    r"(?i)(^|/)(__MACOSX/|[.~][^/]+$|read_?me|licen[cs]e)|\.(pdf|html?|xml|md|docx?|png|jpe?g)$|/$"
)
"""What publishers and operating systems pack beside the data."""


def unpack(data: bytes, path: Path, largest_bytes: int) -> list[tuple[str, bytes]]:
    """Each file's name within the archive, and its content. Any other file is its own content.

    `largest_bytes` holds for all of them together, whatever sizes the archive states.
    """
    try:
        return list(_Unpacker(path, largest_bytes).files("", data, 0))
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        what = "gzip archive" if data.startswith(_GZIP) else "workbook or zip archive"
        raise InputError(f"{path} is a damaged {what} ({error}); fetch or save it again") from None


class _Unpacker:
    def __init__(self, path: Path, largest_bytes: int) -> None:
        self._path, self._largest_bytes = path, largest_bytes
        self._bytes = self._files = 0

    def files(self, name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        for kind, mark in _OTHER_ARCHIVES.items():
            if re.match(mark, data):
                raise self._refusal(f"{'holds' if depth else 'is'} {kind} archive")
        if not data.startswith((_GZIP, ZIP, _EMPTY_ZIP)):
            yield name, data
        elif depth > _DEEPEST:
            raise self._refusal(f"has archives within archives, over the limit of {_DEEPEST} deep")
        elif data.startswith(_GZIP):
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
                yield from self.files(name, self._read(file), depth + 1)
        else:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                yield from self._zipped(name, data, archive, depth)

    def _zipped(
        self, name: str, data: bytes, archive: zipfile.ZipFile, depth: int
    ) -> Iterator[tuple[str, bytes]]:
        parts, names = archive.infolist(), archive.namelist()
        # Only these two methods can be stopped part-way, when the limit is reached.
        if any(p.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for p in parts):
            raise self._refusal("is compressed by another method than zip's usual deflate")
        if any(part.flag_bits & 1 for part in parts):
            raise self._refusal("is protected by a password")
        if "xl/workbook.xml" in names:
            self._count(sum(part.file_size for part in parts))
            yield name, data
            return
        if "mimetype" in names or "[Content_Types].xml" in names:
            raise InputError(f"{self._path} is a document, but no xlsx; save it as xlsx or CSV")
        self._files += len(parts)
        if self._files > _MOST_FILES:
            raise self._refusal(f"holds over the limit of {_MOST_FILES:,} files")
        wanted = [part for part in parts if not _NO_DATA.search(part.filename)]
        if not wanted and not depth:
            held = ", ".join(name[:60] for name in names[:6]) or "nothing"
            raise InputError(f"{self._path} has no CSV, JSON or xlsx file in it; it holds {held}")
        for part in sorted(wanted, key=lambda part: part.filename):
            with archive.open(part) as file:
                inner = f"{name}/{part.filename}" if name else part.filename
                yield from self.files(inner, self._read(file), depth + 1)

    def _read(self, file: IO[bytes] | gzip.GzipFile) -> bytes:
        chunks = []
        while chunk := file.read(2**20):
            self._count(len(chunk))
            chunks.append(chunk)
        return b"".join(chunks)

    def _count(self, size_bytes: int) -> None:
        self._bytes += size_bytes
        if self._bytes > self._largest_bytes:
            limit = self._largest_bytes // 10**6
            raise InputError(f"{self._path} unpacks to over the limit of {limit} MB")

    def _refusal(self, problem: str) -> InputError:
        return InputError(f"{self._path} {problem}; unpack it, and name the file inside")
