"""The map: the route on a conformal plane around it, in metres."""

import html

import numpy as np
import shapely

from valveplan._arrays import runs
from valveplan._explain.content import Content
from valveplan._geo.route import Route
from valveplan._present.report.base_map import extent, filled, map_figure, with_gaps
from valveplan._present.report.drawing import Figure, Trace, line, markers, numbers
from valveplan._present.report.exposure_traces import path_corners, path_traces
from valveplan._present.report.hillshade import hillshade_uri
from valveplan._present.report.valve_traces import valve_labels, valve_traces
from valveplan._present.theme import AREA_COLOURS, AREA_NAMES, INK, WATER, spill_classes
from valveplan._units import Units

_STEPS = 4000  # The route is drawn in at most about this many pieces.
_FLOW_ARROWS = 4


def route_map(content: Content, route: Route, units: Units) -> Figure:
    low, high = extent(np.vstack([route.track.map_xy, path_corners(content.survey)]), route, content.survey.dem)
    traces = []
    for area, colour in enumerate(AREA_COLOURS):
        hcas = [hca for hca in content.survey.hcas if hca.area == area and len(hca.shapes)]
        if hcas:
            traces.append(filled(AREA_NAMES[area], [shape for hca in hcas for shape in hca.shapes], colour, low, high))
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
        traces.append(filled("No-go area", content.no_go, INK, low, high) | {"fillpattern": {"shape": "/", "size": 5}})
    traces += path_traces(content.survey, high[0] - low[0]) + _by_spill(content, route)
    if len(content.crossings_m):
        at = route.map_xy(content.crossings_m.mean(axis=1))
        traces.append(markers("Crossing", at.T, WATER, "x", 21, hoverinfo="name"))

    if content.flow:
        traces.append(_flow_arrows(content, route))
    xy = route.map_xy(content.valves.chainage_m.to_numpy())
    traces += valve_traces(content.valves, xy, units=units)
    traces.append(markers("Pointer", ([], []), INK, "circle-open", 22, hoverinfo="skip", showlegend=False))

    picture = hillshade_uri(content.survey.dem, route, low, high) if content.survey.dem else None
    made = map_figure(traces, valve_labels(content.valves, xy), picture, low, high, units)
    along_m = np.linspace(*content.survey.ends_m, _STEPS)
    made["layout"]["meta"] |= {  # Where each chainage lies, for the pointer.
        "ends": numbers(along_m[[0, -1]] / units.long_m),
        "route": [numbers(values, 0) for values in route.map_xy(along_m).T],
    }
    return made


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


def _by_spill(content: Content, route: Route) -> list[Trace]:
    """Each piece takes the worst spill in it, so that no peak is lost on a long line."""
    chainage_m = content.layout.line.chainage_m
    nodes = np.unique(np.linspace(0, len(chainage_m) - 1, _STEPS).astype(int))
    classes = spill_classes(content.layout.worst_bbl)
    worst_bbl = np.maximum.reduceat(content.layout.segment_worst_bbl, nodes[:-1])
    rank = np.searchsorted([each.high for each in classes[:-1]], worst_bbl)
    tolerance_m = (chainage_m[-1] - chainage_m[0]) / (5 * _STEPS)

    def piece(first: int, last: int) -> object:
        xy = route.map_xy(route.vertices_m(chainage_m[nodes[first]], chainage_m[nodes[last + 1]]))
        return shapely.simplify(shapely.linestrings(xy), tolerance_m, preserve_topology=False)

    traces = [line("Route", with_gaps(piece(0, len(rank) - 1)), INK, 5.5, hoverinfo="skip", showlegend=False)]
    for index, each in enumerate(classes):
        if pieces := [piece(*run) for run in runs(rank == index)]:
            traces.append(line(each.label, with_gaps(pieces), each.colour, 4, hoverinfo="skip"))
    return traces
