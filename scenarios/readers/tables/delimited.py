"""Splits text into cells, at whichever delimiter it uses."""

import csv
import io
import re
from collections.abc import Callable
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import NDArray

from loadweave.des.errors import InputError
from loadweave.des.series import Ints
from loadweave.scenarios.readers.tables.numbers import is_number
from loadweave.scenarios.readers.tables.text import check_cells

IsTitle = Callable[[str], bool]
"""Knows the name of a column that the file should have."""

_LONG: Final = 1_000_000
"""Characters, from which pandas repays its import."""
_GAPS: Final = (
    re.compile(r"(?<! ) +(?![ (\[])"),
    # A date and its time may stand under one name, and a name may have several words.
    re.compile(r"(?<! )(?!(?<=\d) \d\d?:\d\d) +(?![ (\[])"),
    re.compile(r"  +"),
)


def split_text(
    text: str, path: Path, most_cells: int, is_title: IsTitle | None = None
) -> tuple[NDArray[np.object_], Ints, str]:
    """The rows that hold anything, padded to a rectangle; their line numbers; the delimiter."""
    if declared := re.match(r'"?sep=([,;\t| :])"?[,;\t]*(?=\n)', text, re.I):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text, is_title)
        if delimiter == "," and (tabbed := _at_spaces(text)):
            delimiter, text = "\t", tabbed
    check_cells(text.count(delimiter) + text.count("\n"), path, most_cells)
    split = _plain if len(text) > _LONG and '"' not in text and delimiter != " " else _quoted
    return *split(text, delimiter, path, most_cells), delimiter


def _plain(
    text: str, delimiter: str, path: Path, most_cells: int
) -> tuple[NDArray[np.object_], Ints]:
    """Twice as fast as `_quoted`, and equal cells share their memory."""
    import pandas as pd

    lines, nothing = text.removesuffix("\n").split("\n"), f" \t\xa0{delimiter}"
    width = 1 + max(line.count(delimiter) for line in lines)
    check_cells(width * len(lines), path, most_cells)
    filled = np.flatnonzero([bool(line.strip(nothing)) for line in lines])
    cells = pd.read_csv(
        io.BytesIO((delimiter * (width - 1) + "\n" + text).encode()),
        sep=delimiter,
        header=None,
        names=range(width),
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        low_memory=False,
    ).to_numpy()[1:]
    return cells if len(filled) == len(cells) else cells[filled], filled + 1


def _quoted(
    text: str, delimiter: str, path: Path, most_cells: int
) -> tuple[NDArray[np.object_], Ints]:
    flat: list[str] = []
    widths, lines, line = [], [], 1
    unpaired = text.count('"') % 2
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if unpaired and reader.line_num > line:
                raise csv.Error
            if row and (row[0].strip() or "".join(row).strip()):
                flat += row
                widths.append(len(row))
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}, line {line}: a quotation mark is never closed, or a cell is far too long"
        ) from None
    width = max(widths, default=0)
    check_cells(width * len(widths), path, most_cells)
    cells = np.empty((len(widths), width), object)
    filled = np.arange(width) < np.array(widths)[:, None]
    cells[filled], cells[~filled] = np.fromiter(flat, object, len(flat)), ""
    return cells, np.array(lines, np.int64)


def _is_torn(row: list[str]) -> bool:
    """Whether a line such as `1,5;2,5;3,5` was split at its decimal commas."""
    return 2 * sum(bool(re.search(r"\d[;\t]", cell.strip())) for cell in row) >= len(row)


def _delimiter(text: str, is_title: IsTitle | None) -> str:
    """The one that frees a known title, or else most rows' numbers.

    A tie goes against the comma: it may be decimal.
    """
    lines = [line[:2000] for line in text[:200_000].split("\n") if line.strip()][:200]
    if not any(other in line for line in lines for other in "\t;|"):
        return ","

    def merit(delimiter: str) -> tuple[bool, int, int]:
        rows = [next(csv.reader([line], delimiter=delimiter)) for line in lines]
        split = [row for row in rows if len(row) > 1]
        titled = is_title is not None and any(is_title(cell) for row in split for cell in row)
        freed = sum(any(map(is_number, row)) and not _is_torn(row) for row in split)
        return (titled, freed, 0) if freed else (titled, 0, len(split))

    merits = {delimiter: merit(delimiter) for delimiter in "\t;|,"}
    best = max(merits, key=merits.__getitem__)
    return best if any(merits[best]) else ","


def _at_spaces(text: str) -> str | None:
    """With tabs for its spaces, if those part a header and its rows into as many cells."""
    lines = [line[:2000] for line in text[:200_000].split("\n") if line.strip()][:200]
    data = [line for line in lines if re.match(r"\s*[-+]?\d", line)]
    if len(data) < 2 or 2 * sum("," in line for line in data) > len(data):
        return None
    # 1 200 and 1 201 are numbers with a thousands mark.
    if all(map(is_number, data)) and 2 * len({line.split()[0] for line in data}) <= len(data) + 2:
        return None
    titles = lines[: lines.index(data[0])][-2:]
    for gap in _GAPS:
        rows = [gap.split(line.strip()) for line in data]
        width = len(rows[len(rows) // 2])
        # A number and its unit are one cell.
        figures = [[cell for cell in row if re.search(r"\d", cell)] for row in rows]
        even = sum(
            len(row) == width and len(own) > 1 and any(map(is_number, own))
            for row, own in zip(rows, figures, strict=True)
        )
        is_titled = any(len(gap.split(title.strip("# "))) == width for title in titles)
        if width > 1 and is_titled and even >= 0.8 * len(rows):
            return gap.sub("\t", re.sub(r"(?m)^ +|(?<=^#) +", "", text))
    return None
