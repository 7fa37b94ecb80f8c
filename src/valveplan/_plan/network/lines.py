"""Each line of a network as a problem of its own, in a form that can be sent to another process."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from valveplan._arrays import NO_NODES
from valveplan._assemble.features.overlays import Overlay
from valveplan._assemble.features.valves import ListedValve, place_valves
from valveplan._assemble.network import LineLog, SharedFile, uncached
from valveplan._assemble.pipeline import Pipeline, Reading
from valveplan._errors import InfeasibleError, InputError
from valveplan._log import Log
from valveplan._model.line import Line
from valveplan._plan.inputs import PlanInputs, rule_file
from valveplan._plan.problem import Problem
from valveplan._plan.siting import Siting
from valveplan._read.sources import as_list
from valveplan._topology.parts import features_of
from valveplan._units import flag

Refusal = InputError | InfeasibleError


class Terms(NamedTuple):
    """What the scenarios of all lines have in common, read once."""

    inputs: PlanInputs  # Of any one line, without the files that are laid on a line.
    no_go: list[SharedFile]
    crossings: list[SharedFile]

    @staticmethod
    def read(options: Mapping[str, Any], reading: Reading, log: Log) -> "Terms":
        """The inputs's log goes on from this one."""
        no_go, crossings = (
            [SharedFile.of(rule_file(source, flag(keyword)).loaded(log)) for source in as_list(options.get(keyword))]
            for keyword in ("no_go", "crossings")
        )
        laid = dict.fromkeys(("existing", "closure_field", "name_field", "no_go", "crossings"))
        return Terms(PlanInputs(Pipeline(replace(reading, log=log)), {**options, **laid}), no_go, crossings)

    @property
    def take_time(self) -> bool:
        """Whether laying them on a line takes longer than sending it to another process."""
        return bool(self.no_go or self.crossings or self.inputs.access or self.inputs.settings.max_spill_bbl)

    def on(self, reading: Reading, valves: Sequence[ListedValve], log: LineLog) -> PlanInputs:
        own = copy(self.inputs)
        own.reading, own.survey, own.log = reading, uncached(reading.survey), log
        own.given, own.settings = {}, replace(own.settings, access=None)
        own.existing = place_valves([each for each in valves if each.valve.closure != "check"], own.survey, log)

        def laid(file: SharedFile) -> Overlay:
            overlay = file.on_route(own.survey.route, log)
            return replace(overlay, layer=features_of(overlay.layer, NO_NODES))

        own.no_go, own.crossings = list(map(laid, self.no_go)), list(map(laid, self.crossings))
        return own


@dataclass(frozen=True, eq=False)
class SharedProblem(Problem):
    """A line's problem, with the figures that the whole network settles."""

    shared_price_weight: float | None = None
    shared_cap_bbl: float | None = None

    @property
    def price_weight(self) -> float:
        return super().price_weight if self.shared_price_weight is None else self.shared_price_weight

    @property
    def least_worst_spill_bbl(self) -> float:
        return super().least_worst_spill_bbl if self.shared_cap_bbl is None else self.shared_cap_bbl


@dataclass(frozen=True, eq=False)
class Case:
    """A line that some layout can keep the rules on."""

    inputs: PlanInputs
    line: Line
    arcs: int
    new_usd: float | None  # The price of every valve that a plan may add. None where they differ.
    objective: str
    price_weight: float | None = None
    cap_bbl: float | None = None  # Under worst-spill.
    max_valves: int | None = None
    budget_usd: float | None = None

    def problem(self) -> Problem:
        """Made afresh, so that what it caches is not kept for every line at once."""
        siting = Siting(self.inputs, self.line)
        problem = SharedProblem(
            siting,
            self.inputs.settings.objective,
            siting.loss,
            self.max_valves,
            self.budget_usd,
            shared_price_weight=self.price_weight,
            shared_cap_bbl=self.cap_bbl,
        )
        return problem if problem.objective == self.objective else problem.under(self.objective)


def prepare(given: tuple[Reading, list[ListedValve]], terms: Terms) -> Case | Refusal:
    read = given[0].log
    log = LineLog(warnings=list(read.warnings), elevations_from=read.elevations_from)
    try:
        inputs = terms.on(*given, log)
        problem = Problem.of(inputs, inputs.line()).unlimited()
        problem.feasibility.check()
    except (InputError, InfeasibleError) as error:
        return type(error)(str(error))  # Without the frames that it was raised in, and all that they hold.
    inputs.survey, inputs.access = inputs.reading.survey, []  # Both have served, and are large.
    sites = problem.siting.sites
    new_usd = np.unique(sites.remote_usd[problem.reach.allowed & ~sites.fixed])
    one_usd = float(new_usd.sum()) if len(new_usd) <= 1 else None
    return Case(inputs, problem.line, problem.reach.arc_count, one_usd, problem.objective)


def sizes(cases: Sequence[Case]) -> list[float]:
    return [case.arcs for case in cases]
