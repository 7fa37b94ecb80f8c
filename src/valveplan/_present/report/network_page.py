"""`report.html` of a network."""

from valveplan._present import network_tables, tables
from valveplan._present.network_tables import NetworkFindings
from valveplan._present.report.network_map import NetworkView, network_map
from valveplan._present.report.page import page
from valveplan._units import Units

_MOST_ACTIONS = 8
_MOST_VALVES = 500  # More rows than this are of use only in a GIS or a spreadsheet.


def network_page(findings: NetworkFindings, view: NetworkView, command: str, units: Units) -> str:
    summary, valves = findings.summary, findings.valves
    grid = tables.valves(valves[:_MOST_VALVES], units, coordinates=True)
    grid = tables.Grid(
        "",
        ["Line", *grid.header],
        [[line, *row] for line, row in zip(valves.line, grid.rows, strict=False)],
        (0, *(column + 1 for column in grid.text_columns)),
    )
    return page(
        "network.html",
        summary,
        {"network": network_map(view, units)},
        command,
        units,
        title="Block-valve plan of a network",
        overview=network_tables.overview(summary, units),
        headline=network_tables.headline(findings, units, _MOST_ACTIONS),
        pipe=network_tables.pipe(summary, units),
        ranked=network_tables.ranked(findings.lines, units),
        skipped=network_tables.skipped(summary, units),
        valves=grid if len(valves) <= _MOST_VALVES else None,
        valve_count=f"{len(valves):,}",
    )
