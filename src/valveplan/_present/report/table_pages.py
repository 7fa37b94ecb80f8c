"""Writes the pages of the commands compare, frontier, study and rupture."""

import html
from itertools import cycle
from typing import Any

from valveplan._explain.documents import Document
from valveplan._present.report.cost_figures import frontier_figure
from valveplan._present.report.drawing import Figure, axis, bars, figure, label_axis, line, numbers
from valveplan._present.report.page import page
from valveplan._present.study_tables import TABLE_REPORTS, finest, no_layout, runs_by_configuration
from valveplan._present.theme import AREA_COLOURS, AREA_NAMES, BASELINE, PLAN, SERIES
from valveplan._units import Units
from valveplan._vocabulary import AREAS, BURIALS, PRODUCTS

# Figures by name, each with its caption.
Captioned = dict[str, tuple[str, Figure]]


def table_page(name: str, summary: Document, captioned: Captioned, command: str, units: Units) -> str:
    digest = TABLE_REPORTS[name](summary, units)
    return page(
        "table.html",
        summary,
        {key: each for key, (_, each) in captioned.items()},
        command,
        units,
        kind=digest.title,
        overview="",
        digest=digest,
        captions={key: caption for key, (caption, _) in captioned.items()},
    )


def _timings(summary: Document, units: Units) -> Captioned:
    figures = {}
    if rows := [row for row in finest(summary) if not no_layout(row)]:
        names = [html.escape(row["solver"]) for row in rows]
        phases = (("Building its graph", "build_seconds", BASELINE), ("Searching", "search_seconds", PLAN))
        traces = [
            bars(name, [1000 * row[key] for row in rows], names, colour, "%{x:,.1f} ms") for name, key, colour in phases
        ]
        timing = figure(traces, 100 + 36 * len(rows), xaxis=axis("Milliseconds"), yaxis=label_axis(), barmode="stack")
        figures["times"] = "Time for each solver", timing
    if summary["inputs"]["spacings_m"]:
        figures["scaling"] = "Time against arcs", _scaling([row for row in summary["solvers"] if not no_layout(row)])
    return figures


def _scaling(rows: list[dict[str, Any]]) -> Figure:
    """Draw each solver's time against the number of arcs, on log scales."""
    traces = []
    for name, colour in zip(dict.fromkeys(row["solver"] for row in rows), cycle(SERIES)):
        xy = list(zip(*((row["arcs"], 1000 * row["seconds"]) for row in rows if row["solver"] == name), strict=True))
        hover = "%{x:,} arcs: %{y:,.1f} ms"
        traces.append(line(html.escape(name), xy, colour, 2, mode="lines+markers", hovertemplate=hover))
    across, up = (axis(f"{name} (log scale)", type="log", dtick="D2") for name in ("Arcs", "Milliseconds"))
    return figure(traces, 400, xaxis=across, yaxis=up)


def _savings(summary: Document, units: Units) -> Captioned:
    """Draw the saving against the node spacing, like Fig. 8 of Pérez-Suárez et al. (2019)."""
    colours = (*AREA_COLOURS, PLAN)
    spacings = [spacing_m / units.short_m for spacing_m in summary["inputs"]["spacings_m"]]
    figures = {}
    for product in PRODUCTS:
        traces = []
        for runs in runs_by_configuration(summary).values():
            runs = sorted(runs, key=lambda run: run["spacing_m"])
            area, burial = AREAS.index(runs[0]["area"]), runs[0]["burial"]
            if runs[0]["product"] == product:
                name, savings = f"{AREA_NAMES[area]}, {burial}", [run["saving_pct"] for run in runs]
                dash = "solid" if burial == BURIALS[0] else "dash"
                traces.append(
                    line(
                        name,
                        (sorted(spacings), savings),
                        colours[area],
                        2,
                        dash=dash,
                        mode="lines+markers",
                        hovertemplate="%{y:.1f} %",
                    )
                )
        across = axis(f"Node spacing, {units.short}", autorange="reversed", tickvals=numbers(spacings, 0))
        figures[product] = (
            f"Saving by node spacing: {product}",
            figure(traces, 320, xaxis=across, yaxis=axis("Saving, %", rangemode="tozero"), hovermode="x unified"),
        )
    return figures


def _frontier(summary: Document, units: Units) -> Captioned:
    objective, rows = summary["objective"], [row for row in summary["frontier"] if "infeasible" not in row]
    caption = "Mean rupture cost" if objective == "rupture-cost" else "Loss, valve cost and total"
    return {"frontier": (caption, frontier_figure(rows, objective, by_spend="budget_usd" in rows[0]))}


FIGURES = {"compare": _timings, "frontier": _frontier, "study": _savings}
