"""The map: the route on a conformal plane around it, in metres."""

import html
from typing import Any

import numpy as np
import shapely

from valveplan._arrays import Floats, runs
from valveplan._inputs.line.dem import Dem
from valveplan._inputs.route.route import Route
from valveplan._outputs.report.content import Content
from valveplan._outputs.report.drawing import Figure, Trace, figure, line, markers, numbers
from valveplan._outputs.report.exposure_traces import path_corners, path_traces
from valveplan._outputs.report.hillshade import hillshade_uri
from valveplan._outputs.report.valve_traces import valve_labels, valve_traces
from valveplan._outputs.theme import (
    AREA_COLOURS,
    AREA_NAMES,
    INK,
    WATER,
    faded,
    round_step,
    spill_classes,
)
from valveplan._units import Units

_STEPS = 4000  # The route is drawn in at most about this many pieces.
_FLOW_ARROWS = 4
_ASPECTS = (0.45, 0.8)  # The least and most height to a width.


def route_map(content: Content, route: Route, units: Units) -> Figure:
    low, high = _extent(np.vstack([route.track.map_xy, path_corners(content.survey)]), route, content.survey.dem)
    width_m, height_m = high - low
    traces = []
    for area, colour in enumerate(AREA_COLOURS):
        hcas = [hca for hca in content.survey.hcas if hca.area == area and len(hca.shapes)]
        if hcas:
            traces.append(_filled(AREA_NAMES[area], [shape for hca in hcas for shape in hca.shapes], colour, low, high))
            names = [html.escape(hca.name, quote=False) for hca in hcas]  # Plotly reads markup in its text.
            middles = route.map_xy(np.array([hca.stretches_m[0].mean() for hca in hcas]))
            traces.append(
                markers(
                    "",
                    middles.T,
                    colour,
                    "circle",
                    opacity=0,
                    text=names,
                    hoverinfo="text",
                    showlegend=False,
                )
            )
    if content.no_go:
        traces.append(_filled("No-go area", content.no_go, INK, low, high) | {"fillpattern": {"shape": "/", "size": 5}})
    traces += path_traces(content.survey, width_m) + _by_spill(content, route)
    if len(content.crossings_m):
        at = route.map_xy(content.crossings_m.mean(axis=1))
        traces.append(markers("Crossing", at.T, WATER, "x", 21, hoverinfo="name"))

    if content.flow:
        traces.append(_flow_arrows(content, route))
    xy = route.map_xy(content.valves.chainage_m.to_numpy())
    traces += valve_traces(content.valves, xy, units=units)
    traces.append(markers("Pointer", ([], []), INK, "circle-open", 22, hoverinfo="skip", showlegend=False))

    picture = content.survey.dem and hillshade_uri(content.survey.dem, route, low, high)
    place = {"x": low[0], "y": high[1], "sizex": width_m, "sizey": height_m, "xref": "x", "yref": "y"}
    bar, bar_labels = _scale_bar(low, high, units)
    frame = {"showgrid": False, "zeroline": False, "showticklabels": False, "constrain": "domain"}
    frame |= {"showline": True, "mirror": True, "linecolor": "#b8c0c8"}
    along_m = np.linspace(*content.survey.ends_m, _STEPS)
    return figure(
        traces,
        560,
        margin=dict.fromkeys("lrtb", 2),
        xaxis={**frame, "range": [low[0], high[0]]},
        yaxis={**frame, "range": [low[1], high[1]], "scaleanchor": "x"},
        images=[{"source": picture, "sizing": "stretch", "layer": "below", **place}] if picture else [],
        shapes=[bar],
        annotations=[*valve_labels(content.valves, xy), *bar_labels],
        hovermode="closest",
        # For the page's script: the map's shape, and where each chainage lies.
        meta={
            "aspect": height_m / width_m,
            "ends": numbers(along_m[[0, -1]] / units.long_m),
            "route": [numbers(values, 0) for values in route.map_xy(along_m).T],
        },
    )


def _extent(xy: Floats, route: Route, dem: Dem | None) -> tuple[Floats, Floats]:
    """These points with a margin, widened to a pleasant shape as far as there is DEM to show."""
    margin = 0.04 * np.ptp(xy, axis=0).max()
    size = np.ptp(xy, axis=0) + 4 * margin
    size = np.maximum(size, [size[1] / _ASPECTS[1], size[0] * _ASPECTS[0]])
    middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
    low, high = middle - size / 2, middle + size / 2
    if dem and np.isfinite(outline := route.track.plane.forward(dem.outline_lonlat())).all():
        least = np.maximum(np.ptp(xy, axis=0) / 2 + margin, size.max() / 6)
        low, high = (
            np.clip(outline.min(axis=0), low, middle - least),
            np.clip(outline.max(axis=0), middle + least, high),
        )
    return low, high


def _flow_arrows(content: Content, route: Route) -> Trace:
    """In the middle of the widest gaps between valves."""
    valves_m = content.valves.chainage_m.to_numpy()
    at_m = ((valves_m[:-1] + valves_m[1:]) / 2)[np.argsort(-np.diff(valves_m))[:_FLOW_ARROWS]]
    step_m = np.diff(valves_m).max() / 20 * (-1 if content.flow == "backward" else 1)
    before, after = (route.map_xy(np.clip(at_m + side * step_m, *valves_m[[0, -1]])) for side in (-1, 1))
    bearing_deg = np.degrees(np.arctan2(*(after - before).T))
    trace = markers("Flow", route.map_xy(at_m).T, "white", "arrow", 13, hoverinfo="name")
    trace["marker"] |= {"angle": numbers(bearing_deg, 0), "line": {"color": INK, "width": 1.2}}
    return trace


def _filled(name: str, shapes: list[Any], colour: str, low: Floats, high: Floats) -> Trace:
    visible = shapely.intersection(np.array(shapes, dtype=object), shapely.box(*low, *high))
    parts = shapely.get_parts(shapely.simplify(visible, (high - low).max() / 3000))
    rings = shapely.get_rings(shapely.orient_polygons(parts))  # Holes run the other way, and so stay unfilled.
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    xy = np.insert(xy.round(), np.flatnonzero(np.diff(ring)) + 1, np.nan, axis=0)
    return line(name, xy.T, colour, 0.8, fill="toself", fillcolor=faded(colour, 0.35), hoverinfo="skip")


def _by_spill(content: Content, route: Route) -> list[Trace]:
    """Each piece takes the worst spill in it, so that no peak is lost on a long line."""
    chainage_m = content.layout.line.chainage_m
    nodes = np.unique(np.linspace(0, len(chainage_m) - 1, _STEPS).astype(int))
    classes = spill_classes(content.layout.worst_bbl)
    worst_bbl = np.maximum.reduceat(content.layout.segment_worst_bbl, nodes[:-1])
    rank = np.searchsorted([each.high for each in classes[:-1]], worst_bbl)
    tolerance_m = (chainage_m[-1] - chainage_m[0]) / (5 * _STEPS)

    def drawn(first: int, last: int) -> Floats:
        xy = route.map_xy(route.vertices_m(chainage_m[nodes[first]], chainage_m[nodes[last + 1]]))
        return np.vstack(
            [
                shapely.get_coordinates(shapely.simplify(shapely.linestrings(xy), tolerance_m)).round(),
                [np.nan] * 2,
            ]
        )

    traces = [line("Route", drawn(0, len(rank) - 1).T, INK, 5.5, hoverinfo="skip", showlegend=False)]
    for index, each in enumerate(classes):
        if pieces := [drawn(*run) for run in runs(rank == index)]:
            traces.append(line(each.label, np.vstack(pieces).T, each.colour, 4, hoverinfo="skip"))
    return traces


def _scale_bar(low: Floats, high: Floats, units: Units) -> tuple[dict[str, Any], list[dict[str, Any]]]:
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
            "y": 1,
            "xref": "x domain",
            "yref": "y domain",
            "text": "N ↑",
            "xshift": -4,
            "yshift": -4,
            **label,
        },
    ]
