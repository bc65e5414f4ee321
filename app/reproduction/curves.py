"""The papers' figures share a page but no run, so each of their lines carries its own points."""

from dataclasses import replace

import pandas as pd

from loadweave.des.findings import Line
from loadweave.des.units import SECOND


def over_time(series: pd.DataFrame, unit_us: int, *lines: Line, scale: float = 1) -> list[Line]:
    """Each line's column, times `scale`, against the time since the warm-up, in `unit_us`."""
    time_s = series["time_s"] - series["time_s"].iloc[0]
    x = (time_s * SECOND / unit_us).tolist()
    return [
        replace(line, column=None, x=x, y=(scale * series[line.column]).tolist()) for line in lines
    ]
