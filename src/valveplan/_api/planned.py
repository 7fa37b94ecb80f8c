"""All that is kept of a line once it has its layout."""

import numpy as np
import shapely

from valveplan._api.deliverables import Deliverables
from valveplan._assemble.line.survey import located
from valveplan._explain import caveats
from valveplan._explain.network_summary import Planned
from valveplan._explain.outcome import Outcome
from valveplan._explain.summary import layout_figures, what_was_read
from valveplan._plan.network.sharing import Choice


class _LineOutcome(Outcome):
    @property
    def has_alternative(self) -> bool:
        """The same money would be shared out anew, so one line has no alternative of its own."""
        return False


def describe(choice: Choice, with_today: bool) -> Planned:
    problem = choice.case.problem()
    inputs, layout = problem.inputs, problem.layout(choice.valves)
    layouts = {"plan": layout, "baseline": problem.baseline}
    if with_today:
        layouts["today"] = problem.layout(np.flatnonzero(problem.siting.sites.fixed))
    layers = Deliverables(_LineOutcome(problem, layout, layout, "", True, choice.cost_to)).layers()
    plane = located(inputs.survey.route, "network").track.plane
    return Planned(
        {name: layout_figures(each) if each else None for name, each in layouts.items()},
        float(problem.line.failures_per_year.sum()),
        {name: layer.to_wkb() for name, layer in layers.items()},
        [(hca.area, shapely.transform(shape, plane.inverse)) for hca in inputs.survey.hcas for shape in hca.shapes],
        inputs.reading.record(),
        what_was_read(inputs),
        inputs.log.copy(*caveats.of_layout(problem, layout)).warnings,
    )
