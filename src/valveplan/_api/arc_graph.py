"""`arc_graph` gives the arcs and their costs to a user's own solver."""

from typing import Unpack

from valveplan._assemble.pipeline import Pipeline
from valveplan._options.declaration import documented
from valveplan._options.planning import PlanOptions, PlanSettings
from valveplan._plan.arc_graph import ArcGraph
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.problem import Problem
from valveplan._plan.solving import with_default_budget


@documented(PlanSettings.options())
def arc_graph(line: Pipeline, **options: Unpack[PlanOptions]) -> ArcGraph:
    """Return the graph of all sections that meet the rules, with their costs.

    >>> import valveplan as vp
    >>> vp.arc_graph(vp.read_pipeline("data/worked_example.csv"), max_spacing="4km")
    <ArcGraph: 7 nodes, 18 arcs>
    """
    inputs = PlanInputs(line, options)
    return ArcGraph(with_default_budget(Problem.of(inputs, inputs.line())))
