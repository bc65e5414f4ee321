"""The version that results, studies and reports record."""

from functools import cache
from typing import Final

FIRST: Final = "0.1.0"
"""It alone wrote results that do not name their version."""


@cache
def installed_version() -> str:
    from importlib.metadata import version

    return version("loadweave")
