"""A receiver's log: one row for each packet that arrived, so a loss is a gap in the numbers."""

import csv
import re
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import NDArray

from loadweave.des.errors import InputError, suggest
from loadweave.des.series import Ints
from loadweave.scenarios.readers.tables.text import read_text

_LARGEST_BYTES: Final = 50_000_000
_MOST_PACKETS: Final = 10_000_000
_MOST_TITLES: Final = 20
_OVERTAKEN_BY: Final = 16
"""A number that is further behind the highest so far is taken for a counter's restart."""
_NAMES: Final = (
    *("seq", "sequence", "seqno", "seqnum", "sequencenumber"),
    *("fcnt", "fcntup", "framecounter", "counter", "id"),
)
"""The first that a file has counts. An `id` may number only the rows, so it comes last."""
_WHOLE: Final = re.compile(r"([0-9]{1,15})(?:[.,]0{1,2})?")

_Row = tuple[int, list[str]]
"""A line's number, and its cells."""


def read_received(path: Path, column: str | None = None) -> NDArray[np.bool_]:
    """Whether each packet arrived, from the lowest number in the file to the highest."""
    rows = _rows(path)
    place = 0
    rows = rows[_titles(rows, column) :]
    if rows and (column or len(rows[0][1]) > 1 or not _WHOLE.fullmatch(rows[0][1][0])):
        place = _place(path, rows.pop(0)[1], column)
    if len(rows) < 2:
        raise InputError(f"{path}: a recording needs the sequence numbers of at least two packets")
    numbers = np.array([_number(path, row, place) for row in rows])
    _check_counter(path, numbers, [line for line, _ in rows])
    if (packets := int(np.ptp(numbers)) + 1) > _MOST_PACKETS:
        raise InputError(
            f"{path}: its numbers span {packets:,} packets, over the limit of {_MOST_PACKETS:,}; "
            "name the column of sequence numbers with loss_column"
        )
    received = np.zeros(packets, np.bool_)
    received[numbers - numbers.min()] = True
    return received


def _check_counter(path: Path, numbers: Ints, lines: list[int]) -> None:
    """Refuse numbers that are not of one rising counter, since their gaps are no losses."""
    if not np.ptp(numbers):
        raise InputError(
            f"{path}: every sequence number is {numbers[0]}; name their column with loss_column"
        )
    # In a very short log, a number may be the sum of the others by chance.
    if len(numbers) > 7 and numbers[-1] == numbers[:-1].sum():
        raise InputError(f"{path}, line {lines[-1]}: {numbers[-1]} is a total; remove that row")
    if np.sign(np.diff(numbers)).sum() < 0:  # The newest packet comes first.
        numbers, lines = numbers[::-1], lines[::-1]
    if (behind := np.maximum.accumulate(numbers) - numbers > _OVERTAKEN_BY).any():
        row = behind.argmax()
        raise InputError(
            f"{path}, line {lines[row]}: the sequence number falls back to {numbers[row]}; "
            "keep one sender's packets, between restarts of its counter"
        )


def _rows(path: Path) -> list[_Row]:
    lines = enumerate(read_text(path, _LARGEST_BYTES).split("\n"), 1)
    kept = [(n, line) for n, line in lines if line.strip(' \t,;|"') and not _is_remark(line)]
    # A title may lack the delimiter, and a row of packets may have decimal commas.
    head = [line for _, line in kept[:_MOST_TITLES]]
    delimiter = max("\t;,|", key=lambda mark: sum(mark in line for line in head))
    rows = []
    for number, line in kept:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: this is not CSV: {error}") from None
        rows.append((number, [cell.strip() for cell in cells]))
    return rows


def _is_remark(line: str) -> bool:
    """A header may begin with a column that is called `#`."""
    return bool(re.match(r"#(?![\t;,|]\w)|sep=", line))


def _titles(rows: list[_Row], column: str | None) -> int:
    """How many rows stand above the one that names the column of sequence numbers."""
    wanted = {_bare(column)} if column else set(_NAMES)
    for count, (_, cells) in enumerate(rows[:_MOST_TITLES]):
        if wanted.intersection(map(_bare, cells)):
            return count
        if any(map(_WHOLE.fullmatch, cells)):  # Packets are never skipped as a title.
            break
    return 0


def _place(path: Path, header: list[str], column: str | None) -> int:
    names = [_bare(name) for name in header]
    for name in [_bare(column)] if column else _NAMES:
        if name in names:
            return names.index(name)
    if column:
        raise InputError(f"{path} has no column {column!r}; {suggest(column, header[:20])}")
    if len(header) == 1:
        return 0
    raise InputError(
        f"{path}: no column is called seq, fcnt or id; name the one with the sequence numbers "
        f"in a first line and in loss_column. The first line has {header[:20]}"
    )


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _number(path: Path, row: _Row, place: int) -> int:
    line, cells = row
    cell = cells[place] if place < len(cells) else ""
    if not (match := _WHOLE.fullmatch(cell)):
        raise InputError(f"{path}, line {line}: expected a sequence number, got {cell[:40]!r}")
    return int(match[1])
