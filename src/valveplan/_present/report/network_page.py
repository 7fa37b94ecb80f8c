"""Writes `report.html` for a network."""

from collections.abc import Sequence

from valveplan._explain.findings import Findings
from valveplan._explain.views import LineView
from valveplan._geo.route import Route
from valveplan._geo.surface import Surface
from valveplan._present import network_tables, tables
from valveplan._present.report.page import first_page, page
from valveplan._present.report.route_map import route_map
from valveplan._units import Units

_MOST_RANKS = 20  # This many of the riskiest lines are numbered on the map.
_MOST_VALVES = 500  # More rows than this are of use only in a GIS or a spreadsheet.


def network_page(
    findings: Findings,
    views: Sequence[LineView],
    skipped: Sequence[Route],
    dem: Surface | None,
    command: str,
    units: Units,
) -> str:
    summary, valves, crossings = findings.summary, findings.valves, findings.crossings
    riskiest = list(network_tables.by_risk(findings.lines).line[:_MOST_RANKS])
    return page(
        "network.html",
        summary,
        {"network": route_map(views, dem, units, skipped, riskiest)},
        command,
        units,
        kind="Block-valve plan of a network",
        overview=tables.overview(summary, units),
        **first_page(findings, units),
        pipe=network_tables.pipe(summary, units),
        ranked=network_tables.ranked(findings.lines, units),
        skipped=network_tables.skipped(summary, units),
        valves=tables.valves(valves, units, coordinates=True)._replace(title="")
        if len(valves) <= _MOST_VALVES
        else None,
        crossings=tables.crossings(
            None if crossings is None else crossings.nlargest(_MOST_VALVES, "worst_spill_bbl"), units
        ),
        valve_count=f"{len(valves):,}",
    )
