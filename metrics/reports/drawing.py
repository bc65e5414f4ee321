"""Draws a described chart with matplotlib."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle
from typing import Any, Final

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from loadweave.des.findings import Chart, Line
from loadweave.des.series import Floats

# Okabe and Ito's colours, which stay apart for readers who are colour-blind.
COLOURS: Final = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS: Final = "os^Dvx"  # Hollow and unlike, so that curves that coincide can all be seen.
# How many letters fit across a figure, and along its y axis.
_LETTERS_WIDE: Final = 48
_LETTERS_HIGH: Final = 28
_STYLES: Final[dict[str, dict[str, Any]]] = {
    "line": {"linewidth": 1.1, "zorder": 3},
    "steps": {"linewidth": 1.1, "zorder": 3, "drawstyle": "steps-post"},
    "baseline": {"linewidth": 0.9, "color": "#a3a3a3", "zorder": 2},
    "limit": {"linewidth": 1.0, "color": "#222222", "linestyle": "--", "zorder": 4},
    "faint": {"linewidth": 1.6, "linestyle": ":", "zorder": 4},
    "points": {"linestyle": "none", "marker": "o", "markersize": 3, "zorder": 3},
    "marked": {"linewidth": 1.1, "markersize": 5, "fillstyle": "none", "zorder": 3},
}
SETTINGS: Final[Any] = {
    "font.size": 10,
    "text.parse_math": False,  # A user's dollar signs are not formulas.
    "svg.fonttype": "none",
    "svg.hashsalt": "loadweave",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#ebebeb",
    "legend.frameon": False,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
}


class Drawing(Figure):
    """A figure that a notebook shows, although pyplot knows nothing of it."""

    def _repr_png_(self) -> bytes:
        with house_style({}):
            self.savefig(file := io.BytesIO(), format="png", dpi=120)
        return file.getvalue()


@dataclass(frozen=True)
class Axis:
    """The x of every line that is a column of the series."""

    label: str
    values: Floats


def time_unit(length_s: float) -> tuple[str, int]:
    """The name and the seconds of the unit that suits an axis of this length."""
    if length_s > 4e5:
        return "days", 86400
    return ("hours", 3600) if length_s > 9e3 else ("minutes", 60)


def drawable(chart: Chart, series: Mapping[str, Floats]) -> list[Line]:
    return [line for line in chart.lines if line.column is None or line.column in series]


def draw(chart: Chart, series: Mapping[str, Floats], time: Axis | None, form: str) -> bytes:
    """A figure as "svg", "pdf" or "png", small enough that its text can be read on a phone."""
    return draw_as(chart, series, time, [form])[form]


def draw_as(
    chart: Chart, series: Mapping[str, Floats], time: Axis | None, forms: Sequence[str]
) -> dict[str, bytes]:
    """The figure in several forms. It is laid out once, which is half of the work."""
    with house_style({}):
        figure = Figure(figsize=(4.5, 3.1), layout="constrained")
        axes = figure.subplots()
        colours = cycle(COLOURS)
        lines, handles = drawable(chart, series), []
        for place, line in enumerate(lines):
            style = _STYLES[line.style]
            style = style if "color" in style else style | {"color": next(colours)}
            if line.style == "marked":
                style = style | {"marker": _MARKERS[place % len(_MARKERS)]}
            if line.column is None:
                x, y = np.array(line.x, float), np.array(line.y, float)
            else:
                assert time
                x, y = time.values, series[line.column]
            if chart.categories:  # Side by side, so that no error bar hides another.
                x = x + 0.4 * ((place + 0.5) / len(lines) - 0.5)
            handles += axes.plot(x, y, **style)
            if line.low:
                reach = np.abs(np.array([line.low, line.high], float) - y)
                axes.errorbar(x, y, reach, fmt="none", color=style["color"], lw=0.9, capsize=2.5)
            if line.band:
                low, high = (series[column] for column in line.band)
                # matplotlib thins the points of a line, but not those of a filled shape.
                kept = slice(None, None, 1 + len(x) // 500)
                axes.fill_between(
                    x[kept], low[kept], high[kept], color=style["color"], alpha=0.15, linewidth=0
                )
        axes.set_xlabel(wrapped(chart.x_label or (time.label if time else ""), _LETTERS_WIDE))
        axes.set_ylabel(wrapped(chart.y_label, _LETTERS_HIGH))
        _scale(axes, chart)
        axes.margins(x=0.01 if chart.x_label is None else 0.04)
        if chart.x_label is None:  # Time reads best in parts of a day or an hour.
            axes.xaxis.set_major_locator(MaxNLocator(9, steps=[1, 2, 3, 6, 10], integer=True))
        if len(lines) > 1:
            handles = [handle for handle, line in zip(handles, lines, strict=True) if line.label]
            labels = [wrapped(line.label, _LETTERS_WIDE) for line in lines if line.label]
            columns = max(1, _LETTERS_WIDE // (max(map(len, labels), default=0) + 4))
            figure.legend(handles, labels, loc="outside upper left", ncols=columns)
        return saved_as(figure, forms)


@contextmanager
def house_style(changes: Mapping[str, Any]) -> Iterator[None]:
    """A figure is both made and saved within it."""
    with mpl.rc_context(SETTINGS | changes), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def saved_as(figure: Figure, forms: Sequence[str]) -> dict[str, bytes]:
    drawn = {form: io.BytesIO() for form in forms}
    for form, file in drawn.items():
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
        figure.savefig(file, format=form, dpi=200, metadata=undated)
        figure.set_layout_engine(None)
    return {form: file.getvalue() for form, file in drawn.items()}


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(text, width) or text


def _scale(axes: Axes, chart: Chart) -> None:
    if names := chart.categories:
        width = _LETTERS_WIDE // len(names)
        if width >= 8:
            axes.set_xticks(range(len(names)), [textwrap.fill(name, width) for name in names])
        else:
            axes.set_xticks(range(len(names)), names, rotation=45, ha="right")
        axes.set_xlim(-0.5, len(names) - 0.5)
        axes.xaxis.grid(False)
    for side, (name, log) in enumerate([("x", chart.x_log), ("y", chart.y_log)]):
        if not log:
            continue
        values = np.concatenate([np.asarray(line.get_xydata())[:, side] for line in axes.lines])
        axis = (axes.xaxis, axes.yaxis)[side]
        rescale = getattr(axes, f"set_{name}scale")
        if (values <= 0).any():
            least = min(values[values > 0], default=1)
            rescale("symlog", linthresh=10 ** np.floor(np.log10(least)), linscale=0.5)
        else:
            rescale("log")
            if (known := values[values > 0]).size and known.max() < 100 * known.min():
                # Powers of ten alone would label only one or two ticks.
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        # The usual labels are formulas, which the settings leave as raw text.
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")


def inline_svg(chart: Chart, series: Mapping[str, Floats], time: Axis | None) -> str:
    return as_element(draw(chart, series, time, "svg"))


def as_element(drawn: bytes) -> str:
    """An SVG file as a part of a page, with no address of any other document in it."""
    svg = drawn.decode()
    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], count=1, flags=re.S)
    return re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)
