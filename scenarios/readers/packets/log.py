"""A log of one sender's packets, as the packets that arrived and those that did not.

A loss is a gap in the sequence numbers, or a row that says so.
"""

import re
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import NDArray

from loadweave.des.errors import InputError
from loadweave.des.series import Ints
from loadweave.scenarios.readers.packets import arrivals, columns, counter
from loadweave.scenarios.readers.packets.columns import ROW_NUMBER, claim
from loadweave.scenarios.readers.packets.counter import NO_NUMBER, whole_numbers
from loadweave.scenarios.readers.packets.senders import of_sender
from loadweave.scenarios.readers.tables.cells import Table, version_of
from loadweave.scenarios.readers.tables.numbers import is_blank
from loadweave.scenarios.readers.timeseries.choices import listed
from loadweave.scenarios.readers.timeseries.quantities import quantity_named, words_of
from loadweave.scenarios.readers.timeseries.reading import Options
from loadweave.scenarios.readers.timeseries.wallclock import is_remark

_MOST_PACKETS: Final = 10_000_000
_OPTIONS: Final = Options(keys="loss_")


@dataclass(frozen=True, eq=False)
class Log:
    """A recording, and how it was read."""

    received: NDArray[np.bool_]
    """Whether each packet arrived, from the lowest number in the file to the highest."""
    rows: int
    column: str
    sender: str | None
    step_us: int | None
    """The usual time between packets, if the file has times."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def read_log(path: Path, column: str | None = None, sender: str | None = None) -> Log:
    """Read a file once for each process, until it changes."""
    return _read(path, version_of(path), column, sender)


def holds_recording(path: Path, column: str | None = None) -> bool:
    """Whether titles or values speak of packets. The file may yet be faulty."""
    for table in columns.find_logs(path, None):
        names, head = table.names, table.take(slice(200))
        is_radio = any(arrivals.MEASURED.search(words_of(name)) for name in names)
        has_series = any(map(quantity_named, names)) and not column
        for place, rank in enumerate(map(claim, names)):
            is_whole = rank is not None and (whole_numbers(head, place) != NO_NUMBER).any()
            if is_whole and (is_radio or rank in (1, 2) or (rank != ROW_NUMBER and not has_series)):
                return True
        if len(table) > 1 and not has_series:
            counting = columns.counting_columns(head)
            if is_radio or (counting and (column or len(names) == 1)):
                return True
            if counting and arrivals.by_any_flag(head, counting[0]):
                return True
            if arrivals.flagged(head, None, np.arange(len(head))):
                return True
    return False


@lru_cache(maxsize=16)
def _read(path: Path, version: Hashable, column: str | None, sender: str | None) -> Log:
    notes, warnings = list[str](), list[str]()
    table = _one_table(path, columns.find_logs(path, column))
    rows, place = len(table), _counter(table, column, warnings)
    if place is None or arrivals.are_flags(table, place):
        if place is not None:
            # The user has named this flag, or it is the only column.
            table = replace(table, cells=table.cells[:, [place]], names=(table.names[place],))
        place, numbers, title, sender = None, np.arange(rows), "the order of the rows", None
    else:
        table = columns.fitted_to_header(table, place, warnings)
        table, sender = of_sender(table, place, sender, _OPTIONS, warnings)
        table, numbers = _numbered(path, table, place, warnings)
        table, numbers = _in_order(table, place, numbers, notes, warnings)
        title = table.title(place)
    if (packets := int(np.ptp(numbers)) + 1) > _MOST_PACKETS:
        raise InputError(
            f"{path}: its numbers span {packets:,} packets, over the limit of {_MOST_PACKETS:,}; "
            f"name the column of sequence numbers with {_OPTIONS.remedy('column')}"
        )
    received = np.zeros(packets, np.bool_)
    received[numbers[_arrived(table, place, numbers, notes, warnings)] - numbers.min()] = True
    if received.all():
        warnings.append(_no_loss(table, place, title))
    elif not received.any():
        warnings.append("No packet arrived, so a link that plays it loses everything.")
    received.flags.writeable = False
    step_us = arrivals.step_us(numbers, arrivals.times_us(table, place))
    return Log(received, rows, title, sender, step_us, tuple(notes), tuple(warnings))


def _one_table(path: Path, tables: list[Table]) -> Table:
    """In JSON the outermost. The files of an archive follow each other, if they are alike."""
    if not tables or len(tables[0]) < 2 > len(tables):
        raise _too_short(path)
    first = tables[0]
    alike = [table for table in tables if table.names == first.names]
    if not first.form and len(tables) > (len(alike) if first.part else 1):
        what = "file" if first.part else "sheet"
        sheets = listed([table.sheet for table in tables])
        raise InputError(f"{path}: keep only the {what} with one sender's packets; it has {sheets}")
    if len(alike) == 1:
        return first
    return replace(
        first,
        cells=np.concatenate([table.cells for table in alike]),
        lines=np.concatenate([table.lines for table in alike]),
        sources=np.repeat(np.array([t.source for t in alike], object), list(map(len, alike))),
    )


def _too_short(path: Path) -> InputError:
    return InputError(f"{path}: a recording needs the sequence numbers of at least two packets")


def _counter(table: Table, column: str | None, warnings: list[str]) -> int | None:
    """None where rows only have a flag, and so are the packets themselves."""
    place = columns.counter_column(table, column, _OPTIONS)
    if column or (place is not None and claim(table.names[place]) != ROW_NUMBER):
        return place
    # Rows are numbered without a gap, so a column that has gaps counts something else.
    counting = columns.counting_columns(table)
    rivals = columns.with_gaps(table, [c for c in counting if c != place])
    found = f"To settle it, set {_OPTIONS.remedy('column')}."
    if place is not None and (not rivals or columns.with_gaps(table, [place])):
        if rivals:
            others = listed([table.title(c) for c in rivals])
            warnings.append(f"Packets were counted by id, though {others} may count them. {found}")
        return place
    if len(likely := rivals or counting) == 1:
        warnings.append(f"{table.title(likely[0])} was taken for the packet counter. {found}")
        return likely[0]
    if place is None and arrivals.flagged(table, None, np.arange(len(table))):
        return None
    raise columns.no_counter(table, _OPTIONS)


def _numbered(path: Path, table: Table, place: int, warnings: list[str]) -> tuple[Table, Ints]:
    """Without the rows of other events, remarks and totals."""
    numbers = whole_numbers(table, place)
    parent, unnumbered = table.names[place].rpartition(".")[0] + ".", 0
    beside = [c for c, name in enumerate(table.names) if name.startswith(parent)]
    last = np.flatnonzero(numbers != NO_NUMBER).max(initial=-1)
    for row in map(int, np.flatnonzero(numbers == NO_NUMBER)):
        cells = table.row(row)
        if is_blank(cells[place]):
            # Protocol buffers leave out a field that is zero.
            is_uplink, near = any(cells[c] for c in beside), numbers[max(row - 1, 0) : row + 2]
            is_early = ((near > 0) & (near <= counter.OVERTAKEN_BY)).any()
            if table.form and is_uplink and is_early and not cells[place]:
                numbers[row] = 0
            elif (is_uplink or cells[place]) if table.form else not is_remark(cells):
                unnumbered += 1
        elif not is_remark(cells) or (row < last and not any(table.names[1:])):
            raise InputError(
                f"{table.place(row)}: expected a sequence number, got {cells[place][:40]!r}; "
                f"mend that row, or name their column with {_OPTIONS.remedy('column')}"
            )
    for row in range(max(len(table) - 5, 0), len(table)):
        if numbers[row] != NO_NUMBER and is_remark(table.row(row)) and not table.form:
            numbers[row] = NO_NUMBER if re.match(r"\D", "".join(table.row(row))) else numbers[row]
    if unnumbered:
        warnings.append(f"{unnumbered:,} rows have no sequence number, and were passed over.")
    table, numbers = table.take(numbers != NO_NUMBER), numbers[numbers != NO_NUMBER]
    if len(table) < 2:
        raise _too_short(path)
    # In a very short log, a number may be the sum of the others by chance.
    if len(numbers) > 7 and numbers[-1] == numbers[:-1].sum():
        raise InputError(f"{table.place(-1)}: {numbers[-1]} is a total; remove that row")
    return table, numbers


def _in_order(
    table: Table, place: int, numbers: Ints, notes: list[str], warnings: list[str]
) -> tuple[Table, Ints]:
    """Oldest first, and counted on where the counter wraps."""
    order = np.arange(len(table))
    if not counter.rises(numbers):
        times = arrivals.times_us(table, place, len(table))
        if times is not None and np.isfinite(times).all():
            order = np.lexsort((numbers, times))
    if counter.is_newest_first(numbers[order]):
        order = order[::-1]
    table, written = table.take(order), numbers[order]
    numbers, size = counter.unwrapped(written)
    counter.check_counter(table, numbers, _OPTIONS)
    if (again := counter.first_rerun(numbers)) is not None:
        warnings.append(
            f"From {table.line(again)} on, earlier numbers come again, and "
            "were taken for copies. If the counter restarted, keep the rows of one side."
        )
    if size:
        notes.append(f"The counter wraps after {size - 1:,}.")
        row = int((np.diff(numbers - written) > 0).argmax()) + 1
        if (lost := numbers[row] - numbers[row - 1] - 1) > 2:
            warnings.append(
                f"The counter was taken to wrap at {table.line(row)}, with "
                f"{lost:,} packets lost there. If it restarted, keep the rows of one side."
            )
    return table, numbers


def _arrived(
    table: Table, place: int | None, numbers: Ints, notes: list[str], warnings: list[str]
) -> NDArray[np.bool_]:
    if found := arrivals.flagged(table, place, numbers):
        if table.form != "ping":
            notes.append(f"{table.title(found[1])} says which packets arrived.")
        return found[0]
    if counter.has_gaps(numbers):
        return np.ones(len(table), np.bool_)
    settle = "To settle it, mark them in a column titled received or lost."
    if found := arrivals.unmeasured(table):
        title = table.title(found[1])
        warnings.append(f"Packets whose rows have no {title} were taken as lost. {settle}")
        return found[0]
    if found := arrivals.by_any_flag(table, place):
        title, mark = table.title(found[1]), table.row(int(found[0].argmin()))[found[1]]
        warnings.append(f"Packets with {mark} in {title} were taken as lost. {settle}")
        return found[0]
    return np.ones(len(table), np.bool_)


def _no_loss(table: Table, place: int | None, title: str) -> str:
    text = f"By {title} no packet was lost, so the recording drops nothing."
    if table.form == "ping" or place is None:
        return text
    others = columns.with_gaps(table, [c for c in columns.counting_columns(table) if c != place])
    rival = f", such as {table.title(others[0])}" if others else ""
    return (
        f"{text} If that only numbers the rows, set {_OPTIONS.remedy('column')} to the packets' "
        f"counter{rival}. If a flag marks the losses, title it received or lost."
    )
