"""The map of a network, on a conformal plane around it, in metres."""

import html
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from valveplan._arrays import Floats
from valveplan._geo.crs import WGS84, transform
from valveplan._geo.route import Route
from valveplan._geo.surface import Surface
from valveplan._geo.track import Track
from valveplan._present.network_tables import by_risk
from valveplan._present.report.base_map import extent, filled, map_figure, with_gaps
from valveplan._present.report.drawing import Figure, Trace, line, markers
from valveplan._present.report.hillshade import hillshade_uri, readable_m2
from valveplan._present.report.valve_traces import valve_labels, valve_traces
from valveplan._present.tables import label
from valveplan._present.theme import AREA_COLOURS, AREA_NAMES, INK, MUTED, spill_classes
from valveplan._units import Units

_PIXELS = 8000  # Across the map, when it is zoomed in as far as its lines stay true.
_MOST_RANKS = 20
_MOST_VALVES = 600  # More would hide the lines.


class NetworkView(NamedTuple):
    lines: Any  # The layers of those names.
    sections: Any
    valves: Any
    hcas: list[tuple[int, Any]]  # Areas, and shapes in longitude and latitude.
    dem: Surface | None


def network_map(view: NetworkView, units: Units) -> Figure:
    crs = view.lines.crs
    xy, number = shapely.get_coordinates(view.lines.geometry.to_numpy(), return_index=True)
    track = Track(crs, np.column_stack([xy, number]), np.diff(number) == 0)
    everything = Route(track, track.measure_m, crs)
    low, high = extent(track.map_xy, everything, view.dem)

    def on_map(layer: Any) -> Any:
        shapes = shapely.transform(layer.geometry.to_numpy(), lambda xy: track.plane.forward(transform(xy, crs, WGS84)))
        return shapely.simplify(shapes, (high - low).max() / _PIXELS, preserve_topology=False)

    traces = []
    for area, colour in enumerate(AREA_COLOURS):
        if shapes := list(dict.fromkeys(shape for own, shape in view.hcas if own == area)):
            placed = shapely.make_valid(shapely.transform(shapes, track.plane.forward))
            traces.append(filled(AREA_NAMES[area], [shapely.union_all(placed)], colour, low, high))
    lines, skipped = on_map(view.lines), view.lines.skipped.notna().to_numpy()
    if skipped.any():
        traces.append(line("Skipped", with_gaps(lines[skipped]), MUTED, 2, dash="dot", hoverinfo="skip"))
    width = 4 if len(view.valves) <= _MOST_VALVES else 2.2
    traces.append(line("Route", with_gaps(lines[~skipped]), INK, width + 1.3, hoverinfo="skip", showlegend=False))
    traces += _by_spill(view.sections, on_map(view.sections), width, units)
    if len(view.valves) <= _MOST_VALVES:
        named = view.valves.assign(name=[f"{label(row)} of {row.line}" for row in view.valves.itertuples()])
        traces += valve_traces(named, shapely.get_coordinates(on_map(view.valves)), units=units)

    riskiest = lines[by_risk(view.lines).index[:_MOST_RANKS]]
    ranks = pd.DataFrame({"valve": np.arange(len(riskiest)) + 1, "name": None, "kind": "new"})
    picture = None
    if view.dem and (high - low).prod() <= readable_m2(view.dem):  # A corridor along every line would be slow.
        picture = hillshade_uri(view.dem, everything, low, high)
    return map_figure(traces, valve_labels(ranks, _middles(riskiest)), picture, low, high, units)


def _by_spill(sections: Any, shapes: Any, width: float, units: Units) -> list[Trace]:
    classes = spill_classes(sections.worst_spill_bbl.max())
    rank = np.searchsorted([each.high for each in classes[:-1]], sections.worst_spill_bbl)
    traces = [
        line(each.label, with_gaps(shapes[rank == index]), each.colour, width, hoverinfo="skip")
        for index, each in enumerate(classes)
        if index in rank
    ]
    # The pointer finds each section by an unseen marker. Of too many, each line keeps its worst.
    each_line = len(sections) if len(sections) <= _MOST_VALVES else 1 + _MOST_VALVES // sections.line.nunique()
    sections = sections.sort_values("worst_spill_bbl", kind="stable").groupby("line").tail(each_line)
    texts = [  # Plotly reads markup in them.
        f"{html.escape(row.line, quote=False)}, from {units.distance(row.from_m)} {units.long}: "
        f"{row.worst_spill_bbl:,.0f} bbl"
        for row in sections.itertuples()
    ]
    xy = _middles(shapes[sections.index]).round().T
    return [*traces, markers("", xy, INK, "circle", opacity=0, text=texts, hoverinfo="text", showlegend=False)]


def _middles(lines: Any) -> Floats:
    return np.asarray(shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True)))
