"""Loads that a file lists one by one, in place of distributions."""

from collections.abc import Mapping
from dataclasses import dataclass

from loadweave.des.series import Floats


@dataclass(frozen=True, eq=False)
class Listing:
    """Values are in their keys' own units. Runs share one listing, so none may change it."""

    source: str
    """As it stands before a load's number in the file: "homes.csv, line"."""
    lines: list[int]
    """Where each load stands in the file."""
    titles: Mapping[str, str]
    """Every key that has a column, with the column's title as it is written."""
    values: Mapping[str, Floats]
    """Of the keys that can differ between the loads of a group."""
    warnings: tuple[str, ...] = ()
    buses: tuple[str, ...] = ()
    """Each load's, if the file has such a column."""

    def place(self, key: str, load: int) -> str:
        column = f", column {self.titles[key]!r}" if key in self.titles else ""
        return f"{self.source} {self.lines[load]}{column}"
