"""A packet counter's numbers: how they are written, how they wrap, and whether they are sound."""

import re
from contextlib import suppress
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.series import Ints
from loadweave.scenarios.readers.tables.cells import Table
from loadweave.scenarios.readers.timeseries.reading import Options

NO_NUMBER: Final = -1
OVERTAKEN_BY: Final = 16
"""A number that is further behind the highest so far is taken for a counter's restart."""
_RERUN: Final = 4
_WHOLE: Final = re.compile(r"([0-9]{1,15})(?:[.,]0+)?")
_GROUPED: Final = re.compile(
    r"([1-9][0-9]{0,2}([,.'’\s])[0-9]{3}(?:\2[0-9]{3}){0,3})(?:[.,]0{1,2})?"
)
_HEX: Final = re.compile(r"0[xX]([0-9a-fA-F]{1,12})")
_EXPONENT: Final = re.compile(r"[0-9]([.,][0-9]{1,18})?[eE]\+?(0?[0-9]|1[0-4])")
_USUAL_SIZES: Final = (2**8, 2**16, 2**32)
_SIZES: Final = sorted({*(2**bits for bits in range(4, 33)), *(10**n for n in range(2, 10))})


def whole_number(cell: str, has_decimals: bool = False) -> int:
    """A counter is whole, so 1,200 and 1.200 are both twelve hundred."""
    cell = cell.strip().lstrip("'=").strip('"')
    if not has_decimals and (grouped := _GROUPED.fullmatch(cell)):
        return int(grouped[1].replace(grouped[2], ""))
    if whole := _WHOLE.fullmatch(cell):
        return int(whole[1])
    if digits := _HEX.fullmatch(cell):
        return int(digits[1], 16)
    if _EXPONENT.fullmatch(cell) and (number := float(cell.replace(",", "."))).is_integer():
        return int(number)
    return NO_NUMBER


def whole_numbers(table: Table, column: int) -> Ints:
    cells = table.texts(column)
    if all(map(str.isdecimal, cells)) and max(map(len, cells), default=0) <= 15:
        with suppress(ValueError):
            return np.array(list(map(int, cells)), np.int64)
    has_decimals = sum(cell.endswith((".000", ",000")) for cell in cells) > max(1, len(cells) / 2)
    return np.array([whole_number(cell, has_decimals) for cell in cells], np.int64)


def counts(numbers: Ints) -> bool:
    """Whether most numbers are one away from another, and most steps go one way, as a counter's."""
    known = numbers[numbers != NO_NUMBER]
    steps, distinct = np.sign(np.diff(known)), np.unique(known)
    if len(distinct) < max(4, len(known) / 8) or 2 * len(known) <= len(numbers):
        return False
    is_dense = (np.diff(distinct) == 1).mean() >= 0.4
    moves = np.diff(known)[steps != 0]
    forth = max(np.isin(way * moves, (1, 2, 3)).mean() for way in (1, -1))
    return bool(is_dense and forth >= 0.75)


def has_gaps(numbers: Ints) -> bool:
    return bool((np.diff(np.unique(numbers[numbers != NO_NUMBER])) > 1).any())


def is_newest_first(numbers: Ints) -> bool:
    return bool(np.sign(np.diff(numbers)).sum() < 0)


def unwrapped(numbers: Ints) -> tuple[Ints, int | None]:
    """Counted on past each return to zero, and the counter's size if it has one.

    It wraps only from close to its top to close to zero. Any other fall is left as it is.
    """
    steps = np.diff(numbers)
    for size in (s for s in _SIZES if numbers.max() < s <= 1.2 * numbers.max() + 4):
        # A packet from before the wrap may arrive after it.
        turns = (steps < -0.7 * size).astype(np.int64) - (steps > 0.7 * size)
        if not (turns > 0).any():
            continue
        longest = np.abs(steps[turns == 0]).max(initial=1)
        reach = max(2 * longest, min(size // 8, 64) if size in _USUAL_SIZES else 3)
        if np.abs(steps + turns * size)[turns != 0].max() <= reach:
            return numbers + size * np.concatenate(([0], np.cumsum(turns))), size
    return numbers, None


def first_fall(numbers: Ints) -> int | None:
    """The first row that is too far behind to be a packet that was overtaken."""
    behind = np.maximum.accumulate(numbers) - numbers > OVERTAKEN_BY
    return int(behind.argmax()) if behind.any() else None


def first_rerun(numbers: Ints) -> int | None:
    """The first of several rows in a row that count up through numbers that came before."""
    again = np.ones(len(numbers), np.bool_)
    again[np.unique(numbers, return_index=True)[1]] = False
    rising = again[1:] & again[:-1] & (np.diff(numbers) > 0)
    runs = np.convolve(np.append(rising, False), np.ones(_RERUN, int))[_RERUN - 1 :] == _RERUN
    return int(runs.argmax()) if runs.any() else None


def rises(numbers: Ints) -> bool:
    """In either order of the rows."""
    return first_fall(unwrapped(numbers[::-1] if is_newest_first(numbers) else numbers)[0]) is None


def check_counter(table: Table, numbers: Ints, options: Options) -> None:
    """Refuse numbers that are not of one rising counter, since their gaps are no losses."""
    if not np.ptp(numbers):
        raise InputError(
            f"{table.source}: every sequence number is {numbers[0]}; name their column with "
            f"{options.remedy('column')}"
        )
    if (row := first_fall(numbers)) is not None:
        raise InputError(
            f"{table.place(row)}: the sequence number falls back by "
            f"{numbers[:row].max() - numbers[row]:,}, as after a restart or with another sender. "
            "Keep one sender's rows, from one side of this one"
        )
