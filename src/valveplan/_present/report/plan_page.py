"""Writes `report.html` for a planned or given layout of one line."""

from valveplan._explain.by_count import frontier_row
from valveplan._explain.documents import Document
from valveplan._explain.findings import Findings
from valveplan._explain.line_tables import LineTables
from valveplan._explain.what_if import MOST_ARCS, same_money
from valveplan._present import tables
from valveplan._present.report.cost_figures import closing_figure, frontier_figure, rupture_cost_figure, sub_cost_figure
from valveplan._present.report.drawing import Figure
from valveplan._present.report.page import first_page, page
from valveplan._present.report.profile_figure import profile_figure
from valveplan._units import Units


def plan_page(line: LineTables, findings: Findings, command: str, units: Units) -> str:
    summary, outcome = findings.summary, line.outcome
    figures, survey = plan_figures(line, summary, units), outcome.problem.inputs.survey
    kind = "Evaluation of a block-valve layout" if outcome.given else "Block-valve plan"
    if outcome.robust_over:
        kind = f"Robust block-valve plan, with its figures under the scenario {outcome.robust_over[0]}"
    return page(
        "plan.html",
        summary,
        figures,
        command,
        units,
        kind=kind,
        overview=tables.overview(summary, units),
        **first_page(findings, units),
        worth=tables.worth(line.valves, units),
        by_spend=not outcome.problem.has_one_price,
        too_large=same_money(outcome.problem, outcome.layout).most_arcs > MOST_ARCS,
        violations=tables.violations(summary, units, survey.stationing),
        side_by_side=tables.side_by_side(summary, proven=findings.proven),
        assumption_tests=tables.assumption_tests(outcome.assumption_tests, line.valves, units),
        valves=tables.valves(line.valves, units, coordinates=survey.route is not None, stationing=survey.stationing),
        sections=tables.sections(
            line.sections, units, outcome.layout.loss.dynamic_bbl, outcome.layout.line, survey.stationing
        ),
        hcas=tables.hcas(line.hcas, units, survey.stationing),
        crossings=tables.crossings(line.crossings, units, survey.stationing),
        rupture_costs=tables.rupture_costs(summary),
        objective=summary["objective"],
        traced=outcome.layout.line.exposure is not None,
        has_paths=survey.paths is not None,
        has_regret="yaxis3" in figures["profile"]["layout"],
        no_frontier=outcome.frontier if isinstance(outcome.frontier, str) else None,
    )


def plan_figures(line: LineTables, summary: Document, units: Units) -> dict[str, Figure]:
    """Return the report's figures by name. There is no map without coordinates, and no frontier if it would be slow."""
    figures, view, outcome = {}, line.view(), line.outcome
    if view.route:
        from valveplan._present.report.route_map import route_map

        figures["map"] = route_map([view], outcome.problem.inputs.survey.dem, units)
    figures["profile"] = profile_figure(view, summary, units)
    figures["rupture_cost"] = rupture_cost_figure(outcome.drawn_layouts, summary)
    figures["sub_costs"] = sub_cost_figure(outcome.drawn_layouts, summary)
    figures["closing_times"] = closing_figure(summary, summary["closing_times"])
    if not isinstance(outcome.frontier, str):
        own = tables.own_name(summary), frontier_row(outcome.layout)
        figures["frontier"] = frontier_figure(
            outcome.frontier, summary["objective"], own, by_spend=not outcome.problem.has_one_price
        )
    return figures
