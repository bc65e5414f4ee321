"""The keys that say how a time-series file is read, for every table that names one."""

from collections.abc import Container, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Annotated, Any, Final

from pydantic import AfterValidator, BeforeValidator

from loadweave.des.errors import InputError
from loadweave.des.settings import Idle, Settings
from loadweave.scenarios.readers.timeseries.reading import DateOrder, Label, Reading

_OPTIONS: Final = ("timezone", "column", "unit", "point", "date_order", "stamps")


def _as_text(value: object) -> object:
    """A column or a point may go by a number."""
    return str(value) if type(value) is int else value


def _known_zone(zone: str) -> str:
    from loadweave.scenarios.readers.timeseries.zones import parse_zone

    parse_zone(zone)
    return zone


Name = Annotated[str, BeforeValidator(_as_text)]
Zone = Annotated[Name, AfterValidator(_known_zone)]


class FileSettings(Settings):
    """A further file of the table has the same keys under a prefix, such as `sun_`."""

    file: str | None = None
    timezone: Zone | None = None
    column: Name | None = None
    unit: str | None = None
    point: Name | None = None
    date_order: DateOrder | None = None
    stamps: Label | None = None

    def _idle_options(self, prefix: str, *, but: Container[str] = ()) -> Iterator[Idle]:
        """Those of a file that is not given, `but` for any that serve another."""
        if getattr(self, f"{prefix}file") is None:
            keys = [prefix + option for option in _OPTIONS if option not in but]
            shared = "; it may be the same as {table}.file" if self.file else ""
            yield Idle(keys, f"without {{table}}.{prefix}file", f"Name that file{shared}.")

    def _reading(
        self, table: str, prefix: str, wanted: tuple[str, ...], start: datetime, **changes: Any
    ) -> Reading:
        """The main file's `timezone` also serves a further file that states none."""
        from loadweave.scenarios.readers.series import read_series

        options = {option: getattr(self, prefix + option) for option in _OPTIONS}
        return read_series(
            getattr(self, f"{prefix}file"),
            wanted=wanted,
            fallback_zone=self.timezone or start.tzinfo,
            keys=f"{table}.{prefix}",
            **options | changes,
        )


@contextmanager
def blamed_on(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
