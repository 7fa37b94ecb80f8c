"""`plan` and `evaluate`: the best layout, and a given one beside it."""

from collections.abc import Callable
from functools import partial
from typing import Unpack

import numpy as np

from valveplan._analysis.results.plan import Plan
from valveplan._analysis.results.violations import lacks_valves, violations_of
from valveplan._analysis.setup.problem import Problem
from valveplan._analysis.setup.scenario import Scenario
from valveplan._analysis.setup.solving import SolverChoice, best_path, choose, name_of
from valveplan._errors import InfeasibleError
from valveplan._inputs.features.valves import read_valves
from valveplan._inputs.line.survey import nearest_nodes
from valveplan._inputs.pipeline import Pipeline
from valveplan._options.commands import ANALYSES
from valveplan._options.declaration import documented
from valveplan._options.kinds import Data
from valveplan._options.planning import PlanOptions


@documented(ANALYSES["plan"])
def plan(
    line: Pipeline,
    *,
    solver: SolverChoice = "auto",
    progress: Callable[[float], None] | None = None,
    **options: Unpack[PlanOptions],
) -> Plan:
    """The provably cheapest layout that keeps the rules and limits.

    `solver` may also be a function from an `ArcGraph` to the nodes of a path. `progress` is called with the
    share of each pass over the line that is done. Raises InfeasibleError where no layout fits.

    >>> import valveplan as vp
    >>> vp.plan(vp.read_pipeline("data/worked_example.csv"), max_spacing="4km").valve_chainage_m
    [0.0, 2000.0, 6000.0]
    """
    scenario = Scenario(line, options)
    problem = Problem(scenario, scenario.line(), progress)
    solver = choose(solver, problem)
    layout = problem.layout(best_path(solver, problem))
    return Plan(problem, layout, layout, name_of(solver), partial(scenario.command, "plan", solver=solver))


@documented(ANALYSES["evaluate"])
def evaluate(
    line: Pipeline,
    valves: Data,
    *,
    solver: SolverChoice = "auto",
    progress: Callable[[float], None] | None = None,
    **options: Unpack[PlanOptions],
) -> Plan:
    """The figures of a given layout, the rules that it breaks, and the best plan beside it.

    `valves` is points or a table, as a path or a frame. The two ends count as valves, listed or not.

    >>> import pandas as pd, valveplan as vp
    >>> line, valves = vp.read_pipeline("data/worked_example.csv"), pd.DataFrame({"chainage_m": [4000]})
    >>> vp.evaluate(line, valves, max_spacing="4km")
    <Plan: 3 valves, total $18,541,697>
    """
    scenario = Scenario(line, options)
    given_m, marked_existing_m = read_valves(valves, "valves", scenario.survey, scenario.log)
    problem = Problem(scenario, scenario.survey.with_nodes(scenario.line(), given_m), progress)
    layout = problem.layout(np.union1d(nearest_nodes(problem.line, given_m), [0, problem.line.last]))
    if not problem.existing[nearest_nodes(problem.line, marked_existing_m)].all():
        scenario.log.warn(
            "Valves whose kind is 'existing' are priced as new ones, unless they are also given to --existing."
        )

    solver, best = choose(solver, problem), None
    try:
        best = problem.layout(best_path(solver, problem))
    except InfeasibleError as error:
        scenario.log.warn(f"There is no best plan to compare with. {error}")
    violations = violations_of(problem, layout)
    if lacks_valves(problem, violations):
        scenario.log.warn(
            "No saving is given: the layout lacks valves that the rules demand, so its total may flatter it."
        )
    command = partial(scenario.command, "evaluate", valves=valves, solver=solver)
    return Plan(problem, layout, best, name_of(solver), command, violations)
