"""Draws the map of one line or of a whole network, in metres on a conformal plane around it."""

import html
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from valveplan._arrays import Floats, runs
from valveplan._explain.views import LineView
from valveplan._geo.crs import Plane
from valveplan._geo.route import Route
from valveplan._geo.surface import Surface
from valveplan._present.report.base_map import extent, filled, map_figure, with_gaps
from valveplan._present.report.drawing import Figure, Trace, line, markers, numbers
from valveplan._present.report.exposure_traces import path_traces
from valveplan._present.report.hillshade import hillshade_uri
from valveplan._present.report.valve_traces import valve_labels, valve_traces
from valveplan._present.tables import label
from valveplan._present.theme import AREA_COLOURS, AREA_NAMES, INK, MUTED, WATER, SpillClass, faded, spill_classes
from valveplan._units import Units

_STEPS = 4000  # The pipe is coloured in about this many pieces across the map.
_FLOW_ARROWS = 4  # On a single line. The lines of a network get fewer.
_MOST_MARKERS = 600  # More valves than this would hide the lines.


class _Placed:
    """A route with its vertices on the map's plane."""

    def __init__(self, route: Route, plane: Plane | None) -> None:
        self._route, self._plane = route, plane
        self.xy = plane.forward(route.track.lonlat) if plane else route.track.map_xy

    def at(self, chainage_m: Any) -> Floats:
        return np.column_stack([np.interp(chainage_m, self._route.chainage_m, values) for values in self.xy.T])

    def stretch(self, from_m: float, to_m: float) -> Any:
        return shapely.linestrings(self.at(self._route.vertices_m(from_m, to_m)))

    def shapes(self, shapes: Any) -> Any:
        """Move shapes from the route's own plane onto the map's."""
        shapes, plane = np.array(shapes, dtype=object), self._plane
        if plane is None or not len(shapes):
            return shapes
        own = self._route.track.plane
        return shapely.transform(shapes, lambda xy: plane.forward(own.inverse(xy)))


_Lines = list[tuple[LineView, _Placed]]


def route_map(
    views: Sequence[LineView],
    dem: Surface | None,
    units: Units,
    skipped: Sequence[Route] = (),
    ranked: Sequence[str] = (),
) -> Figure:
    """Return the map.

    `skipped` holds the routes that were not planned. If `ranked` names some lines, the labels number those lines in
    that order, and the valves get no labels.
    """
    routes = [*(view.route for view in views if view.route), *skipped]
    shared = Plane(np.vstack([route.track.lonlat for route in routes])) if len(routes) > 1 else None
    placed = [_Placed(route, shared) for route in routes]
    lines, plane = list(zip(views, placed, strict=False)), shared or routes[0].track.plane
    paths = [{kind: on.shapes(some) for kind, some in view.paths.items()} for view, on in lines]
    corners = [shapely.total_bounds(some).reshape(2, 2) for own in paths for some in own.values()]
    low, high = extent(np.vstack([*(on.xy for on in placed), *corners]), plane, dem)
    step_m = (high - low).max() / _STEPS
    outlines = _simplified([shapely.linestrings(on.xy) for on in placed], step_m)

    valves = pd.concat([_named_valves(view) for view in views], ignore_index=True)
    valves_xy = np.vstack([on.at(view.valves["plan"].chainage_m) for view, on in lines])
    width = 4 if len(valves) <= _MOST_MARKERS else 2.2
    traces = [*_areas(lines, low, high), *path_traces(paths, high[0] - low[0])]
    if skipped:
        traces.append(line("Skipped", with_gaps(outlines[len(views) :]), MUTED, 2, dash="dot", hoverinfo="skip"))
    traces += _unknown_exposure(lines, step_m, width)
    traces.append(
        line("Route", with_gaps(outlines[: len(views)]), INK, width + 1.4, hoverinfo="skip", showlegend=False)
    )
    traces += [*_by_spill(lines, step_m, width), _section_hovers(lines, units), *_crossings_and_flow(lines)]
    if len(valves) <= _MOST_MARKERS:
        traces += valve_traces(valves, valves_xy, units=units)
    # The page's script moves this empty marker to the place that the reader points at on the profile.
    traces.append(markers("Pointer", ([], []), INK, "circle-open", 22, hoverinfo="skip", showlegend=False))

    if ranked:
        middles = {view.name: on.at([view.line.chainage_m[[0, -1]].mean()]) for view, on in lines}
        # The lines' ranks are drawn as if they were valve numbers, at the middle of each line.
        valves = pd.DataFrame({"valve": np.arange(len(ranked)) + 1, "name": None, "kind": "new"})
        valves_xy = np.vstack([middles[name] for name in ranked])
    picture = hillshade_uri(dem, plane, outlines, low, high) if dem else None
    made = map_figure(traces, valve_labels(valves, valves_xy), picture, low, high, units)
    # Store evenly spaced points of the route, so that the page's script can find where a chainage lies.
    if not ranked:
        along_m = np.linspace(views[0].line.chainage_m[0], views[0].line.chainage_m[-1], _STEPS)
        ends, route = numbers(along_m[[0, -1]] / units.long_m), [numbers(v, 0) for v in placed[0].at(along_m).T]
        made["layout"]["meta"] |= {"ends": ends, "route": route}
    return made


def _simplified(shapes: Any, step_m: float) -> Any:
    return shapely.simplify(shapes, step_m / 3, preserve_topology=False)


def _named_valves(view: LineView) -> pd.DataFrame:
    valves = view.valves["plan"]
    return valves.assign(name=[f"{label(row)} of {view.name}" for row in valves.itertuples()]) if view.name else valves


def _hovers(texts: list[str], xy: Floats, colour: str) -> Trace:
    """Return invisible markers that show a text when the reader points at them."""
    texts = [html.escape(text, quote=False) for text in texts]  # Plotly reads markup in its text.
    return markers("", xy.round().T, colour, "circle", opacity=0, text=texts, hoverinfo="text", showlegend=False)


def _areas(lines: _Lines, low: Floats, high: Floats) -> Iterator[Trace]:
    """Yield the high consequence areas with their names, and the no-go areas."""
    for area, colour in enumerate(AREA_COLOURS):
        if hcas := [(hca, on) for view, on in lines for hca in view.hcas if hca.area == area]:
            yield filled(
                AREA_NAMES[area], np.concatenate([on.shapes(hca.shapes) for hca, on in hcas]), colour, low, high
            )
            yield _hovers([hca.name for hca, _ in hcas], np.vstack([on.at([h.chainage_m]) for h, on in hcas]), colour)
    if len(no_go := np.concatenate([on.shapes(view.no_go) for view, on in lines])):
        yield filled("No-go area", no_go, INK, low, high) | {"fillpattern": {"shape": "/", "size": 5}}


def _unknown_exposure(lines: _Lines, step_m: float, width: float) -> Iterator[Trace]:
    """Draw a broad grey band under the pipe for which it is unknown whether a spill could reach an HCA."""
    stretches = [
        on.stretch(*view.line.chainage_m[[first, last + 1]])
        for view, on in lines
        for first, last in runs(view.line.unknown_exposure)
    ]
    if stretches:
        xy = with_gaps(_simplified(stretches, step_m))
        yield line("Exposure unknown", xy, faded(MUTED, 0.55), 3.5 * width, hoverinfo="name")


def _by_spill(lines: _Lines, step_m: float, width: float) -> Iterator[Trace]:
    """Colour the pipe by its spill. Each piece takes the worst spill in it, so no peak is lost on a long line."""
    classes = spill_classes(max(view.segment_worst_bbl.max() for view, _ in lines))
    pieces: dict[SpillClass, list[Any]] = {each: [] for each in classes}
    for view, on in lines:
        chainage_m = view.line.chainage_m
        firsts = np.flatnonzero(np.diff(chainage_m[:-1] // step_m, prepend=-np.inf))
        ends_m = np.append(chainage_m[firsts], chainage_m[-1])
        rank = np.searchsorted(
            [each.high for each in classes[:-1]], np.maximum.reduceat(view.segment_worst_bbl, firsts)
        )
        for index, each in enumerate(classes):
            pieces[each] += [on.stretch(ends_m[first], ends_m[last + 1]) for first, last in runs(rank == index)]
    for each, shapes in pieces.items():
        if shapes:
            yield line(each.label, with_gaps(_simplified(shapes, step_m)), each.colour, width, hoverinfo="skip")


def _section_hovers(lines: _Lines, units: Units) -> Trace:
    """Return a hover text at the middle of each section. If there are too many, each line keeps its worst spills."""
    texts, xy = [], []
    for view, on in lines:
        worst = view.sections.nlargest(1 + _MOST_MARKERS // len(lines), "worst_spill_bbl")
        xy.append(on.at((worst.from_m + worst.to_m) / 2))
        texts += [
            f"{view.name or 'Section'}, from {_place(view, from_m, units)}: up to {spill_bbl:,.0f} bbl"
            for from_m, spill_bbl in zip(worst.from_m, worst.worst_spill_bbl, strict=True)
        ]
    return _hovers(texts, np.vstack(xy), INK)


def _place(view: LineView, at_m: float, units: Units) -> str:
    return view.stationing.label(at_m, after=True) if view.stationing else f"{units.distance(at_m)} {units.long}"


def _crossings_and_flow(lines: _Lines) -> Iterator[Trace]:
    if len(crossings := np.vstack([on.at(view.crossings_m.mean(axis=1)) for view, on in lines])):
        yield markers("Crossing", crossings.T, WATER, "x", 21 if len(lines) == 1 else 14, hoverinfo="name")
    count = max(1, min(_FLOW_ARROWS, 3 * _FLOW_ARROWS // len(lines)))
    if arrows := [_flow_arrows(view, on, count) for view, on in lines if view.flow]:
        x, y, bearing_deg = np.vstack(arrows).T
        trace = markers("Flow", (x, y), "white", "arrow", 13, hoverinfo="name")
        trace["marker"] |= {"angle": numbers(bearing_deg, 0), "line": {"color": INK, "width": 1.2}}
        yield trace


def _flow_arrows(view: LineView, on: _Placed, count: int) -> Floats:
    """Return the x, y and bearing of an arrow in the middle of each of the widest gaps between valves."""
    valves_m = view.valves["plan"].chainage_m.to_numpy()
    at_m = ((valves_m[:-1] + valves_m[1:]) / 2)[np.argsort(-np.diff(valves_m))[:count]]
    step_m = np.diff(valves_m).max() / 20 * (-1 if view.flow == "backward" else 1)
    return np.column_stack([on.at(at_m), np.degrees(np.arctan2(*(on.at(at_m + step_m) - on.at(at_m - step_m)).T))])
