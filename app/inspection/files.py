"""Tells a series, a fleet, draws and a regulation signal apart, by what the file holds."""

from pathlib import Path
from typing import Any

from loadweave.des.errors import InputError
from loadweave.inspection.account import Account
from loadweave.inspection.draws import draws_account
from loadweave.inspection.fleet import fleet_account
from loadweave.inspection.regulation import regulation_account
from loadweave.inspection.series import series_account
from loadweave.loads.kind import KINDS
from loadweave.scenarios.readers.draws.schedule import holds_draws, read_draw_file
from loadweave.scenarios.readers.fleet import likely_kinds
from loadweave.scenarios.readers.fleet_keys import named_key
from loadweave.scenarios.readers.regulation.samples import holds_signal
from loadweave.scenarios.readers.series import POWER, read_series
from loadweave.scenarios.readers.tables.cells import read_tables
from loadweave.scenarios.readers.timeseries.layouts import recognise


def account_of(path: Path, of_series: dict[str, Any], of_fleet: dict[str, Any]) -> Account:
    """An option of either sort says that the file is of that sort."""
    if of_fleet:
        kinds = [of_fleet["kind"]] if "kind" in of_fleet else likely_kinds(path) or list(KINDS)
        return fleet_account(path, kinds, of_fleet)
    try:
        return _series_or_fleet(path, of_series)
    except InputError:
        unit, column = of_series.get("unit"), of_series.get("column")
        is_draws = holds_draws(path, unit, column)
        if not is_draws and (unit or not holds_signal(path, column)):
            raise
    for option in sorted(of_series.keys() - {"unit", "column"}):
        flag = "--" + option.replace("_", "-")
        held = "draws" if is_draws else "a regulation signal"
        raise InputError(f"{path} holds {held}, so {flag} does not apply; leave it out")
    if is_draws:
        return draws_account(read_draw_file(path, unit, column))
    return regulation_account(path, column)


def _series_or_fleet(path: Path, of_series: dict[str, Any]) -> Account:
    try:
        reading = read_series(path, **of_series)
    except InputError:
        if of_series or any(map(recognise, read_tables(path))) or not (kinds := likely_kinds(path)):
            raise
        return fleet_account(path, kinds, {})
    # A list of loads with the dates of their installation looks like a load profile.
    title = reading.series[POWER].column if POWER in reading.series and not of_series else ""
    if any(named_key(title, kind) for kind in KINDS.values()):
        return fleet_account(path, likely_kinds(path), {})
    return series_account(reading)
