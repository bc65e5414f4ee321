"""A regulation signal, as a run would read it."""

from pathlib import Path
from typing import Final

import numpy as np

from loadweave.des.errors import InputError
from loadweave.inspection.account import Account, Quantity
from loadweave.scenarios.readers.regulation.samples import read_samples
from loadweave.scenarios.readers.regulation.window import spelt

_AT_LIMIT: Final = 0.999
_LISTED_GAPS: Final = 3


def regulation_account(path: Path, column: str | None) -> Account:
    samples, origin = read_samples(path, column)
    kept = samples.times >= origin
    times, values = samples.times[kept], samples.values[kept]
    if np.isnan(values).all():
        raise InputError(f"{path} has no values from {column} on; name an earlier day")

    def span(size: int) -> str:
        return spelt(size) if samples.step_us else f"{size:,} step{'s' * (size != 1)}"

    gaps = [(max(begin, origin), end) for begin, end in samples.gaps() if end > origin]
    listed = ", ".join(f"{span(b - a)} after {span(a - origin)}" for a, b in gaps[:_LISTED_GAPS])
    layout = "times and values" if samples.step_us else "values alone"
    details = {
        "Layout": "one column for each day" if samples.days else layout,
        "Step": spelt(samples.step_us) if samples.step_us else "not stated; set target.step",
        "Length": span(samples.end - origin),
        "At a limit": f"{np.mean(np.abs(values[~np.isnan(values)]) >= _AT_LIMIT):.1%} of the time",
        "Gaps": f"{len(gaps):,}: {listed}{', …' * (len(gaps) > _LISTED_GAPS)}" if gaps else "none",
    }
    moments = None
    if samples.step_us:
        # A missing value in each gap keeps a picture from drawing a line across it.
        begins = np.array([begin for begin, _ in gaps], np.int64)
        places = np.searchsorted(times, begins)
        times, values = np.insert(times, places, begins), np.insert(values, places, np.nan)
        first_day = np.datetime64(samples.days[0] if samples.days else 0, "D")
        moments = first_day + times.astype("timedelta64[us]")
    signal = Quantity("signal", "", samples.title, values, moments)
    return Account("regulation", len(samples.lines), [signal], [*samples.warnings], details=details)
