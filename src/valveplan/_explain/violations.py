"""Lists the rules and limits that a given layout breaks."""

from collections.abc import Iterator
from typing import Any

from valveplan._explain.stations import station_fields
from valveplan._model.layout import Layout
from valveplan._plan.problem import Problem


def violations_of(problem: Problem, layout: Layout) -> list[dict[str, Any]]:
    """Return each rule or limit that the layout breaks, in order along the line.

    If the line has stations, which are the operator's own distance marks, each place is also given as a station.
    """
    stationing, with_stations = problem.inputs.survey.stationing, problem.inputs.log.with_stations
    found = [
        {"rule": rule, "from_m": float(from_m), "to_m": float(to_m), "detail": with_stations(detail)}
        for rule, from_m, to_m, detail in _breaches(problem, layout)
    ]
    if stationing:
        found = [violation | station_fields(stationing, violation) for violation in found]
    return sorted(found, key=lambda violation: violation["from_m"])


def lacks_valves(problem: Problem, found: list[dict[str, Any]]) -> bool:
    """Return whether the layout lacks valves that the rules demand, which would make its total look too good."""
    demanding = {rule.name for rule in problem.siting.rules if rule.demands_valves}
    return any(violation["rule"] in demanding for violation in found)


def _breaches(problem: Problem, layout: Layout) -> Iterator[tuple[str, float, float, str]]:
    for rule in problem.siting.rules:
        yield from ((rule.name, *breach) for breach in rule.breaches(layout))
    limits, (start_m, end_m) = problem.limits, layout.chainage_m[[0, -1]]
    if limits.max_nodes is not None and len(layout.valves) > limits.max_nodes:
        yield (
            "max_valves",
            start_m,
            end_m,
            f"there are {len(layout.valves)} valves, over the limit of {limits.max_nodes}",
        )
    if limits.budget is not None and layout.valve_cost_usd > limits.budget:
        over = f"the valves cost ${layout.valve_cost_usd:,.0f}, over the budget of ${limits.budget:,.0f}"
        yield "budget", start_m, end_m, over
