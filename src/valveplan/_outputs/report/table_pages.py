"""The pages of compare, frontier and study."""

import html
from typing import Any

from valveplan._outputs.documents import Document
from valveplan._outputs.report.cost_figures import frontier_figure
from valveplan._outputs.report.drawing import Figure, axis, bars, figure, label_axis, line, numbers
from valveplan._outputs.report.page import page
from valveplan._outputs.study_tables import DIGESTS, runs_by_configuration
from valveplan._outputs.theme import AREA_COLOURS, AREA_NAMES, BASELINE, PLAN
from valveplan._units import Units
from valveplan._vocabulary import AREAS, BURIALS, PRODUCTS


def table_page(name: str, summary: Document, command: str, units: Units) -> str:
    titled = _FIGURES[name](summary, units)
    figures = {f"figure{number}": each for number, each in enumerate(titled.values(), 1)}
    digest = DIGESTS[name](summary, units)
    captions = dict(zip(figures, titled, strict=True))
    return page(
        "table.html",
        summary,
        figures,
        command,
        units,
        title=digest.title,
        overview="",
        digest=digest,
        captions=captions,
    )


def notebook_figures(name: str, summary: Document, units: Units) -> dict[str, Any]:
    from plotly.graph_objects import Figure as PlotlyFigure

    return {title: PlotlyFigure(each) for title, each in _FIGURES[name](summary, units).items()}


def _timings(summary: Document, units: Units) -> dict[str, Figure]:
    rows = [row for row in summary["solvers"] if "skipped" not in row]
    names = [html.escape(row["solver"]) for row in rows]
    traces = [
        bars(
            name,
            [1000 * row[key] for row in rows],
            names,
            colour,
            "%{x:,.1f} ms",
        )
        for name, key, colour in (
            ("Building its graph", "build_seconds", BASELINE),
            ("Searching", "search_seconds", PLAN),
        )
    ]
    timing = figure(traces, 100 + 36 * len(rows), xaxis=axis("Milliseconds"), yaxis=label_axis(), barmode="stack")
    return {"Time for each solver": timing} if rows else {}


def _savings(summary: Document, units: Units) -> dict[str, Figure]:
    """The paper's Fig. 8."""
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
        figures[f"Saving by node spacing: {product}"] = figure(
            traces, 320, xaxis=across, yaxis=axis("Saving, %", rangemode="tozero"), hovermode="x unified"
        )
    return figures


def _frontier(summary: Document, units: Units) -> dict[str, Figure]:
    return {"Loss, valve cost and total": frontier_figure(summary["frontier"])}


_FIGURES = {"compare": _timings, "frontier": _frontier, "study": _savings}
