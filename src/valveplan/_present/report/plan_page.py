"""`report.html`: the report of a planned or given layout."""

from typing import Any

from valveplan._explain.content import Content
from valveplan._explain.findings import Doubt, Findings
from valveplan._present import tables
from valveplan._present.headline import headline
from valveplan._present.report.cost_figures import frontier_figure, rupture_cost_figure, sub_cost_figure
from valveplan._present.report.drawing import Figure
from valveplan._present.report.page import page
from valveplan._present.report.profile_figure import profile_figure
from valveplan._units import Units


def plan_page(content: Content, findings: Findings, doubts: list[Doubt], command: str, units: Units) -> str:
    summary = content.summary
    figures = _figures(content, units)
    return page(
        "plan.html",
        summary,
        figures,
        command,
        units,
        title="Evaluation of a block-valve layout" if "violations" in summary else "Block-valve plan",
        overview=tables.overview(summary, units),
        headline=headline(findings, units),
        evaluated="violations" in summary,
        violations=tables.violations(summary, units),
        side_by_side=tables.side_by_side(summary, proven=findings.proven),
        doubts=tables.doubts(doubts, content.valves, units),
        valves=tables.valves(content.valves, units, coordinates=content.survey.route is not None),
        sections=tables.sections(content.sections, units, content.layout.loss.dynamic_bbl),
        hcas=tables.hcas(content.hcas, units),
        rupture_costs=tables.rupture_costs(summary),
        objective=summary["objective"],
        offers_checks=summary["inputs"]["check_valve_cost_usd"] is not None,
        traced=content.layout.line.exposure is not None,
        has_paths=content.survey.paths is not None,
        has_regret="yaxis3" in figures["profile"]["layout"],
        no_frontier=content.frontier if isinstance(content.frontier, str) else None,
    )


def notebook_figures(content: Content, units: Units) -> dict[str, Any]:
    from plotly.graph_objects import Figure as PlotlyFigure

    return {name: PlotlyFigure(figure) for name, figure in _figures(content, units).items()}


def _figures(content: Content, units: Units) -> dict[str, Figure]:
    figures = {}
    if content.survey.route:
        from valveplan._present.report.route_map import route_map

        figures["map"] = route_map(content, content.survey.route, units)
    figures["profile"] = profile_figure(content, units)
    figures["rupture_cost"] = rupture_cost_figure(content)
    figures["sub_costs"] = sub_cost_figure(content)
    if not isinstance(content.frontier, str):
        own = tables.own_name(content.summary), content.layout
        figures["frontier"] = frontier_figure(content.frontier, content.summary["objective"], own)
    return figures
