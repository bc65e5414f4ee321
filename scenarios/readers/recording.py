"""A receiver's log: one row for each packet that arrived, so a loss is a gap in the numbers."""

import re
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import NDArray

from loadweave.channels.settings import Received, Recording
from loadweave.des.errors import InputError, suggest
from loadweave.des.series import Ints
from loadweave.scenarios.readers.tables.cells import Table, read_tables, squeezed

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


def read_recordings(recordings: Iterable[Recording]) -> Received:
    return {(file, column): read_received(Path(file), column) for file, column in recordings}


def read_received(path: Path, column: str | None = None) -> NDArray[np.bool_]:
    """Whether each packet arrived, from the lowest number in the file to the highest."""
    table, place = _packets(_log(path, column), column)
    if len(table) < 2:
        raise InputError(f"{path}: a recording needs the sequence numbers of at least two packets")
    numbers = np.array([_number(table, row, cell) for row, cell in enumerate(table.texts(place))])
    _check_counter(table, numbers)
    if (packets := int(np.ptp(numbers)) + 1) > _MOST_PACKETS:
        raise InputError(
            f"{path}: its numbers span {packets:,} packets, over the limit of {_MOST_PACKETS:,}; "
            "name the column of sequence numbers with loss_column"
        )
    received = np.zeros(packets, np.bool_)
    received[numbers - numbers.min()] = True
    return received


def _log(path: Path, column: str | None) -> Table:
    """The file's one table or, of several sheets, the one that names sequence numbers."""
    tables = [_without_remarks(table) for table in read_tables(path, partial(_is_counter, column))]
    if len(tables) == 1:
        return tables[0]
    logs = [table for table in tables if _header(table, column) is not None]
    if len(logs) != 1:
        sheets = ", ".join(table.sheet for table in logs or tables)
        raise InputError(f"{path}: keep only the sheet with one sender's packets; it has {sheets}")
    return logs[0]


def _without_remarks(table: Table) -> Table:
    """A header may begin with a column that is called `#`."""
    kept = np.ones(len(table), np.bool_)
    for row, cell in enumerate(table.texts(0)):
        if cell.startswith("#"):
            kept[row] = cell == "#" and bool(re.match(r"\w", "".join(table.row(row)[1:2])))
        elif not cell.strip(",;|"):  # In a log of one column, any delimiter may have been chosen.
            kept[row] = bool("".join(table.row(row)).strip(",;|"))
    return table.take(kept)


def _is_counter(column: str | None, title: str) -> bool:
    return squeezed(title) in ([squeezed(column)] if column else _NAMES)


def _header(table: Table, column: str | None) -> int | None:
    """The row that names the column of sequence numbers, below any titles."""
    for row in range(min(len(table), _MOST_TITLES)):
        if any(_is_counter(column, cell) for cell in table.row(row)):
            return row
        if any(map(_WHOLE.fullmatch, table.row(row))):  # Packets are never skipped as a title.
            break
    return None


def _packets(table: Table, column: str | None) -> tuple[Table, int]:
    """The rows below the header, if there is one, and the place of their sequence numbers."""
    if not len(table):
        return table, 0
    row = _header(table, column) or 0
    header, body = table.row(row), table.take(slice(row + 1, None))
    names = list(map(squeezed, header))
    for name in [squeezed(column)] if column else _NAMES:
        if name in names:
            return body, names.index(name)
    if column:
        raise InputError(f"{table.source} has no column {column!r}; {suggest(column, header[:20])}")
    if not any(header[1:]):
        return table if _WHOLE.fullmatch(header[0]) else body, 0
    raise InputError(
        f"{table.source}: no column is called seq, fcnt or id; name the one with the sequence "
        f"numbers in a first line and in loss_column. The first line has {header[:20]}"
    )


def _number(table: Table, row: int, cell: str) -> int:
    if not (match := _WHOLE.fullmatch(cell)):
        raise InputError(f"{table.place(row)}: expected a sequence number, got {cell[:40]!r}")
    return int(match[1])


def _check_counter(table: Table, numbers: Ints) -> None:
    """Refuse numbers that are not of one rising counter, since their gaps are no losses."""
    if not np.ptp(numbers):
        raise InputError(
            f"{table.source}: every sequence number is {numbers[0]}; name their column with "
            "loss_column"
        )
    # In a very short log, a number may be the sum of the others by chance.
    if len(numbers) > 7 and numbers[-1] == numbers[:-1].sum():
        raise InputError(f"{table.place(-1)}: {numbers[-1]} is a total; remove that row")
    if np.sign(np.diff(numbers)).sum() < 0:  # The newest packet comes first.
        numbers, table = numbers[::-1], table.take(slice(None, None, -1))
    if (behind := np.maximum.accumulate(numbers) - numbers > _OVERTAKEN_BY).any():
        row = int(behind.argmax())
        raise InputError(
            f"{table.place(row)}: the sequence number falls back to {numbers[row]}; "
            "keep one sender's packets, between restarts of its counter"
        )
