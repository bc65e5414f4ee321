"""One column as a series: missing codes out, units converted, one value for each time."""

import re
from dataclasses import replace
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.des.series import Floats, Ints
from loadweave.des.units import DAY, HOUR
from loadweave.scenarios.readers.tables.cells import Table
from loadweave.scenarios.readers.timeseries import stamps
from loadweave.scenarios.readers.timeseries.choices import Choice
from loadweave.scenarios.readers.timeseries.formats.legend import PAST
from loadweave.scenarios.readers.timeseries.layouts import Layout
from loadweave.scenarios.readers.timeseries.reading import (
    LONGEST_GAP_US,
    SUN,
    TEMPERATURE,
    Label,
    Options,
    Series,
)
from loadweave.scenarios.readers.timeseries.stamps import NONE
from loadweave.scenarios.readers.timeseries.timeline import Flags, Timeline
from loadweave.scenarios.readers.timeseries.units import unit_of

_WITH_UNIT: Final = re.compile(r"(.*\d)\s*([^\d\s.,)-][^\d]*2?)")


def read_column(
    layout: Layout,
    choice: Choice,
    timeline: Timeline,
    label: Label,
    options: Options,
    warnings: list[str],
) -> Series | None:
    """None if it holds no value."""
    quantity, column = choice.quantity, choice.column
    table, suffix = _without_unit(layout.table, choice)
    name, raw = table.names[column], table.numbers(column)
    if layout.variable is not None:
        name = table.row(0)[layout.variable]
    coded = np.isin(raw, [*quantity.codes, *layout.legend.codes])
    coded |= raw >= layout.missing_from.get(quantity.name, np.inf)
    sound = raw[~coded & np.isfinite(raw)]
    unit = unit_of(layout, quantity, column, choice.unit, suffix, sound, options, warnings)
    # Whether a number is a code can depend on the unit: 99.9 °F and 9999 J/m² are measurements.
    if unit.name == "°C":
        coded |= raw == 99.9
    if unit.name in ("J/m²", "kJ/m²"):
        coded &= (raw < 0) | (raw > 1e9)
    if quantity.name == TEMPERATURE and unit.scale <= 0.1:
        coded &= np.abs(raw) * unit.scale > 90
    raw = np.where(coded, np.nan, raw)

    real = timeline.begins != NONE
    if (skipped := ~real & np.isfinite(raw)).any():
        raise InputError(
            f"{table.place(int(skipped.argmax()))}: this time does not exist in {timeline.zone}, "
            f"where clocks went forward. If the file keeps one offset all year, set "
            f"{options.remedy('timezone')} to it, such as UTC-6"
        )
    rows = np.flatnonzero(real & _reported(layout, timeline.begins, raw))
    rows = rows[np.argsort(timeline.begins[rows], kind="stable")]
    times = timeline.begins[rows]
    new = np.diff(times, prepend=NONE) > 0
    # The distinct times, and each row's place among them.
    grid, slots = times[new], np.cumsum(new) - 1
    widths = stamps.local_steps(grid)

    values = (raw[rows] - unit.zero) * unit.scale
    known = np.isfinite(values)
    if not known.any():
        return None
    if unit.per_interval:
        if quantity.name == SUN and new.all():
            values = _less_the_days_sum(values, times, widths, name, warnings)
            known = np.isfinite(values)
        _refuse_running_total(table, choice, values[known])
        values *= HOUR / widths[slots]
    low, high = quantity.possible
    if (impossible := (values < low) | (values > high)).any():
        raise table.fault(
            int(rows[impossible].min()),
            column,
            f"is no possible {quantity.noun} ({unit.name}). Leave an unknown value empty, or set "
            f"{options.remedy('unit', quantity.name)} if the unit is another",
        )
    if not new.all():
        _check_repeats(table, choice, rows[known], times[known], values[known], options, warnings)
    counts = np.bincount(slots[known], minlength=len(grid))
    sums = np.bincount(slots[known], values[known], len(grid))
    values = sums[counts > 0] / counts[counts > 0]

    absent = np.maximum(np.rint(np.diff(grid) / widths[:-1]) - 1, 0)
    missing = int(absent.sum() + (counts == 0).sum())
    if missing:
        code = table.cells[coded.argmax(), column].strip()
        marked = f", {coded.sum():,} marked by a code such as {code}" if coded.any() else ""
        warnings.append(
            f"{name} lacks {missing:,} of {missing + len(values):,} values{marked}. "
            f"A run fills gaps of up to {LONGEST_GAP_US // HOUR} h, and refuses longer ones."
        )
    step_us = stamps.usual_step(grid)
    lead_us = _lead_us(layout, choice, label, step_us)
    times = grid[counts > 0] + lead_us
    if quantity.name == SUN:
        values = values.clip(0)
    # Readings are shared by every run of a process.
    times.flags.writeable = values.flags.writeable = False
    return Series(times, values, quantity.held, name, unit.name, step_us, missing, lead_us)


def _without_unit(table: Table, choice: Choice) -> tuple[Table, str]:
    """Cells such as `21.5 °C` lose their unit, if it is the same in all."""
    cells = table.cells[:, choice.column]
    first = _WITH_UNIT.fullmatch(next((c for c in cells if re.search(r"\d", c)), "").strip())
    if not first or not choice.quantity.unit_in(first[2]):
        return table, ""
    bare = table.cells.copy()
    bare[:, choice.column] = [cell.strip().removesuffix(first[2]) for cell in cells]
    return replace(table, cells=bare), first[2]


def _reported(layout: Layout, times: Ints, raw: Floats) -> Flags:
    """Of NOAA's reports, the routine ones. Others crowd into bad weather, so they only fill in."""
    if layout.format != "noaa-lcd" or (column := layout.table.find("Report Type")) is None:
        return np.ones(len(times), bool)
    kinds = np.array([text.upper() for text in layout.table.texts(column)])
    routine = (kinds == "FM-15") & np.isfinite(raw)
    around = np.concatenate(([NONE], np.sort(times[routine]), [-NONE]))
    after = np.searchsorted(around, times).clip(1, len(around) - 1)
    distance = np.minimum(around[after] - times, times - around[after - 1])
    return np.asarray(routine | (np.isfinite(raw) & (distance >= HOUR)))


def _less_the_days_sum(
    values: Floats, times: Ints, widths: Ints, name: str, warnings: list[str]
) -> Floats:
    """Sun that is summed up through each day falls only once a day, and stays level at night."""
    rises = np.diff(values)
    # Packed values waver in their last digits.
    falls = np.flatnonzero(rises < -1e-3 * np.nanmax(values)) + 1
    is_level = (np.abs(rises) <= 1e-3 * np.nanmax(values)) & (values[1:] > np.nanmax(values) / 20)
    if widths.max() > 3 * HOUR or len(set(times[falls] % DAY)) != 1 or is_level.mean() < 0.1:
        return values
    warnings.append(f"{name} is summed up through each day, so its differences were taken.")
    opens = times % DAY == times[falls[0]] % DAY
    follows = np.diff(times, prepend=NONE) <= widths
    return np.where(opens, values, np.where(follows, np.diff(values, prepend=np.nan), np.nan))


def _refuse_running_total(table: Table, choice: Choice, values: Floats) -> None:
    rises = np.diff(values)
    if len(rises) >= 12 and (rises >= 0).all() and (rises > 0).mean() > 0.5:
        raise InputError(
            f"{table.file}: {table.names[choice.column]} only ever rises, like a meter's running "
            "total; give the energy of each interval"
        )


def _check_repeats(
    table: Table,
    choice: Choice,
    rows: Ints,
    times: Ints,
    values: Floats,
    options: Options,
    warnings: list[str],
) -> None:
    """Equal repeats are one value, and close ones are averaged. Others mean something is unsaid."""
    differences = np.abs(np.diff(values))
    clashes = np.flatnonzero((np.diff(times) == 0) & (differences > 0))
    if not len(clashes):
        return
    far = clashes[differences[clashes] > choice.quantity.agreement]
    days = times[clashes] // DAY
    is_one_hour = all(np.ptp(times[clashes][days == day]) < HOUR for day in np.unique(days)[:50])
    if stamps.clocks_may_change(days).all() and is_one_hour:
        remedy = f"If clocks went back, set {options.remedy('timezone')} to the place's zone"
    elif len(clashes) > max(3, len(times) / 4):
        remedy = (
            "No column tells these rows apart. Keep one series, or add a column that has each "
            "row's point or hour"
        )
    elif len(far):
        clashes, remedy = far, "Remove one of the two"
    else:
        warnings.append(
            f"{len(clashes):,} times come again with another {choice.quantity.noun}, first at "
            f"{_line(table, rows[clashes[0] + 1])}. The mean was taken."
        )
        return
    before, again = (int(row) for row in rows[clashes[0] : clashes[0] + 2])
    raise InputError(
        f"{table.place(again)}: its time came before, at {_line(table, before)}, "
        f"with another {choice.quantity.noun}. {remedy}"
    )


def _line(table: Table, row: int) -> str:
    return table.place(row).removeprefix(f"{table.file}, ")


def _lead_us(layout: Layout, choice: Choice, label: Label, step_us: int) -> int:
    """A mean stands in the middle of its interval. A temperature is read when its hour ends."""
    if choice.quantity.held:
        return 0
    if choice.quantity.name == TEMPERATURE:
        return {"instant": 0, "start": step_us // 2, "end": step_us}[label]
    if label != "instant":
        return step_us // 2
    is_past = layout.sun_is_past_mean or PAST.search(layout.legend.entries.get(choice.column, ""))
    if is_past and "instant" not in layout.table.keys[choice.column]:
        return -step_us // 2
    return layout.sun_lead_us
