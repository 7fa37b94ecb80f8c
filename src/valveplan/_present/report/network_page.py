"""Writes `report.html` for a network."""

from collections.abc import Sequence
from typing import Any

from valveplan._explain.findings import Findings
from valveplan._explain.views import LineView
from valveplan._geo.route import Route
from valveplan._geo.surface import Surface
from valveplan._present import network_tables, tables
from valveplan._present.report.cost_figures import closing_figure
from valveplan._present.report.drawing import BUCKETS
from valveplan._present.report.page import first_page, legend_of, page
from valveplan._present.report.profile_figure import profile_figure
from valveplan._present.report.route_map import route_map
from valveplan._units import Units

_MOST_RANKS = 20  # This many of the riskiest lines are numbered on the map.
# Longer tables are of use only in a GIS or a spreadsheet. The tables of HCAs and crossings keep this many of the worst
# spills, and a longer valve table is left out.
_MOST_TABLE_ROWS = 500
_MOST_WORTH_ROWS = 30  # The table of the loss that each valve avoids shows this many of the best valves.
# A profile is thinned to a number of short runs of points, or buckets. The lines share _ALL_BUCKETS, so that the page
# still opens quickly, but none gets fewer than _FEWEST_BUCKETS.
_ALL_BUCKETS, _FEWEST_BUCKETS = 30_000, 120


def network_page(
    findings: Findings,
    views: Sequence[LineView],
    hcas: Any,
    skipped: Sequence[Route],
    dem: Surface | None,
    command: str,
    units: Units,
) -> str:
    """Return the page. `skipped` holds the routes that were not planned, and `command` repeats the run."""
    summary, valves, crossings = findings.summary, findings.valves, findings.crossings
    by_risk, by_name = list(network_tables.by_risk(findings.lines).line), {view.name: view for view in views}
    buckets = max(_FEWEST_BUCKETS, min(BUCKETS, _ALL_BUCKETS // len(views)))
    profiles = {name: profile_figure(by_name[name], summary, units, buckets) for name in by_risk}
    figures = {
        "network": route_map(views, dem, units, skipped, by_risk[:_MOST_RANKS]),
        "profile": profiles[by_risk[0]],
        "closing_times": closing_figure(summary, findings.whole["closing_times"]),
    }
    return page(
        "network.html",
        summary,
        figures,
        command,
        units,
        kind="Block-valve plan of a network",
        overview=tables.overview(summary, units),
        **first_page(findings, units),
        pipe=network_tables.pipe(summary, units),
        ranked=network_tables.ranked(findings.lines, units),
        by_avoided=network_tables.by_avoided_loss(findings.lines),
        profiles=[(name, {"figure": each, "legend": legend_of(each)}) for name, each in profiles.items()],
        hcas=None if hcas is None else tables.hcas(hcas.nlargest(_MOST_TABLE_ROWS, "worst_spill_bbl"), units),
        hca_count=0 if hcas is None else len(hcas),
        worth=tables.worth(valves, units, _MOST_WORTH_ROWS),
        skipped=network_tables.skipped(summary, units),
        valves=tables.valves(valves, units, coordinates=True)._replace(title="")
        if len(valves) <= _MOST_TABLE_ROWS
        else None,
        crossings=tables.crossings(
            None if crossings is None else crossings.nlargest(_MOST_TABLE_ROWS, "worst_spill_bbl"), units
        ),
        valve_count=f"{len(valves):,}",
    )
