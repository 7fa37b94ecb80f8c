"""`plan` finds the best layout of a line, and `evaluate` prices a layout that the user gives."""

from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

from valveplan._api.plan_result import Plan
from valveplan._assemble.pipeline import Pipeline
from valveplan._errors import InfeasibleError
from valveplan._explain.outcome import Outcome
from valveplan._explain.violations import lacks_valves, violations_of
from valveplan._options.commands import ANALYSES
from valveplan._options.declaration import documented
from valveplan._options.kinds import Data
from valveplan._options.planning import PlanOptions
from valveplan._plan.given import given_layout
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

    `solver` may also be a function from an `ArcGraph` to the nodes of a path. The work takes several passes over the
    line, and `progress` is called with the fraction of the current pass that is done. If no layout fits,
    InfeasibleError is raised.

    >>> import valveplan as vp
    >>> vp.plan(vp.read_pipeline("data/worked_example.csv"), max_spacing="4km").valve_chainage_m
    [0.0, 2000.0, 6000.0]
    """
    inputs = PlanInputs(line, options)
    return plan_of(Problem.of(inputs, inputs.line(), progress), solver)


def plan_of(problem: Problem, solver: SolverChoice) -> Plan:
    problem, inputs = with_default_budget(problem), problem.inputs
    solver = choose(solver, problem)
    return Plan(_solved(solver, problem), inputs.record("plan", solver=solver))


def _solved(solver: SolverChoice, problem: Problem) -> Outcome:
    layout, proven, cost_to = solve(solver, problem)
    return Outcome(problem, layout, layout, name_of(solver), proven, cost_to)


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
    # Under rupture-cost with no limit, the best plan to compare with may spend what the given layout does.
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
    return Plan(outcome, inputs.record("evaluate", valves=valves, solver=solver))
