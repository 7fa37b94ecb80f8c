"""Small builders for the traces, axes and layouts of plotly figures, as plain dictionaries."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from valveplan._arrays import Floats, Ints
from valveplan._present.theme import GRID, INK, MUTED

Figure = dict[str, Any]
Trace = dict[str, Any]

BUCKETS = 2500  # A long curve is thinned to this many runs of points, which is more than a figure has pixels.
_CROWD = 60  # More markers than this are drawn smaller, so as not to hide the line.


def thinned(values: Floats, keep: Iterable[int] = (), buckets: int = BUCKETS) -> Ints:
    """Return the indices of the points to draw, which include those in `keep`.

    The values are cut into `buckets` short runs. Each run keeps its highest point, its lowest point and its first NaN,
    so that no peak or gap is lost.
    """
    count = len(values)
    if count <= 2 * buckets:
        return np.arange(count)
    size = -(-count // buckets)  # This divides and rounds up.
    rows = np.pad(values, (0, -count % size), mode="edge").reshape(-1, size)
    blank = np.isnan(rows)
    picks = [
        np.where(blank, -np.inf, rows).argmax(axis=1),
        np.where(blank, np.inf, rows).argmin(axis=1),
        blank.argmax(axis=1),
    ]
    chosen = np.minimum(np.array(picks) + size * np.arange(len(rows)), count - 1)
    return np.union1d(chosen, np.array([0, count - 1, *keep]))


def numbers(values: Any, decimals: int = 4) -> list[float | None]:
    """Round values for JSON. NaN becomes None, which plotly draws as a gap in a line."""
    return [None if value != value else value for value in np.round(np.asarray(values, dtype=float), decimals).tolist()]


def _scatter(mode: str, name: str, xy: Any) -> Trace:
    return {"type": "scatter", "mode": mode, "name": name, "x": numbers(xy[0]), "y": numbers(xy[1])}


def line(name: str, xy: Any, colour: str, width: float = 1.6, **more: Any) -> Trace:
    style = {"color": colour, "width": width, "dash": more.pop("dash", "solid"), "simplify": False}
    return {**_scatter("lines", name, xy), "line": style, **more}


def markers(name: str, xy: Any, colour: str, symbol: str, size: float = 9, **more: Any) -> Trace:
    size *= 0.6 if len(xy[0]) > _CROWD else 1
    style = {"color": colour, "symbol": symbol, "size": size, "line": {"color": "white", "width": 1}}
    if symbol.endswith("-open"):
        style["line"] = {"width": 2}
    return {**_scatter("markers", name, xy), "marker": style, "cliponaxis": False, **more}


def bars(name: str, values: Any, labels: list[str], colour: str, hover: str) -> Trace:
    """Return horizontal bars, to be drawn against `label_axis`."""
    data = {"type": "bar", "orientation": "h", "name": name, "x": numbers(values), "y": labels}
    return {**data, "marker": {"color": colour}, "hovertemplate": hover}


def axis(title: str, **more: Any) -> dict[str, Any]:
    text = {"text": title, "font": {"size": 12, "color": MUTED}, "standoff": 8}
    return {
        "title": text,
        "gridcolor": GRID,
        "linecolor": MUTED,
        "zeroline": False,
        "automargin": True,
        "tickformat": ",~f",
        **more,
    }


def label_axis() -> dict[str, Any]:
    """Return the vertical axis of a bar chart, with the first label at the top."""
    return axis("", autorange="reversed", showgrid=False, ticklabelstandoff=6)


def dollars(largest_usd: float) -> tuple[float, str]:
    """Return the divisor and the name of a dollar unit that suits an axis."""
    return (1e6, "$M") if largest_usd >= 2e6 else (1e3, "$ thousands") if largest_usd >= 2e3 else (1, "$")


def figure(traces: list[Trace], height: int, **layout: Any) -> Figure:
    base = {
        "height": height,
        "margin": {"l": 56, "r": 14, "t": 12, "b": 44},
        "font": {"family": "Helvetica, Arial, 'Liberation Sans', sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hoverlabel": {"namelength": -1},
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02},
    }
    return {"data": traces, "layout": base | layout}
