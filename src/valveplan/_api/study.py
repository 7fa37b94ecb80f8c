"""`study` plans a line as each configuration, at several node spacings.

A configuration is a product, a burial and an area, and there are 12. The study repeats Table 6 and Fig. 8 of
Pérez-Suárez et al. (2019), "the paper".
"""

from collections.abc import Callable, Sequence
from typing import Any, Unpack

from valveplan._api.table_result import TableResult
from valveplan._assemble.pipeline import Pipeline
from valveplan._errors import InfeasibleError, InputError
from valveplan._explain.summary import summarise
from valveplan._model.line import CONFIGURATIONS
from valveplan._options.commands import ANALYSES, SPACINGS
from valveplan._options.declaration import documented
from valveplan._options.planning import PlanOptions
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.problem import Problem
from valveplan._plan.solving import best_layout
from valveplan._units import counted


class Study(TableResult):
    """The result of `study`. Its `table` has a row for each configuration and node spacing."""

    _name, _rows = "study", "runs"


@documented(ANALYSES["study"])
def study(
    line: Pipeline,
    *,
    spacings: str | Sequence[float | str] | None = None,
    solver: str = "auto",
    progress: Callable[[float], None] | None = None,
    **options: Unpack[PlanOptions],
) -> Study:
    """Plan the line as each configuration from end to end, at each spacing (by default, the paper's five).

    The line's own product, burial and HCAs are replaced.
    """
    inputs = PlanInputs(line, options)
    if inputs.settings.objective == "rupture-cost":
        raise InputError("A study compares totals, and rupture-cost does not minimise one. Give another --objective.")
    if inputs.survey.hcas:
        inputs.log.warn(
            "A study prices the whole line as each area in turn, so your HCAs are replaced and play no part."
        )
    spacings_m = SPACINGS.read(spacings)
    if spacings is None and inputs.reading.settings.spacing_m:
        inputs.log.warn("A study draws its own nodes, so --spacing has no effect. Give --spacings.")
    lines = {spacing_m: inputs.line(spacing_m) for spacing_m in spacings_m}
    runs: list[dict[str, Any]] = []
    for product, burial, area in CONFIGURATIONS:
        for spacing_m, nodes in lines.items():
            problem = Problem.of(inputs, nodes.with_configuration(product, burial, area))
            runs.append(
                {"product": product, "burial": burial, "area": area, "spacing_m": spacing_m, **_run(solver, problem)}
            )
            if progress:
                progress(len(runs) / (len(CONFIGURATIONS) * len(lines)))
    if failed := [run for run in runs if "infeasible" in run]:
        if len(failed) == len(runs):
            raise InfeasibleError(failed[-1]["infeasible"])
        first = failed[0]
        inputs.log.warn(
            f"No layout fits in {counted(len(failed), 'run')}. At {first['spacing_m']:g} m: {first['infeasible']}"
        )
    document = summarise(inputs, {"runs": runs}, inputs.log, solver=solver, spacings_m=spacings_m)
    return Study(document, inputs.record("study", spacings=spacings, solver=solver))


def _run(solver: str, problem: Problem) -> dict[str, Any]:
    baseline = problem.baseline
    run = {"valves": None, "total_usd": None, "baseline_total_usd": baseline and baseline.total_usd, "saving_pct": None}
    try:
        layout = best_layout(solver, problem)
    except InfeasibleError as error:
        return {**run, "infeasible": str(error)}
    saving_pct = baseline and layout.saving_pct(baseline)
    return {**run, "valves": len(layout.valves), "total_usd": layout.total_usd, "saving_pct": saving_pct}
