"""The map of a network, on a conformal plane around it, in metres."""

import html
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from valveplan._arrays import Floats
from valveplan._inputs.crs import WGS84, transform
from valveplan._inputs.line.dem import Dem
from valveplan._inputs.route.route import Route
from valveplan._inputs.route.track import Track
from valveplan._outputs.network_tables import by_risk
from valveplan._outputs.report.drawing import Figure, Trace, figure, line, markers
from valveplan._outputs.report.hillshade import _MOST_CELLS_READ, hillshade_uri
from valveplan._outputs.report.route_map import _extent, _filled, _scale_bar
from valveplan._outputs.report.valve_traces import valve_labels, valve_traces
from valveplan._outputs.tables import label
from valveplan._outputs.theme import AREA_COLOURS, AREA_NAMES, INK, MUTED, spill_classes
from valveplan._units import Units

_PIXELS = 8000  # Across the map, when it is zoomed in as far as its lines stay true.
_MOST_RANKS = 20
_MOST_VALVES = 600  # More would hide the lines.


class NetworkView(NamedTuple):
    lines: Any  # The layers of those names.
    sections: Any
    valves: Any
    hcas: list[tuple[int, Any]]  # Areas, and shapes in longitude and latitude.
    dem: Dem | None


def network_map(view: NetworkView, units: Units) -> Figure:
    crs = view.lines.crs
    xy, number = shapely.get_coordinates(view.lines.geometry.to_numpy(), return_index=True)
    track = Track(crs, np.column_stack([xy, number]), np.diff(number) == 0)
    everything = Route(track, track.measure_m, crs)
    low, high = _extent(track.map_xy, everything, view.dem)

    def on_map(layer: Any) -> Any:
        shapes = shapely.transform(layer.geometry.to_numpy(), lambda xy: track.plane.forward(transform(xy, crs, WGS84)))
        return shapely.simplify(shapes, (high - low).max() / _PIXELS)

    traces = []
    for area, colour in enumerate(AREA_COLOURS):
        if shapes := list(dict.fromkeys(shape for own, shape in view.hcas if own == area)):
            placed = shapely.make_valid(shapely.transform(shapes, track.plane.forward))
            traces.append(_filled(AREA_NAMES[area], [shapely.union_all(placed)], colour, low, high))
    lines, skipped = on_map(view.lines), view.lines.skipped.notna().to_numpy()
    if skipped.any():
        traces.append(line("Skipped", _drawn(lines[skipped]), MUTED, 2, dash="dot", hoverinfo="skip"))
    width = 4 if len(view.valves) <= _MOST_VALVES else 2.2
    traces.append(line("Route", _drawn(lines[~skipped]), INK, width + 1.3, hoverinfo="skip", showlegend=False))
    traces += _by_spill(view.sections, on_map(view.sections), width, units)
    if len(view.valves) <= _MOST_VALVES:
        named = view.valves.assign(name=[f"{label(row)} of {row.line}" for row in view.valves.itertuples()])
        traces += valve_traces(named, shapely.get_coordinates(on_map(view.valves)), units=units)

    riskiest = lines[by_risk(view.lines).index[:_MOST_RANKS]]
    ranks = pd.DataFrame(
        {"valve": np.arange(len(riskiest)) + 1, "name": None, "kind": "new"}
    )  # Labelled as valves are.
    (width_m, height_m), picture = high - low, None
    if view.dem and width_m * height_m <= _MOST_CELLS_READ * view.dem.rasters[0].cell_m ** 2:  # Else it is slow.
        picture = hillshade_uri(view.dem, everything, low, high)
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
        annotations=[*valve_labels(ranks, _middles(riskiest)), *bar_labels],
        hovermode="closest",
        meta={"aspect": height_m / width_m},
    )


def _drawn(lines: Any) -> Floats:
    """As one trace, with a gap after each."""
    xy, number = shapely.get_coordinates(lines, return_index=True)
    return np.transpose(np.insert(xy.round(), np.flatnonzero(np.diff(number)) + 1, np.nan, axis=0))


def _by_spill(sections: Any, shapes: Any, width: float, units: Units) -> list[Trace]:
    classes = spill_classes(sections.worst_spill_bbl.max())
    rank = np.searchsorted([each.high for each in classes[:-1]], sections.worst_spill_bbl)
    traces = [
        line(each.label, _drawn(shapes[rank == index]), each.colour, width, hoverinfo="skip")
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
