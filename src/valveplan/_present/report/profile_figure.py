"""Draws elevation, spill and regret along a line, like Figs. 9 and 7 of Pérez-Suárez et al. (2019).

A node's regret is the extra cost of forcing a valve onto it. The cautious spill ignores low crests, which may be noise
in the elevations.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from valveplan._arrays import Floats, runs
from valveplan._explain.documents import Document
from valveplan._explain.views import LineView
from valveplan._present.report.drawing import (
    BUCKETS,
    Figure,
    Trace,
    axis,
    dollars,
    figure,
    line,
    markers,
    thinned,
)
from valveplan._present.report.exposure_traces import exposure_traces
from valveplan._present.report.station_axis import along_axis
from valveplan._present.report.valve_traces import valve_labels, valve_traces
from valveplan._present.tables import own_name
from valveplan._present.theme import (
    AREA_COLOURS,
    AREA_NAMES,
    INK,
    LAYOUT_COLOURS,
    LAYOUT_NAMES,
    MUTED,
    PLAN,
    WATER,
    faded,
)
from valveplan._units import Units

_FLOWS = {None: "", "forward": " (flow →)", "backward": " (← flow)"}


def profile_figure(view: LineView, summary: Document, units: Units, buckets: int = BUCKETS) -> Figure:
    """Return the panels on one axis along the line. Fewer `buckets` give fewer points and a smaller page."""
    valves = view.valves["plan"]
    valve_nodes = view.line.chainage_m.searchsorted(valves.chainage_m).tolist()
    x, z = view.line.chainage_m / units.long_m, view.line.elevation_m / units.short_m
    span = max(np.ptp(z), 10)
    z_range = [z.min() - 0.1 * span, z.max() + 0.2 * span]

    def series(name: str, y: Floats, colour: str, unit: str, width: float = 1.4, digits: int = 0, **more: Any) -> Trace:
        drawn = thinned(y, valve_nodes, buckets)
        return line(
            name,
            (x[drawn], y[drawn].round(max(digits, 0 if buckets < BUCKETS else 4))),
            colour,
            width,
            hovertemplate=f"%{{y:,.{digits}f}} {unit}",
            **more,
        )

    traces = []
    for area, colour in enumerate(AREA_COLOURS):
        if spans := [(x[first], x[last + 1]) for first, last in runs(view.line.area == area)]:
            traces.append(_bands(AREA_NAMES[area], spans, z_range, faded(colour, 0.28)))
    if len(view.no_go_m):
        band = _bands("No-go", view.no_go_m / units.long_m, z_range, faded(INK, 0.12))
        traces.append(band | {"fillpattern": {"shape": "/", "size": 5, "fgcolor": MUTED}})
    traces.append(series("Elevation", z, INK, units.short, 1.3, showlegend=False))
    if stationing := view.stationing:
        stations_m = stationing.stations_m(view.line.chainage_m[thinned(z, valve_nodes, buckets)])
        traces[-1]["text"] = list(map(stationing.notation.label, stations_m))
        traces[-1]["hovertemplate"] += " at %{text}"
    if len(view.crossings_m):
        at = view.crossings_m.mean(axis=1) / units.long_m
        uprights = np.repeat(at, 3), np.tile([*z_range, np.nan], len(at))
        traces.append(line("Crossing", uprights, WATER, 2, hoverinfo="skip"))
    traces += exposure_traces(view.line, z_range, units)
    traces += _other_valves(view, units)
    valves_xy = np.column_stack([valves.chainage_m / units.long_m, valves.elevation_m / units.short_m])
    traces += valve_traces(valves, valves_xy, turn_deg=-90 if view.flow == "backward" else 90)

    # Shade the gap between the spill and the cautious spill. To do so, fill the cautious spill down to zero, and fill
    # the spill itself in white over it.
    spill_bbl, cautious_bbl = view.spill_bbl["plan"], view.spill_bbl["cautious"]
    second: dict[str, Any] = {"yaxis": "y2", "fill": "tozeroy"}
    traces.append(series("Cautious spill", cautious_bbl, PLAN, "bbl", 0, **second, fillcolor=faded(PLAN, 0.25)))
    traces.append(
        series(
            f"{own_name(summary)} spill",
            spill_bbl,
            PLAN,
            "bbl",
            **second,
            fillcolor="rgba(255,255,255,0.8)",
            meta="line",
        )
    )
    for key in (key for key in LAYOUT_NAMES if key in view.spill_bbl):
        name = f"{LAYOUT_NAMES[key]} spill"
        traces.append(series(name, view.spill_bbl[key], LAYOUT_COLOURS[key], "bbl", 1, yaxis="y2"))
    if (cap_bbl := summary["inputs"]["max_spill_bbl"]) is not None:
        traces.append(
            line("Spill cap", (x[[0, -1]], [cap_bbl] * 2), INK, 1.4, dash="dash", yaxis="y2", hoverinfo="skip")
        )

    regret_usd = np.array([np.nan]) if view.regret_usd is None else view.regret_usd
    has_regret = bool(np.isfinite(regret_usd).any())
    domains = [[0.58, 1], [0.23, 0.54], [0, 0.19]] if has_regret else [[0.46, 1], [0, 0.41]]
    axes = {
        "yaxis": axis(f"Elevation, {units.short}", domain=domains[0], range=z_range, fixedrange=True),
        "yaxis2": axis("Spill, bbl", domain=domains[1], rangemode="tozero", fixedrange=True),
    }
    if has_regret:
        divisor, unit = dollars(np.nanmax(regret_usd))
        traces.append(series("Regret", regret_usd / divisor, MUTED, unit, 1.1, 2, yaxis="y3"))
        axes["yaxis3"] = axis(f"Regret, {unit}", domain=domains[2], rangemode="tozero", fixedrange=True)
    spike = {"showspikes": True, "spikemode": "across", "spikethickness": 1, "spikecolor": MUTED, "spikedash": "solid"}
    return figure(
        traces,
        660 if has_regret else 540,
        xaxis=along_axis(
            stationing,
            view.line.chainage_m[[0, -1]],
            units,
            _FLOWS[view.flow],
            anchor=f"y{len(domains)}",
            hoverformat=",.2f",
            **spike,
        ),
        **axes,
        annotations=valve_labels(valves, valves_xy),
        hovermode="x unified",
        hoversubplots="axis",
    )


def _other_valves(view: LineView, units: Units) -> Iterator[Trace]:
    """Mark the valves that the other layouts would buy."""
    for key, symbol in (("even", "square-open"), ("baseline", "diamond-open"), ("alternative", "circle-open")):
        for closure, noun, shape in (("remote", "valve", symbol), ("check", "check valve", "triangle-up-open")):
            if (valves := view.valves.get(key)) is None:
                continue
            if len(added := valves[valves.kind.isin(["new", "upgraded"]) & (valves.closure == closure)]):
                xy = added.chainage_m / units.long_m, added.elevation_m / units.short_m
                yield markers(f"{LAYOUT_NAMES[key]} {noun}", xy, LAYOUT_COLOURS[key], shape, 12, hoverinfo="skip")


def _bands(name: str, spans: Iterable[Any], heights: list[float], fill: str) -> Trace:
    """Return a trace that shades each span of the horizontal axis, between these two heights."""
    low, high = heights
    corners = [point for a, b in spans for point in ((a, low), (a, high), (b, high), (b, low), (np.nan, np.nan))]
    return line(name, np.array(corners).T, fill, 0, fill="toself", fillcolor=fill, hoverinfo="skip")
