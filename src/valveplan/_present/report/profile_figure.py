"""Elevation, spill and regret on one chainage axis (the paper's Figs. 9 and 7)."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from valveplan._arrays import Floats, Ints, runs
from valveplan._explain.content import Content
from valveplan._present.report.drawing import (
    Figure,
    Trace,
    axis,
    dollars,
    figure,
    line,
    markers,
    numbers,
    thinned,
)
from valveplan._present.report.exposure_traces import exposure_traces
from valveplan._present.report.valve_traces import valve_labels, valve_traces
from valveplan._present.tables import own_name
from valveplan._present.theme import (
    ALTERNATIVE,
    AREA_COLOURS,
    AREA_NAMES,
    BASELINE,
    INK,
    LAYOUT_COLOURS,
    MUTED,
    PLAN,
    WATER,
    faded,
)
from valveplan._units import Units

_FLOWS = {None: "", "forward": " (flow →)", "backward": " (← flow)"}


def profile_figure(content: Content, units: Units) -> Figure:
    layout, baseline, profile = content.layout, content.baseline, content.profile
    x, z = layout.line.chainage_m / units.long_m, layout.line.elevation_m / units.short_m
    span = max(np.ptp(z), 10)
    z_range = [z.min() - 0.1 * span, z.max() + 0.2 * span]

    def series(name: str, y: Floats, colour: str, unit: str, width: float = 1.4, digits: int = 0, **more: Any) -> Trace:
        drawn = thinned(y, layout.valves.tolist())
        return line(name, (x[drawn], y[drawn]), colour, width, hovertemplate=f"%{{y:,.{digits}f}} {unit}", **more)

    def others(name: str, nodes: Ints, colour: str, symbol: str) -> Trace:
        return markers(name, (x[nodes], z[nodes]), colour, symbol, 12, hoverinfo="skip")

    traces = []
    for area, colour in enumerate(AREA_COLOURS):
        if spans := [(x[first], x[last + 1]) for first, last in runs(layout.line.area == area)]:
            traces.append(_bands(AREA_NAMES[area], spans, z_range, faded(colour, 0.28)))
    if len(content.no_go_m):
        band = _bands("No-go", content.no_go_m / units.long_m, z_range, faded(INK, 0.12))
        traces.append(band | {"fillpattern": {"shape": "/", "size": 5, "fgcolor": MUTED}})
    traces.append(series("Elevation", z, INK, units.short, 1.3, showlegend=False))
    if len(content.crossings_m):
        at = content.crossings_m.mean(axis=1) / units.long_m
        uprights = np.repeat(at, 3), np.tile([*z_range, np.nan], len(at))
        traces.append(line("Crossing", uprights, WATER, 2, hoverinfo="skip"))
    traces += exposure_traces(layout.line, z_range, units)
    for name, other, colour, symbol in (
        ("Baseline", baseline, BASELINE, "diamond-open"),
        ("Rupture-cost", content.alternative, ALTERNATIVE, "circle-open"),
    ):
        if other and len(added := other.valves[~other.sites.fixed[other.valves]]):
            traces.append(others(f"{name} valve", added, colour, symbol))
        if other and len(other.new_checks):
            traces.append(others(f"{name} check valve", other.new_checks, colour, "triangle-up-open"))
    valves_xy = np.column_stack([content.valves.chainage_m / units.long_m, content.valves.elevation_m / units.short_m])
    traces += valve_traces(content.valves, valves_xy, turn_deg=-90 if content.flow == "backward" else 90)

    # The band is the cautious spill filled to zero, with the spill itself filled white over it.
    spill_bbl, cautious_bbl = profile.spill_bbl.to_numpy(), profile.cautious_spill_bbl.to_numpy()
    second: dict[str, Any] = {"yaxis": "y2", "fill": "tozeroy"}
    traces.append(series("Cautious spill", cautious_bbl, PLAN, "bbl", 0, **second, fillcolor=faded(PLAN, 0.25)))
    traces.append(
        series(
            f"{own_name(content.summary)} spill",
            spill_bbl,
            PLAN,
            "bbl",
            **second,
            fillcolor="rgba(255,255,255,0.8)",
            meta="line",
        )
    )
    for key, name, other in content.other_layouts():
        traces.append(series(f"{name} spill", other.node_spill_bbl, LAYOUT_COLOURS[key], "bbl", 1, yaxis="y2"))
    if (cap_bbl := content.summary["inputs"]["max_spill_bbl"]) is not None:
        traces.append(
            line("Spill cap", (x[[0, -1]], [cap_bbl] * 2), INK, 1.4, dash="dash", yaxis="y2", hoverinfo="skip")
        )

    regret_usd = profile.regret_usd.to_numpy()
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
    spike = {
        "showspikes": True,
        "spikemode": "across",
        "spikethickness": 1,
        "spikecolor": MUTED,
        "spikedash": "solid",
    }
    return figure(
        traces,
        660 if has_regret else 540,
        xaxis=axis(
            f"Chainage, {units.long}{_FLOWS[content.flow]}",
            anchor=f"y{len(domains)}",
            range=numbers(x[[0, -1]]),
            hoverformat=",.2f",
            **spike,
        ),
        **axes,
        annotations=valve_labels(content.valves, valves_xy),
        hovermode="x unified",
        hoversubplots="axis",
    )


def _bands(name: str, spans: Iterable[Any], heights: list[float], fill: str) -> Trace:
    low, high = heights
    corners = [point for a, b in spans for point in ((a, low), (a, high), (b, high), (b, low), (np.nan, np.nan))]
    return line(name, np.array(corners).T, fill, 0, fill="toself", fillcolor=fill, hoverinfo="skip")
