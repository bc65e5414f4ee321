"""The timeline as a Plotly figure, which zooms and shows values."""

import html
from datetime import timedelta
from typing import Any, Final

import numpy as np
import plotly.graph_objects as go

from loadweave.metrics.reports.timeline.panels import (
    MOST_NAMED_GROUPS,
    OUTAGE_COLOUR,
    RUNNING_COLOUR,
    Curve,
    Panels,
)
from loadweave.metrics.timeline import Timeline

_CONFIG: Final = {
    "displaylogo": False,
    "displayModeBar": True,
    "responsive": True,
    "modeBarButtons": [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
}
_LINES: Final[dict[str, dict[str, Any]]] = {
    "peak": {"width": 1},
    "mean": {"width": 1.3},
    "limit": {"width": 1.3, "dash": "dash"},
}
_HEIGHTS_PX: Final = {"power": 280, "loads": 220, "missed": 110}
_GAP_PX: Final = 18
_AROUND_PX: Final = 150
"""For the buttons, the time axis and the legend."""
_LANE_TICKS: Final = 6


def figure(panels: Panels) -> go.Figure:
    """All panels stand on one x axis, so they zoom together."""
    traces: list[Any] = [
        _steps(panels, curve, panels.step_s, "%{y:,.1f} kW") for curve in panels.power
    ]
    axes: dict[str, dict[str, Any]] = {"power": {"title": "kW", "fixedrange": True}}
    notes: list[dict[str, Any]] = []
    if timeline := panels.timeline:
        lanes = len(timeline.lanes)
        axes["loads"] = {"title": "load", "type": "category", "range": [lanes - 0.5, -0.5]}
        axes["loads"] |= {"tickvals": list(range(0, lanes, -(-lanes // _LANE_TICKS)))}
        axes["loads"] |= {"showgrid": False, "fixedrange": True}
        traces.append(_raster(panels, timeline))
        notes = _group_names(timeline)
    if panels.missed or panels.outages:
        axes["missed"] = {
            "title": panels.missed_label.replace(" per", "<br>per"),
            "fixedrange": True,
            "rangemode": "tozero",
        }
        traces += _misses(panels, f"y{len(axes)}")

    whole_px = sum(_HEIGHTS_PX[name] + _GAP_PX for name in axes) - _GAP_PX
    top_px, y_axes = whole_px, {}
    for number, (name, axis) in enumerate(axes.items(), 1):
        bottom_px = top_px - _HEIGHTS_PX[name]
        placed = {"domain": [bottom_px / whole_px, top_px / whole_px], "anchor": "x"}
        y_axes[f"yaxis{number}"] = axis | placed | {"gridcolor": "#ebebeb", "automargin": True}
        top_px = bottom_px - _GAP_PX
    time = {
        "type": "date",
        "anchor": "y" if len(axes) == 1 else f"y{len(axes)}",
        "range": [panels.begin, panels.begin + timedelta(seconds=panels.length_s)],
        "gridcolor": "#ebebeb",
        "hoverformat": "%b %-d, %H:%M:%S",
        "automargin": True,
        "spikethickness": 1,
    }
    layout = {
        "template": "none",
        "height": whole_px + _AROUND_PX,
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "hovermode": "x unified",
        "legend": {"orientation": "h", "x": 0, "y": -50 / whole_px, "traceorder": "normal"},
        "annotations": notes,
        "xaxis": time,
    }
    return go.Figure(traces, layout | y_axes)


def element(panels: Panels) -> str:
    """A part of a page, with the whole library in it."""
    part: str = figure(panels).to_html(_CONFIG, full_html=False, div_id="timeline")
    return part


def _steps(panels: Panels, curve: Curve, step_s: float, value: str) -> go.Scatter:
    """The last value comes twice, so that its step is drawn too."""
    return go.Scatter(
        name=_as_text(curve.label),
        x0=panels.begin,
        dx=1000 * step_s,
        y=np.append(curve.values, curve.values[-1]).astype(np.float32),
        mode="lines",
        line={"color": curve.colour, "shape": "hv", **_LINES[curve.style]},
        hovertemplate=value,
    )


def _raster(panels: Panels, timeline: Timeline) -> go.Heatmap:
    return go.Heatmap(
        name="running",
        x0=panels.begin + timedelta(seconds=timeline.column_s / 2),
        dx=1000 * timeline.column_s,
        y=timeline.lanes,
        z=timeline.running,
        zmin=0,
        zmax=100,
        yaxis="y2",
        colorscale=[[0, "#ffffff"], [1, RUNNING_COLOUR]],
        showscale=False,
        hovertemplate="load %{y}: %{z} % running<extra></extra>",
    )


def _group_names(timeline: Timeline) -> list[dict[str, Any]]:
    named = timeline.groups if 1 < len(timeline.groups) <= MOST_NAMED_GROUPS else {}
    place = {"x": 0, "xref": "paper", "xanchor": "left", "yref": "y2", "yanchor": "top"}
    look = {"showarrow": False, "bgcolor": "rgba(255, 255, 255, 0.85)"}
    return [
        {"text": _as_text(name), "y": lane - 0.5, **place, **look} for name, lane in named.items()
    ]


def _misses(panels: Panels, axis: str) -> list[go.Scatter]:
    stack = [
        _steps(panels, curve, panels.missed_step_s, "%{y:,.0f} copies").update(
            yaxis=axis, stackgroup="missed", fillcolor=curve.colour, line_width=0
        )
        for curve in panels.missed
    ]
    if not panels.outages:
        return stack
    corners = [time_s for begin, end in panels.outages for time_s in (begin, begin, end, end)]
    shade = go.Scatter(
        name="down",
        x=[panels.begin + timedelta(seconds=time_s) for time_s in corners],
        y=[0, 1.1 * panels.most_missed, 1.1 * panels.most_missed, 0] * len(panels.outages),
        yaxis=axis,
        mode="none",
        fill="toself",
        fillcolor=OUTAGE_COLOUR,
        hoverinfo="skip",
    )
    return [shade, *stack]


def _as_text(text: str) -> str:
    """Plotly reads tags in its labels, and in a notebook formulas too."""
    return html.escape(text, quote=False).replace("$", "&#36;")
