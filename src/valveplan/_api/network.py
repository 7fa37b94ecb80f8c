"""`read_network` and `plan_network` plan every line of a layer in one run."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

from valveplan._api.network_result import NetworkPlan
from valveplan._assemble.features.network_valves import valves_by_line
from valveplan._assemble.line.centreline import read_dem
from valveplan._assemble.line.dem import Dem
from valveplan._assemble.line.network_lines import NetworkLines, read_network_lines
from valveplan._assemble.network import Ground, read_line
from valveplan._assemble.pipeline import Reading
from valveplan._assemble.warnings_by_name import merged_warnings
from valveplan._errors import InfeasibleError, InputError
from valveplan._explain.network_summary import PlannedLine, count_features_used, describe, summary_of
from valveplan._explain.summary import named_inputs
from valveplan._log import Log
from valveplan._options.commands import PLAN_NETWORK
from valveplan._options.declaration import documented
from valveplan._options.kinds import Data
from valveplan._options.line import DEFAULT_SPACING_M, LineSettings, PipeOptions
from valveplan._options.network import JOBS, READING, refuse_check_valves, refuse_single_line_options
from valveplan._options.paths import absolute
from valveplan._options.planning import PlanSettings, SharedOptions
from valveplan._options.run_record import RunRecord
from valveplan._plan.network.lines import LineProblem, Refusal, SharedInputs, prepare, sizes
from valveplan._plan.network.sharing import plan_lines
from valveplan._plan.network.workers import Workers, default_jobs, processes_kept
from valveplan._plan.solving import SolverChoice, name_of
from valveplan._read.sources import is_table
from valveplan._units import counted, km

# By default, worker processes are used only above this many nodes. A smaller network is planned in the time that they
# would take to start.
_MANY_NODES, _MANY_TRACED_NODES = 40_000, 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A layer that has been read as lines. Pass it to `plan_network`, as often as you like."""

    _given: Mapping[str, Any]
    _settings: LineSettings
    _pipe: NetworkLines
    _readings: list[Reading | InputError]
    _dem: Dem | None
    _jobs: int
    _log: Log

    @property
    def length_m(self) -> float:
        return sum(line.length_m for line in self._pipe.lines)

    @property
    def warnings(self) -> list[str]:
        said = {
            line.name: reading.log.warnings if isinstance(reading, Reading) else [f"It cannot be read. {reading}"]
            for line, reading in zip(self._pipe.lines, self._readings, strict=True)
        }
        return self._log.copy(*merged_warnings(said)).warnings

    def __repr__(self) -> str:
        return f"<Network: {counted(len(self._pipe.lines), 'line')}, {km(self.length_m)}>"


@documented(READING)
def read_network(
    layer: Data,
    *,
    by: str | None = None,
    product_field: str | None = None,
    flow_field: str | None = None,
    jobs: int | None = None,
    progress: Callable[[float], None] | None = None,
    **options: Unpack[PipeOptions],
) -> Network:
    """Read a layer of pipes (a path or a GeoDataFrame), and split it into trunks, laterals and loops.

    `progress` is called with the fraction of the pipe that has been read, from 0 to 1.

    >>> import valveplan as vp
    >>> vp.read_network("data/network.geojson", dem="data/dem.tif", diameter_field="bore_in")
    <Network: 3 lines, 146.524 km>
    """
    refuse_single_line_options(options)
    settings, wanted_jobs = LineSettings.parse(options), JOBS.read(jobs)
    if is_table(layer, "line"):
        raise InputError("A profile table is one line: use valveplan plan. A network is a vector layer of lines.")
    log = Log(settings.crs)
    with processes_kept():
        Workers(wanted_jobs or 1).start()
        pipe = read_network_lines(layer, settings, by, product_field, log, flow_field)
        lengths_m = [line.length_m for line in pipe.lines]
        nodes = sum(lengths_m) / (settings.spacing_m or DEFAULT_SPACING_M)
        large = nodes > (_MANY_TRACED_NODES if settings.trace else _MANY_NODES)
        workers = Workers(wanted_jobs or (min(default_jobs(), len(lengths_m)) if large else 1), progress)
        ground = Ground.read(settings, pipe.lines, read_dem(settings, log), log)
        readings = workers.map(read_line, pipe.lines, lengths_m, ground)
    good = [reading for reading in readings if isinstance(reading, Reading)]
    if not good:
        raise _nothing_left(pipe, readings)
    for reading in good:
        for file in reading.log.files:
            log.record(file.role, file.path)
    count_features_used(ground.files, [(reading.survey, reading.log) for reading in good], log)
    log.finish_hashing()
    given = absolute({"line": layer, **options, "by": by, "product_field": product_field, "flow_field": flow_field})
    return Network(given, settings, pipe, readings, ground.dem, workers.jobs, log)


@documented([JOBS, *PLAN_NETWORK])
def plan_network(
    network: Network,
    *,
    solver: SolverChoice = "auto",
    jobs: int | None = None,
    progress: Callable[[float], None] | None = None,
    **options: Unpack[SharedOptions],
) -> NetworkPlan:
    """Find the provably best layout of every line. A budget or a valve limit holds for all lines together.

    A line that cannot be planned is skipped, and the result gives the reason. If no line can be planned, the first
    error is raised. `jobs` defaults to that of `read_network`. The work takes several passes over the lines, and
    `progress` is called with the fraction of the current pass that is done.

    >>> import valveplan as vp
    >>> network = vp.read_network("data/network.geojson", dem="data/dem.tif", diameter_field="bore_in")
    >>> plan = vp.plan_network(network, objective="rupture-cost", valve_cost="250k", budget="5M")
    >>> len(plan.valves), list(plan.lines["line"])
    (20, ['trunk 1', 'lateral 1', 'loop 1'])
    """
    if not isinstance(network, Network):
        raise TypeError(f"Give the result of read_network, not a {type(network).__name__}.")
    refuse_single_line_options(options)
    settings, pipe, log = PlanSettings.parse(options), network._pipe, network._log.copy()
    name_of(solver)  # This refuses an unknown solver before any work is done.
    if network._given["flow_field"] is None:
        refuse_check_valves(settings)
    workers = Workers(JOBS.read(jobs) or network._jobs, progress)
    readings = {at: each for at, each in enumerate(network._readings) if isinstance(each, Reading)}
    listed_valves = valves_by_line({"existing": settings.existing, "require": settings.require}, settings, pipe, log)
    shared_inputs = SharedInputs.read(options, next(iter(readings.values())), log)
    log = shared_inputs.inputs.log

    # Lines are identified by their index `at` in `pipe.lines`. A refusal is the error for which a line is skipped.
    refusals: dict[int, Refusal] = {at: e for at, e in enumerate(network._readings) if isinstance(e, InputError)}
    with processes_kept():
        given = [(reading, listed_valves[at], pipe.lines[at].flow) for at, reading in readings.items()]
        preparing = workers if shared_inputs.take_time else Workers(1, progress)
        prepared = preparing.map(prepare, given, [reading.length_m for reading, *_ in given], shared_inputs)
        refusals |= {at: each for at, each in zip(readings, prepared, strict=True) if not isinstance(each, LineProblem)}
        places, lines = (
            [at for at in readings if at not in refusals],
            [c for c in prepared if isinstance(c, LineProblem)],
        )
        if not lines:
            raise _nothing_left(pipe, [refusals[at] for at in sorted(refusals)])
        shared = plan_lines(lines, solver, workers)
        named = [(pipe.lines[at].name, choice) for at, choice in zip(places, shared.choices, strict=True)]
        alone = len(lines) == 1  # A network of one line gets every figure that `plan` gives.
        described = workers.map(describe, named, sizes(lines), alone)
    count_features_used(
        [*shared_inputs.no_go, *shared_inputs.crossings], [(each.inputs.survey, each.inputs.log) for each in lines], log
    )

    found: dict[int, PlannedLine | str] = {at: str(error) for at, error in refusals.items()}
    found |= zip(places, described, strict=True)
    results = [found[at] for at in range(len(pipe.lines))]
    fields = {name: network._given[name] for name in ("by", "product_field", "flow_field")}
    given_options = {**network._given, **absolute(options)}
    recorded = {**fields, **network._settings.record(), **settings.record(), **named_inputs(given_options)}
    recorded["solver"] = shared.solver
    summary = summary_of(pipe, results, [listed_valves[at] for at in places], lines[0].inputs, recorded, log)
    record = RunRecord("network", {**given_options, "solver": solver}, log.files, log.project)
    proven = not callable(solver)
    return NetworkPlan(summary, pipe, results, network._dem, proven, shared.budget_usd, workers.jobs, record)


def _nothing_left(pipe: NetworkLines, refusals: list[Any]) -> Refusal:
    """Return the error to raise when no line can be planned.

    An input error is preferred to one that says no layout fits, because the first may be the cause of the second.
    """
    at = next((at for at, each in enumerate(refusals) if not isinstance(each, InfeasibleError)), 0)
    error: Refusal = refusals[at]
    if len(refusals) == 1:
        return error
    return type(error)(f"None of the {len(refusals):,} lines can be planned. {pipe.lines[at].name}: {error}")
