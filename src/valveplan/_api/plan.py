"""`plan` finds the best layout of a line, and `evaluate` prices a layout that the user gives."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from valveplan._api.plan_result import Plan
from valveplan._assemble.pipeline import Pipeline
from valveplan._errors import InfeasibleError
from valveplan._explain.outcome import Outcome
from valveplan._explain.violations import lacks_valves, violations_of
from valveplan._model.layout import Layout
from valveplan._options.commands import ANALYSES
from valveplan._options.declaration import documented
from valveplan._options.kinds import Data
from valveplan._options.planning import PlanOptions
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.problem import Problem
from valveplan._plan.solving import SolverChoice, choose, name_of, solve, with_default_budget


@documented(ANALYSES["plan"])
def plan(
    line: Pipeline,
    *,
    solver: SolverChoice = "auto",
    progress: Callable[[float], None] | None = None,
    **options: Unpack[PlanOptions],
) -> Plan:
    """Find the provably cheapest layout that meets the rules and limits.

    `solver` may also be a function from an `ArcGraph` to the nodes of a path. `progress` is called with the share of
    each pass over the line that is done. If no layout fits, InfeasibleError is raised.

    >>> import valveplan as vp
    >>> vp.plan(vp.read_pipeline("data/worked_example.csv"), max_spacing="4km").valve_chainage_m
    [0.0, 2000.0, 6000.0]
    """
    inputs = PlanInputs(line, options)
    problem = with_default_budget(Problem.of(inputs, inputs.line(), progress))
    solver = choose(solver, problem)
    return Plan(_solved(solver, problem), partial(inputs.command, "plan", solver=solver))


def _solved(solver: SolverChoice, problem: Problem) -> Outcome:
    solution = solve(solver, problem)
    layout = problem.layout_along(problem.arcs, solution)
    return Outcome(problem, layout, layout, name_of(solver), solution.proven, solution.cost_to)


@documented(ANALYSES["evaluate"])
def evaluate(
    line: Pipeline,
    valves: Data,
    *,
    solver: SolverChoice = "auto",
    progress: Callable[[float], None] | None = None,
    **options: Unpack[PlanOptions],
) -> Plan:
    """Price a given layout, list the rules that it breaks, and compare it with the best plan.

    `valves` is a layer of points or a table, as a path or a frame. The two ends count as valves, listed or not.

    >>> import pandas as pd, valveplan as vp
    >>> line, valves = vp.read_pipeline("data/worked_example.csv"), pd.DataFrame({"chainage_m": [4000]})
    >>> vp.evaluate(line, valves, max_spacing="4km")
    <Plan: 3 valves, total $18,541,697>
    """
    inputs = PlanInputs(line, options, valves)
    problem = Problem.of(inputs, inputs.line(), progress)
    layout = given_layout(problem)
    same_spend = problem
    if problem.objective == "rupture-cost" and not problem.limits.names:
        same_spend = replace(problem, budget_usd=layout.valve_cost_usd)
    violations = violations_of(problem, layout)
    try:
        solver = choose(solver, same_spend)
        outcome = replace(_solved(solver, same_spend), problem=problem, layout=layout, violations=violations)
    except InfeasibleError as error:
        inputs.log.warn(f"There is no best plan to compare with. {error}")
        outcome = Outcome(problem, layout, None, name_of(solver), not callable(solver), None, violations)
    if lacks_valves(problem, violations) and problem.objective != "rupture-cost":
        inputs.log.warn(
            "No saving is given. The layout lacks valves that the rules demand, so its total may look too good."
        )
    return Plan(outcome, partial(inputs.command, "evaluate", valves=valves, solver=solver))


def given_layout(problem: Problem) -> Layout:
    siting, sites, inputs = problem.siting, problem.siting.sites, problem.inputs
    remote, check, manual = siting.by_closure(inputs.evaluated)
    remote[[0, -1]] = True
    new_checks, new_manual = np.flatnonzero(check & ~sites.check), np.flatnonzero(manual & ~sites.manual)

    called_existing = np.array(siting.by_closure([valve for valve in inputs.evaluated if valve.called_existing]))
    if (called_existing & ~np.array([sites.remote, sites.check, sites.manual])).any():
        inputs.log.warn(
            "Valves whose kind is 'existing' are priced as new ones, unless they are also given to --existing."
        )
    if len(new_checks) and inputs.settings.check_valve_cost_usd is None:
        inputs.log.warn("Check valves that are not in --existing are priced as remote ones. Give --check-valve-cost.")
    if len(new_manual):
        inputs.log.warn(
            "Manual valves that are not in --existing are priced as new remote ones, but close as manual ones."
        )
    if unlisted := int((sites.check & ~check).sum() + (sites.manual & ~manual & ~remote).sum()):
        inputs.log.warn(
            f"--valves leaves out {unlisted} of the existing check and manual valves. They stay, and are counted."
        )
    closing = siting.closing_times(inputs.evaluated)
    for node in closing.standing - set(np.flatnonzero(remote).tolist()):
        closing = closing.without_remote(node)
    loss = problem.loss if closing == problem.loss.closing else replace(problem.loss, closing=closing)
    return Layout(loss, sites, np.flatnonzero(remote), new_checks, new_manual)
