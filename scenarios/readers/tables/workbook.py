"""The sheets of an xlsx workbook, as rows of text."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import reduce
from pathlib import Path
from typing import Final

from loadweave.des.errors import InputError

_FILLED_CELL: Final = re.compile(
    rb"""[<:]c\s[^>]*?\br\s*=\s*["']([A-Za-z]+)(\d{1,12})[^>]*(?<!/)>"""
)
_FAR_CELL: Final = re.compile(rb"""r\s*=\s*["'](?:[A-Za-z]{2,}\d|[A-Za-z]\d{7})""")
_HALF_SECOND: Final = timedelta(milliseconds=500)


def read_sheets(
    data: bytes, path: Path, largest_bytes: int, most_cells: int
) -> Iterator[tuple[str, list[list[str]]]]:
    """Each visible sheet's name and rows, from its first row on."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _check_size(data, path, largest_bytes, most_cells)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in book.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet:
                rows = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
                yield sheet.name, [[c if type(c) is str else _text(c) for c in row] for row in rows]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, CalamineError) as error:
        raise InputError(f"{path} is a damaged workbook ({error}); save it again") from None


def _check_size(data: bytes, path: Path, largest_bytes: int, most_cells: int) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if sum(part.file_size for part in parts) > largest_bytes:
            raise InputError(f"{path} unpacks to over the limit of {largest_bytes // 10**6} MB")
        for part in parts:
            # A part that understates its size fails its checksum here.
            with archive.open(part) as file:
                xml = file.read(part.file_size + 1)
            # A sheet is held as a full rectangle, so one stray cell can ask for gigabytes.
            if _FAR_CELL.search(xml) and (cells := _FILLED_CELL.findall(xml)):
                letters = max({column.upper() for column, _ in cells}, key=lambda c: (len(c), c))
                width = reduce(lambda number, letter: 26 * number + letter - 64, letters[:9], 0)
                height = max(int(row) for _, row in cells)
                if width * height > most_cells:
                    raise InputError(
                        f"{path} has a sheet that reaches to column {letters[:9].decode()} and row "
                        f"{height}, over the limit of {most_cells:,} cells; delete stray cells"
                    )


def _text(cell: object) -> str:
    """Times are stored as fractions of a day, so 13:00 may come back as 12:59:59.999."""
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime):
        return (min(cell, datetime.max - _HALF_SECOND) + _HALF_SECOND).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)
