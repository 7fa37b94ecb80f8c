"""Draws the figures about money: the cost of a rupture, the loss by sub cost, and cost by number of valves."""

from typing import Any

import numpy as np

from valveplan._explain.documents import Document
from valveplan._model.layout import Layout
from valveplan._present.report.drawing import (
    Figure,
    Trace,
    axis,
    bars,
    dollars,
    figure,
    label_axis,
    line,
    markers,
    thinned,
)
from valveplan._present.study_tables import least_total
from valveplan._present.tables import own_name
from valveplan._present.theme import AREA_COLOURS, INK, LAYOUT_COLOURS, LAYOUT_NAMES, MUTED, PLAN
from valveplan._vocabulary import SUB_COSTS

_PERCENTILES = (10, 50, 90)
_LONG_TAIL = 20


def _named(layouts: dict[str, Layout], summary: Document) -> list[tuple[str, str, Layout, str]]:
    """Return the key, name, layout and colour of each layout."""
    names = {"plan": own_name(summary), **LAYOUT_NAMES}
    return [(key, name, layouts[key], LAYOUT_COLOURS[key]) for key, name in names.items() if key in layouts]


def rupture_cost_figure(drawn_layouts: dict[str, Layout], summary: Document) -> Figure:
    """Draw the distribution of rupture cost as a cumulative curve, like the paper's Fig. 10."""
    layouts = _named(drawn_layouts, summary)
    largest_usd = max(layout.rupture_cost_usd.max() for _, _, layout, _ in layouts)
    divisor, unit = dollars(largest_usd)
    traces = []
    for key, name, layout, colour in layouts:
        cost_usd, share = layout.distribution(layout.rupture_cost_usd)
        drawn = thinned(cost_usd)
        hover = f"%{{y:.0f}} % cost at most %{{x:,.2f}} {unit}"
        curve = line(
            name,
            (np.append(cost_usd[0], cost_usd[drawn]) / divisor, np.append(0, 100 * share[drawn])),
            colour,
            2,
            hovertemplate=hover,
        )
        curve["line"]["shape"] = "hv"
        marks = [summary[key]["rupture_cost_usd"][f"p{p}"] / divisor for p in _PERCENTILES]
        symbol = "circle" if key == "plan" else "diamond"
        traces += [curve, markers(name, (marks, _PERCENTILES), colour, symbol, hovertemplate=hover, showlegend=False)]
    across = axis(f"Cost of one rupture, {unit}", rangemode="tozero")
    p10_usd, p50_usd = (min(summary[key]["rupture_cost_usd"][p] for key, *_ in layouts) for p in ("p10", "p50"))
    if p10_usd > 0 and largest_usd > _LONG_TAIL * p50_usd:  # Or all three marks would crowd against the axis.
        span = np.log10([p10_usd / divisor / 3, largest_usd / divisor * 1.2]).tolist()
        across = axis(f"Cost of one rupture, {unit} (log scale)", type="log", range=span, dtick=1)
    ticks = {"tickvals": [0, *_PERCENTILES, 100], "ticktext": ["0", *(f"P{p}" for p in _PERCENTILES), "100"]}
    return figure(traces, 310, xaxis=across, yaxis=axis("Ruptures at or below, %", range=[0, 102], **ticks))


def sub_cost_figure(drawn_layouts: dict[str, Layout], summary: Document) -> Figure:
    """Draw the loss by sub cost beside one other layout, but never the alternative, whose loss differs in kind."""
    layouts = [each for each in _named(drawn_layouts, summary) if each[0] != "alternative"][:2]
    divisor, unit = dollars(max(layout.sub_costs_usd.sum(axis=0).max() for _, _, layout, _ in layouts))
    names = [name.capitalize().replace("_", "<br>") for name in SUB_COSTS]
    traces = [
        bars(name, layout.sub_costs_usd.sum(axis=0) / divisor, names, colour, f"%{{x:,.2f}} {unit}")
        for _, name, layout, colour in layouts
    ]
    return figure(traces, 310, xaxis=axis(f"Loss, {unit}", rangemode="tozero"), yaxis=label_axis(), bargap=0.3)


def frontier_figure(rows: list[dict[str, Any]], objective: str, own: tuple[str, Layout] | None = None) -> Figure:
    """Draw cost against the number of valves, like the paper's Fig. 6. `own` is a name and a layout to mark."""
    traces, unit = (_rupture_cost_curve if objective == "rupture-cost" else _total_curves)(rows, own)
    across = axis("Remote valves", **({"dtick": 1} if len(rows) < 12 else {}))
    return figure(traces, 340, xaxis=across, yaxis=axis(unit, rangemode="tozero"), hovermode="x unified")


def _rupture_cost_curve(rows: list[dict[str, Any]], own: tuple[str, Layout] | None) -> tuple[list[Trace], str]:
    counts, costs_usd = np.array([(row["valves"], row["mean_rupture_cost_usd"]) for row in rows]).T
    divisor, unit = dollars(costs_usd.max())
    hover = f"%{{y:,.2f}} {unit}"
    traces = [line("Mean rupture cost", (counts, costs_usd / divisor), INK, 2, hovertemplate=hover)]
    if own:
        at = [len(own[1].valves)], [own[1].mean_rupture_cost_usd / divisor]
        traces.append(markers(own[0], at, PLAN, "circle-open", 12, hovertemplate=hover))
    return traces, unit


def _total_curves(rows: list[dict[str, Any]], own: tuple[str, Layout] | None) -> tuple[list[Trace], str]:
    divisor, unit = dollars(max(row["total_usd"] for row in rows))
    counts, hover = [row["valves"] for row in rows], f"%{{y:,.2f}} {unit}"
    curves = (
        ("Total", "total_usd", INK, "solid"),
        ("Loss", "loss_usd", AREA_COLOURS[0], "dash"),
        ("Valve cost", "valve_cost_usd", MUTED, "dot"),
    )
    traces = [
        line(name, (counts, [row[key] / divisor for row in rows]), colour, 2, dash=dash, hovertemplate=hover)
        for name, key, colour, dash in curves
    ]
    best = least_total(rows)
    name = f"Least total: {best['valves']} valves"
    traces.append(markers(name, ([best["valves"]], [best["total_usd"] / divisor]), PLAN, "star", 16, hoverinfo="skip"))
    if own and not np.isclose(own[1].total_usd, best["total_usd"]):
        at = [len(own[1].valves)], [own[1].total_usd / divisor]
        traces.append(markers(own[0], at, PLAN, "circle-open", 12, hovertemplate=hover))
    return traces, unit
