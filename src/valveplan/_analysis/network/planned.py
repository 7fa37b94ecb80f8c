"""All that is kept of a line once it has its layout."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from valveplan._analysis.network.sharing import Choice
from valveplan._analysis.results import caveats
from valveplan._analysis.results.deliverables import Deliverables
from valveplan._analysis.results.outcome import Outcome
from valveplan._analysis.results.summary import layout_figures, what_was_read
from valveplan._inputs.line.survey import located
from valveplan._outputs.documents import Document


@dataclass(frozen=True, eq=False)
class Planned:
    layouts: dict[str, Document | None]  # The plan, the baseline and, with existing valves, today's.
    failures_per_year: float
    layers: dict[str, pd.DataFrame]  # As `plan` writes them, but with their shapes as WKB.
    hcas: list[tuple[int, Any]]  # The area of each shape that it could affect, and the shape in lon and lat.
    settings: dict[str, Any]
    read: Document
    warnings: list[str]


class _LineOutcome(Outcome):
    @property
    def has_alternative(self) -> bool:
        """The same money would be shared out anew, so one line has no alternative of its own."""
        return False


def describe(choice: Choice, with_today: bool) -> Planned:
    problem = choice.case.problem()
    scenario, layout = problem.scenario, problem.layout(choice.valves)
    layouts = {"plan": layout, "baseline": problem.baseline}
    if with_today:
        layouts["today"] = problem.layout(np.flatnonzero(problem.siting.sites.fixed))
    layers = Deliverables(_LineOutcome(problem, layout, layout, "", True, choice.cost_to)).layers()
    plane = located(scenario.survey.route, "network").track.plane
    return Planned(
        {name: layout_figures(each) if each else None for name, each in layouts.items()},
        float(problem.line.failures_per_year.sum()),
        {name: layer.to_wkb() for name, layer in layers.items()},
        [(hca.area, shapely.transform(shape, plane.inverse)) for hca in scenario.survey.hcas for shape in hca.shapes],
        scenario.reading.record(),
        what_was_read(scenario),
        scenario.log.copy(*caveats.of_layout(problem, layout)).warnings,
    )
