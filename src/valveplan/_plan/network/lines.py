"""Sets up each line of a network as a problem of its own, in a form that can be sent to another process."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from valveplan._arrays import NO_NODES
from valveplan._assemble.features.overlays import Overlay
from valveplan._assemble.features.valves import ListedValve, place_valves
from valveplan._assemble.line.survey import SAME_NODE_M
from valveplan._assemble.network import LineLog, SharedFile, uncached
from valveplan._assemble.pipeline import Pipeline, Reading
from valveplan._errors import InfeasibleError, InputError
from valveplan._log import Log
from valveplan._model.line import Line
from valveplan._plan.inputs import PlanInputs, rule_file
from valveplan._plan.problem import Problem, new_prices_usd
from valveplan._plan.siting import Siting
from valveplan._read.sources import as_list
from valveplan._topology.parts import features_of
from valveplan._units import flag

Refusal = InputError | InfeasibleError


class SharedInputs(NamedTuple):
    """The options and files that all lines have in common. They are read once."""

    inputs: PlanInputs  # A template for every line. It lacks the valve, no-go and crossing files.
    no_go: list[SharedFile]
    crossings: list[SharedFile]
    has_existing: bool

    @staticmethod
    def read(options: Mapping[str, Any], reading: Reading, log: Log) -> "SharedInputs":
        """Read the shared files. The new inputs continue from `log`."""
        no_go, crossings = (
            [SharedFile.of(rule_file(source, flag(keyword)).loaded(log)) for source in as_list(options.get(keyword))]
            for keyword in ("no_go", "crossings")
        )
        laid = dict.fromkeys(("existing", "require", "closure_field", "name_field", "no_go", "crossings"))
        return SharedInputs(
            PlanInputs(Pipeline(replace(reading, log=log)), {**options, **laid}),
            no_go,
            crossings,
            options.get("existing") is not None,
        )

    @property
    def take_time(self) -> bool:
        """Whether setting up a line with these inputs takes longer than sending it to another process."""
        return bool(self.no_go or self.crossings or self.inputs.access or self.inputs.settings.max_spill_bbl)

    def on(self, reading: Reading, valves: Sequence[ListedValve], flow: str | None, log: LineLog) -> PlanInputs:
        """Return the inputs of one line, with the shared files located on its route.

        If the line's `flow` direction is not known, it gets no check valves.
        """
        own = copy(self.inputs)
        own.reading, own.survey, own.log = reading, uncached(reading.survey), log
        own.given, own.settings = {}, replace(own.settings, access=None, require=None, flow_direction=flow)
        check_usd = own.settings.check_valve_cost_usd if flow else None
        own.settings = replace(own.settings, existing=self.has_existing or None, check_valve_cost_usd=check_usd)
        by_role = {role: [each for each in valves if each.role == role] for role in ("existing", "require")}
        placed = {role: place_valves(some, own.survey, log) for role, some in by_role.items()}
        # A check valve needs the flow's direction, except at an end, where any existing valve is that end's valve.
        placed["existing"] = [
            valve
            for valve in placed["existing"]
            if flow
            or valve.closure != "check"
            or min(abs(valve.chainage_m - end_m) for end_m in own.survey.ends_m) <= SAME_NODE_M
        ]
        own.take_valves(placed)

        def laid(file: SharedFile) -> Overlay:
            overlay = file.on_route(own.survey.route, log)
            # Keep the stretches but drop the features, which would be slow to send between processes.
            return replace(overlay, layer=features_of(overlay.layer, NO_NODES))

        own.no_go, own.crossings = list(map(laid, self.no_go)), list(map(laid, self.crossings))
        return own


@dataclass(frozen=True, eq=False)
class SharedProblem(Problem):
    """One line's problem, where the tie-breaking weight and the spill cap may be set by the whole network."""

    shared_price_weight: float | None = None
    shared_cap_bbl: float | None = None

    @property
    def price_weight(self) -> float:
        return super().price_weight if self.shared_price_weight is None else self.shared_price_weight

    @property
    def least_worst_spill_bbl(self) -> float:
        return super().least_worst_spill_bbl if self.shared_cap_bbl is None else self.shared_cap_bbl


@dataclass(frozen=True, eq=False)
class LineProblem:
    """The small, picklable description of a line on which some layout meets the rules."""

    inputs: PlanInputs
    line: Line
    arcs: int  # The number of sections that the rules allow.
    new_usd: float | None  # The price of every valve that a plan may add. None where they differ.
    objective: str
    price_weight: float | None = None
    cap_bbl: float | None = None  # Under worst-spill, the least worst spill of the whole network.
    max_valves: int | None = None
    budget_usd: float | None = None

    def problem(self) -> Problem:
        """Build the problem anew, so that its cached arrays are never held for all lines at once."""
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


def prepare(given: tuple[Reading, list[ListedValve], str | None], shared: SharedInputs) -> LineProblem | Refusal:
    """Set up one line from its reading, its listed valves and its flow direction.

    If it cannot be planned, return the error instead of raising it.
    """
    read = given[0].log
    log = LineLog(warnings=list(read.warnings), elevations_from=read.elevations_from)
    try:
        inputs = shared.on(*given, log)
        problem = Problem.of(inputs, inputs.line()).unlimited()
        problem.feasibility.check()
    except (InputError, InfeasibleError) as error:
        return type(error)(str(error))  # A fresh copy drops the traceback, which keeps large arrays alive.
    inputs.survey, inputs.access = inputs.reading.survey, []  # These are large, and no longer needed.
    new_usd = new_prices_usd(problem.siting.sites, problem.reach)
    one_usd = float(new_usd.sum()) if problem.has_one_price else None
    return LineProblem(inputs, problem.line, problem.reach.arc_count, one_usd, problem.objective)


def sizes(lines: Sequence[LineProblem]) -> list[float]:
    """Return the number of arcs of each line, as a measure of the time that it takes."""
    return [line.arcs for line in lines]
