"""The key `bus`, by which a table chooses its place on a feeder."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field


def bus_of(connection: str) -> str:
    """Of a node, as "671.2", or of a terminal. OpenDSS ignores case."""
    return connection.partition(".")[0].lower()


def _as_names(value: Any) -> Any:
    """One bus or several. Many go by numbers: 671, or 34.1 with its phase."""
    names = value if isinstance(value, list) else [value]
    return [str(name) if type(name) in (int, float) else name for name in names]


Buses = Annotated[
    list[Annotated[str, Field(min_length=1, max_length=200)]],
    Field(min_length=1, max_length=100_000),
    BeforeValidator(_as_names),
]
