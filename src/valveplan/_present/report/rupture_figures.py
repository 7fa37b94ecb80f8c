"""Draws one rupture: the pipe that drains, the barrels released against time, and the spill path."""

import html
from typing import TYPE_CHECKING, Any

import numpy as np

from valveplan._explain.release import Release
from valveplan._geo.stationing import Stationing
from valveplan._model.line import Line
from valveplan._present.report.drawing import Figure, axis, figure, line, markers, thinned
from valveplan._present.report.station_axis import along_axis
from valveplan._present.report.table_pages import Captioned
from valveplan._present.report.valve_traces import LABEL_STYLE, valve_labels, valve_traces
from valveplan._present.theme import ALTERNATIVE, AREA_COLOURS, AREA_NAMES, BASELINE, INK, MUTED, PLAN
from valveplan._units import Units, duration

if TYPE_CHECKING:
    from valveplan._explain.arrivals import SpillPath
    from valveplan._geo.route import Route
    from valveplan._geo.surface import Surface


def rupture_figures(
    pipe: Line,
    valves: Any,
    release: Release,
    path: "SpillPath | None",
    route: "Route | None",
    dem: "Surface | None",
    units: Units,
    stationing: Stationing | None,
) -> Captioned:
    """Return each figure with its caption, by name. The map is there only if the rupture has a traced spill path."""
    figures = {
        "profile": (
            "The pipe that drains, and the valves that close",
            _profile(pipe, valves, release, units, stationing),
        ),
        "release": ("Barrels released against time", _release(release)),
    }
    if path and route:
        figures["path"] = "Where the oil runs, and when it reaches each HCA", _path_map(path, route, dem, units)
    return figures


def _profile(pipe: Line, valves: Any, release: Release, units: Units, stationing: Stationing | None) -> Figure:
    """Draw the pipe that drains, and on each side the deciding valve, which is the one that gives the least spill."""
    x, z = pipe.chainage_m / units.long_m, pipe.elevation_m / units.short_m
    sides = release.before, release.after
    segments = np.sort(np.concatenate([side.segments for side in sides]))
    involved = np.concatenate([segments, segments + 1, [side.valve for side in sides]])
    margin = max(2, np.ptp(involved) // 8)
    shown = np.arange(max(0, involved.min() - margin), min(pipe.last, involved.max() + margin) + 1)
    drawn = shown[thinned(z[shown])]
    hover = f"%{{x:,.2f}} {units.long}, %{{y:,.0f}} {units.short}"
    traces = [line("Elevation", (x[drawn], z[drawn]), INK, 1.3, hovertemplate=hover, showlegend=False)]
    if len(segments):
        runs = np.split(segments, np.flatnonzero(np.diff(segments) > 1) + 1)
        xy = [np.concatenate([[*values[run[0] : run[-1] + 2], np.nan] for run in runs]) for values in (x, z)]
        traces.append(line("Pipe that drains", xy, BASELINE, 5, hoverinfo="skip"))
    valves = valves[valves.chainage_m.between(*pipe.chainage_m[shown[[0, -1]]])]
    valves_xy = np.column_stack([valves.chainage_m / units.long_m, valves.elevation_m / units.short_m])
    traces += valve_traces(valves, valves_xy, turn_deg=90, units=units)
    for name, side, colour in (("before", release.before, ALTERNATIVE), ("after", release.after, AREA_COLOURS[0])):
        when = f"after {duration(side.closing_minutes)}" if side.closing_minutes else "at once"
        at = [x[side.valve]], [z[side.valve]]
        traces.append(
            markers(f"Deciding valve {name} it, shut {when}", at, colour, "circle-open", 20, hoverinfo="name")
        )
    traces.append(markers("Rupture", ([x[release.node]], [z[release.node]]), "#bd0026", "x", 16, hoverinfo="name"))
    across = along_axis(stationing, pipe.chainage_m[shown[[0, -1]]], units)
    return figure(
        traces, 400, xaxis=across, yaxis=axis(f"Elevation, {units.short}"), annotations=valve_labels(valves, valves_xy)
    )


def _release(release: Release) -> Figure:
    curves = release.curves()
    drawn = thinned(curves["bbl"])
    parts = (
        ("Total", "bbl", INK, 2.5),
        ("From the pipe before it", "before_bbl", ALTERNATIVE, 1.5),
        ("From the pipe after it", "after_bbl", AREA_COLOURS[0], 1.5),
        *([("Pumped", "dynamic_bbl", PLAN, 1.5)] if release.dynamic_bbl else []),
    )
    traces = [
        line(name, (curves["minutes"][drawn], curves[key][drawn]), colour, width, hovertemplate="%{y:,.0f} bbl")
        for name, key, colour, width in parts
    ]
    for minutes in sorted({release.before.closing_minutes, release.after.closing_minutes}):
        if 0 < minutes <= curves["minutes"][-1]:
            upright = [minutes, minutes], [0, curves["bbl"][-1]]
            traces.append(
                line(f"Valve shut after {duration(minutes)}", upright, MUTED, 1.2, dash="dash", hoverinfo="skip")
            )
    across, up = axis("Minutes from the rupture", hoverformat=",.1f"), axis("Released, bbl", rangemode="tozero")
    return figure(traces, 340, xaxis=across, yaxis=up, hovermode="x unified")


def _path_map(path: "SpillPath", route: "Route", dem: "Surface | None", units: Units) -> Figure:
    import shapely

    from valveplan._present.report.base_map import extent, filled, map_figure, with_gaps
    from valveplan._present.report.hillshade import hillshade_uri

    xy, plane = shapely.get_coordinates(path.shape), route.track.plane
    low, high = extent(np.vstack([xy, xy[0] - 1000, xy[0] + 1000]), plane, dem)
    pipe = shapely.get_parts(shapely.clip_by_rect(shapely.linestrings(route.track.map_xy), *low, *high))
    traces = [
        filled(AREA_NAMES[area], np.array(shapes, dtype=object), colour, low, high)
        for area, colour in enumerate(AREA_COLOURS)
        if (shapes := [shape for each in path.arrivals if each.area == area for shape in each.shapes])
    ]
    traces += [
        line("Route", with_gaps(pipe), INK, 2.5, hoverinfo="skip"),
        line("Spill path", xy.round().T, BASELINE, 3, hoverinfo="skip"),
        markers("Rupture", xy[:1].T, "#bd0026", "x", 16, hoverinfo="name"),
    ]
    points = shapely.get_coordinates([each.point for each in path.arrivals])
    if path.arrivals:
        traces.append(markers("Oil arrives", points.T, INK, "circle", 8, hoverinfo="skip"))
    labels = [
        {"x": x, "y": y, "text": html.escape(f"{each.name}: {duration(each.minutes)}", quote=False), **LABEL_STYLE}
        for each, (x, y) in zip(path.arrivals, points.tolist(), strict=True)
    ]
    picture = hillshade_uri(dem, plane, np.array([path.shape, *pipe]), low, high) if dem else None
    return map_figure(traces, labels, picture, low, high, units)
