"""An OpenDSS feeder, read and checked as a run would, with the names that `bus` keys can take."""

import re
from pathlib import Path
from textwrap import shorten
from typing import Final

import numpy as np

from loadweave.inspection.account import Account, Quantity
from loadweave.loads.grid.feeder.survey import survey
from loadweave.scenarios.readers.opendss.scripts import read_script
from loadweave.scenarios.readers.opendss.syntax import statements
from loadweave.scenarios.readers.tables.text import decode, is_text

_HEAD_BYTES: Final = 64_000
_OPENING: Final = re.compile(
    r"clear(all)?( *(!|//).*)?$|(redirect|compile) |new +(object *= *)?\W?circuit\.|set +\w+ *=",
    re.I,
)


def holds_feeder(path: Path) -> bool:
    """By its first command."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        first = next(statements(decode(head, path)[0]), None) if is_text(head) else None
    except (OSError, ValueError):
        return False
    return bool(first and _OPENING.match(first[1]))


def feeder_account(path: Path) -> Account:
    script = read_script(str(path.absolute()))
    found = survey(script)
    points = found.points
    names, buses = [found.name(point) for point in points], list(found.distance_km)
    located = sum(bus in script.coordinates for bus in buses)
    details = {
        "Files": f"{len(script.files):,}",
        "Buses": f"{len(buses):,} with supply, {located:,} of them with coordinates",
        "Load points": shorten(f"{len(names):,}: {' '.join(names)}", 300, placeholder=" …"),
    }
    columns = {
        ("base", "V"): [found.base_v[point.bus] for point in points],
        ("distance", "km"): [found.distance_km.get(point.bus, 0.0) for point in points],
    }
    quantities = [Quantity(*key, "load points", np.array(of)) for key, of in columns.items() if of]
    warnings = [*script.warnings, *found.warnings()]
    figures = {"buses": buses, "load_points": names}
    return Account("feeder", len(points), quantities, warnings, details=details, figures=figures)
