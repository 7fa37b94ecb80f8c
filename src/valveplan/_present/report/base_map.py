"""Draws the frame of a map: its extent, shaded relief, scale bar and north arrow.

Coordinates are metres on a local projection. `low` and `high` are the map's south-west and north-east corners.
"""

from typing import Any

import numpy as np
import shapely

from valveplan._arrays import Floats
from valveplan._geo.crs import Plane
from valveplan._geo.surface import Surface
from valveplan._present.report.drawing import Figure, Trace, figure, line
from valveplan._present.theme import INK, faded, round_step
from valveplan._units import Units

_ASPECTS = (0.45, 0.8)  # The least and most that a map's height may be, as a share of its width.


def map_figure(
    traces: list[Trace], labels: list[dict[str, Any]], picture: str | None, low: Floats, high: Floats, units: Units
) -> Figure:
    """Return a map of these traces. `picture` is the shaded relief to put under them, as a data URI."""
    width_m, height_m = high - low
    place = {"x": low[0], "y": high[1], "sizex": width_m, "sizey": height_m, "xref": "x", "yref": "y"}
    bar, bar_labels = _scale_bar(low, high, units)
    frame = {"showgrid": False, "zeroline": False, "showticklabels": False, "constrain": "domain"}
    frame |= {"showline": True, "mirror": True, "linecolor": "#b8c0c8"}
    return figure(
        traces,
        560,
        margin=dict.fromkeys("lrtb", 2),
        xaxis={**frame, "range": [low[0], high[0]]},
        yaxis={**frame, "range": [low[1], high[1]], "scaleanchor": "x"},
        images=[{"source": picture, "sizing": "stretch", "layer": "below", **place}] if picture else [],
        shapes=[bar],
        annotations=[*labels, *bar_labels],
        hovermode="closest",
        meta={"aspect": height_m / width_m},  # The page's script uses this to set the map's height.
    )


def extent(xy: Floats, plane: Plane, dem: Surface | None) -> tuple[Floats, Floats]:
    """Return the corners of a map of these points. It is widened to a pleasant shape where there is DEM to show."""
    margin = 0.04 * np.ptp(xy, axis=0).max()
    size = np.ptp(xy, axis=0) + 4 * margin
    size = np.maximum(size, [size[1] / _ASPECTS[1], size[0] * _ASPECTS[0]])
    middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
    low, high = middle - size / 2, middle + size / 2
    if dem and np.isfinite(outline := plane.forward(dem.outline_lonlat())).all():
        # Trim the map to the DEM, but keep every point in view and do not let the map become a sliver.
        least = np.maximum(np.ptp(xy, axis=0) / 2 + margin, size.max() / 6)
        low, high = (
            np.clip(outline.min(axis=0), low, middle - least),
            np.clip(outline.max(axis=0), middle + least, high),
        )
    return low, high


def filled(name: str, shapes: Any, colour: str, low: Floats, high: Floats) -> Trace:
    """Return a trace that fills the part of these polygons that lies on the map."""
    # Merge the polygons first, because plotly leaves overlaps unfilled. In a network they do overlap, since each
    # pipeline that meets an area brings its own copy of it.
    visible = shapely.intersection(shapely.union_all(shapely.make_valid(shapes)), shapely.box(*low, *high))
    parts = shapely.get_parts(shapely.simplify(visible, (high - low).max() / 3000))
    rings = shapely.get_rings(shapely.orient_polygons(parts))  # Holes run the other way, and so stay unfilled.
    return line(name, with_gaps(rings), colour, 0.8, fill="toself", fillcolor=faded(colour, 0.35), hoverinfo="skip")


def with_gaps(lines: Any) -> Floats:
    """Return the x and y of these lines for one trace, with NaN between one line and the next."""
    xy, number = shapely.get_coordinates(lines, return_index=True)
    return np.transpose(np.insert(xy.round(), np.flatnonzero(np.diff(number)) + 1, np.nan, axis=0))


def _scale_bar(low: Floats, high: Floats, units: Units) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Return the scale bar, and the labels for it and for the north arrow."""
    size = high - low
    length = round_step(size[0] / 8 / units.long_m)
    x, y = low + size[0] * 0.02
    bar = {
        "type": "line",
        "x0": x,
        "x1": x + length * units.long_m,
        "y0": y,
        "y1": y,
        "line": {"color": INK, "width": 3},
    }
    label = {"showarrow": False, "font": {"size": 11}, "bgcolor": "rgba(255,255,255,0.7)"}
    return bar, [
        {
            "x": x,
            "y": y,
            "text": f"{length:g} {units.long}",
            "xanchor": "left",
            "yanchor": "bottom",
            "yshift": 3,
            **label,
        },
        {
            "x": 1,
            "y": 0,  # At the bottom, because plotly's toolbar covers the top corner.
            "xref": "x domain",
            "yref": "y domain",
            "text": "N ↑",
            "xshift": -4,
            "yshift": 4,
            **label,
        },
    ]
