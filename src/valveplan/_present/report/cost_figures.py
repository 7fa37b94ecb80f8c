"""Draws the figures about money: the cost of a rupture, the loss by sub cost, closing times and the frontier.

A sub cost is one part of a spill's cost, such as the clean-up. The frontier is the best layout for each number of
valves or each spend. "The paper" is Pérez-Suárez et al. (2019).
"""

from typing import Any

import numpy as np

from valveplan._explain.documents import Document
from valveplan._model.layout import Layout
from valveplan._present.report.drawing import (
    Figure,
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
_LONG_TAIL = 20  # The cost axis is logarithmic if the highest cost is over this many times the median.
_TOTAL_CURVES = [
    ("Total", "total_usd", INK, "solid"),
    ("Loss", "loss_usd", AREA_COLOURS[0], "dash"),
    ("Valve cost", "valve_cost_usd", MUTED, "dot"),
]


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
    # With a long tail, a linear scale would crowd the marks for P10, P50 and P90 together near zero.
    if p10_usd > 0 and largest_usd > _LONG_TAIL * p50_usd:
        span = np.log10([p10_usd / divisor / 3, largest_usd / divisor * 1.2]).tolist()
        across = axis(f"Cost of one rupture, {unit} (log scale)", type="log", range=span, dtick=1)
    ticks = {"tickvals": [0, *_PERCENTILES, 100], "ticktext": ["0", *(f"P{p}" for p in _PERCENTILES), "100"]}
    return figure(traces, 310, xaxis=across, yaxis=axis("Ruptures at or below, %", range=[0, 102], **ticks))


def sub_cost_figure(drawn_layouts: dict[str, Layout], summary: Document) -> Figure:
    """Draw the loss by sub cost, for the plan and up to two layouts that it is compared with.

    The `alternative` layout is left out. It is planned under another objective, so its loss is not comparable.
    """
    layouts = [each for each in _named(drawn_layouts, summary) if each[0] != "alternative"][:3]
    divisor, unit = dollars(max(layout.sub_costs_usd.sum(axis=0).max() for _, _, layout, _ in layouts))
    names = [name.capitalize().replace("_", "<br>") for name in SUB_COSTS]
    traces = [
        bars(name, layout.sub_costs_usd.sum(axis=0) / divisor, names, colour, f"%{{x:,.2f}} {unit}")
        for _, name, layout, colour in layouts
    ]
    return figure(traces, 310, xaxis=axis(f"Loss, {unit}", rangemode="tozero"), yaxis=label_axis(), bargap=0.3)


def closing_figure(summary: Document, closing_times: list[Document]) -> Figure:
    """Draw the mean rupture cost of the plan, the evenly spaced layout and the baseline against the closing time."""
    names = {"plan": own_name(summary), "even": LAYOUT_NAMES["even"], "baseline": LAYOUT_NAMES["baseline"]}
    costs_usd = {key: [row[f"{key}_usd"] for row in closing_times] for key in names if closing_times[0][f"{key}_usd"]}
    minutes, (divisor, unit) = (
        [row["closing_minutes"] for row in closing_times],
        dollars(max(map(max, costs_usd.values()), default=0)),
    )
    more = {"mode": "lines+markers", "hovertemplate": f"%{{y:,.2f}} {unit}"}
    traces = [
        line(names[key], (minutes, np.divide(usd, divisor)), LAYOUT_COLOURS[key], 2, **more)
        for key, usd in costs_usd.items()
    ]
    across, up = axis("Closing time, minutes", tickvals=minutes), axis(f"Mean rupture cost, {unit}", rangemode="tozero")
    return figure(traces, 300, xaxis=across, yaxis=up, hovermode="x unified")


def frontier_figure(
    rows: list[dict[str, Any]], objective: str, own: tuple[str, dict[str, Any]] | None = None, *, by_spend: bool = False
) -> Figure:
    """Draw cost against the number of valves, like the paper's Fig. 6, or with `by_spend` against the dollars spent.

    The cost is the mean rupture cost under that objective, and otherwise the total and its two parts. `own` is the name
    and the row of a layout to mark.
    """
    shows_rupture_cost = objective == "rupture-cost"
    curves = [("Mean rupture cost", "mean_rupture_cost_usd", INK, "solid")] if shows_rupture_cost else _TOTAL_CURVES
    main = curves[0][1]
    divisor, unit = dollars(max(row[main] for row in rows))
    x_key, (x_divisor, x_unit) = "valves", (1.0, "")
    across = axis("Remote valves", **({"dtick": 1} if len(rows) < 12 else {}))
    if by_spend:
        x_key, (x_divisor, x_unit) = "valve_cost_usd", dollars(max(row["valve_cost_usd"] for row in rows))
        across = axis(f"Spend on valves, {x_unit}")

    def points(some: list[dict[str, Any]], key: str) -> tuple[list[float], list[float]]:
        return [row[x_key] / x_divisor for row in some], [row[key] / divisor for row in some]

    hover = {"hovertemplate": f"%{{y:,.2f}} {unit}"}
    dots = {"mode": "lines+markers"} if by_spend else {}
    traces = [
        line(name, points(rows, key), colour, 2, dash=dash, **hover, **dots) for name, key, colour, dash in curves
    ]
    best = least_total(rows)
    if not shows_rupture_cost:
        traces.append(
            markers(f"Least total: {best['valves']} valves", points([best], main), PLAN, "star", 16, hoverinfo="skip")
        )
    if own and (shows_rupture_cost or not np.isclose(own[1]["total_usd"], best["total_usd"])):
        traces.append(markers(own[0], points([own[1]], main), PLAN, "circle-open", 12, **hover))
    return figure(traces, 340, xaxis=across, yaxis=axis(unit, rangemode="tozero"), hovermode="x unified")
