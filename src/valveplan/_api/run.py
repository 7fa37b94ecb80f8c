"""`run` runs a project file: one command, or a plan for each of several scenarios."""

import os
from dataclasses import replace
from typing import Any

from valveplan._api.commands import Progress, analyse, read_line, taken
from valveplan._api.plan import plan_of
from valveplan._api.plan_result import Plan
from valveplan._api.scenarios_result import Scenarios
from valveplan._assemble.pipeline import Pipeline
from valveplan._assemble.project_file import Project, in_scenario, read_project
from valveplan._errors import InfeasibleError
from valveplan._explain.outcome import Outcome
from valveplan._options.commands import LINE
from valveplan._options.line import LineSettings
from valveplan._options.planning import PlanSettings
from valveplan._options.run_record import RunRecord
from valveplan._plan import robust
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.network.workers import processes_kept
from valveplan._plan.problem import Problem
from valveplan._plan.solving import choose, name_of
from valveplan._trace.shared import traces_shared


def run(path: str | os.PathLike[str], *, progress: Progress = None) -> Any:
    """Run a project file. Return `Scenarios` if it has scenarios, or else the result of its command.

    >>> import valveplan as vp
    >>> list(vp.run("data/project.toml").plans)
    ['base', 'pooled', 'slow', 'robust']
    """
    project = read_project(path)
    if project.scenarios:
        return run_scenarios(project, progress)
    with processes_kept():
        line = read_line(project.command, project.options, progress, project)
        return analyse(project.command, line, project.options, progress)


def run_scenarios(project: Project, progress: Progress) -> Scenarios:
    """Plan every scenario. If the project asks for it, also find the robust layout, which does best across several."""
    options = {name: project.options_of(name) for name in project.scenarios}
    robust.check_settings(
        {name: PlanSettings.parse(taken(options[name], PlanSettings.options())) for name in project.robust}
    )
    problems = _problems(project, options, progress)
    robust.check_problems({name: problems[name] for name in project.robust})

    plans: dict[str, Plan] = {}
    infeasible: dict[str, str] = {}
    # The first rupture-cost scenario with no limit gets the default budget. Later ones get the same sum, so that they
    # are compared for the same money.
    default_usd = None
    for name, problem in problems.items():
        takes_default = problem.objective == "rupture-cost" and not problem.limits.names
        try:
            with in_scenario(name):
                own = _with_budget(problem, default_usd) if takes_default and default_usd is not None else problem
                plans[name] = plan_of(own, options[name].get("solver", "auto"))
        except InfeasibleError as error:
            infeasible[name] = str(error)
        if takes_default and default_usd is None and name in plans:
            default_usd = plans[name]._outcome.problem.budget_usd
    if not plans:
        name, reason = next(iter(infeasible.items()))
        raise InfeasibleError(f"No scenario has a layout that fits. Scenario {name!r}: {reason}")

    files = list(dict.fromkeys(file for problem in problems.values() for file in problem.inputs.log.files))
    record = RunRecord("plan", project.options, files, project.path, project.scenarios, project.robust)
    notes = [f"Scenario {name!r} has no plan. {reason}" for name, reason in infeasible.items()]
    if lacking := [name for name in project.robust if name not in plans or not plans[name]._outcome.layout.risk_usd]:
        notes.append(f"There is no robust layout, because scenario {lacking[0]!r} has no plan, or one with no loss.")
    elif project.robust:
        plans["robust"] = Plan(_robust_outcome(project, plans, options), record)
    return Scenarios(plans, list(problems), infeasible, notes, record)


def _problems(project: Project, options: dict[str, dict[str, Any]], progress: Progress) -> dict[str, Problem]:
    """Read every scenario's files. Scenarios whose line has the same options share one reading of it."""
    lines: dict[str, Pipeline] = {}
    problems = {}
    with traces_shared():
        for name, own in options.items():
            with in_scenario(name):
                if (key := repr(taken(own, [LINE, *LineSettings.options()]))) not in lines:
                    lines[key] = read_line("plan", own, progress, project)
                inputs = PlanInputs(lines[key], taken(own, PlanSettings.options()))
                problems[name] = Problem.of(inputs, inputs.line(), progress)
    return problems


def _with_budget(problem: Problem, budget_usd: float) -> Problem:
    """Set a scenario's budget as if the user had given it, so that the scenario's own repeat.toml records it."""
    inputs = problem.inputs
    inputs.settings, inputs.given = (
        replace(inputs.settings, budget_usd=budget_usd),
        {**inputs.given, "budget": budget_usd},
    )
    return replace(problem, budget_usd=budget_usd)


def _robust_outcome(project: Project, plans: dict[str, Plan], options: dict[str, dict[str, Any]]) -> Outcome:
    first = plans[project.robust[0]]._outcome.problem
    solver = choose(options[project.robust[0]].get("solver", "auto"), first)
    layout = robust.robust_layout(first, [plans[name]._outcome.layout for name in project.robust], solver)
    return Outcome(first, layout, layout, name_of(solver), proven=True, robust_over=tuple(project.robust))
