"""Describes each planned line of a network, and adds the lines up into one JSON document."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from valveplan._assemble.features.valves import ListedValve
from valveplan._assemble.line.network_lines import NetworkLine, NetworkLines
from valveplan._assemble.line.survey import Survey, located
from valveplan._assemble.network import SharedFile, uncached
from valveplan._assemble.warnings_by_name import merged_warnings
from valveplan._explain import caveats
from valveplan._explain.comparisons import payback
from valveplan._explain.documents import Document
from valveplan._explain.line_tables import LineTables
from valveplan._explain.outcome import Outcome
from valveplan._explain.summary import line_results, summarise, what_was_read
from valveplan._explain.views import LineView
from valveplan._log import Log
from valveplan._options.network import network_settings_only
from valveplan._plan.inputs import PlanInputs
from valveplan._plan.network.sharing import LineLayout
from valveplan._units import percent_below
from valveplan._vocabulary import AREAS, CLOSURES, EXPOSURES

# These settings may differ between lines. The summary gives each only if all the lines agree on it.
_OF_EACH_LINE = ("spacing_m", "product", "diameter_in", "burial", "failure_rate", "area")


@dataclass(frozen=True, eq=False)
class PlannedLine:
    """Everything that is kept of a network's line once it has its layout. It can be sent between processes."""

    results: Document
    layers: dict[str, pd.DataFrame]  # As `plan` writes them, but with their shapes as WKB.
    view: LineView
    settings: dict[str, Any]
    read: Document
    hcas: pd.DataFrame
    # The mean rupture cost under another cost model, and if low crests hold back no oil (the cautious spill).
    other_costs_usd: dict[str, float]

    @property
    def failures_per_year(self) -> float:
        return float(self.view.line.failures_per_year.sum())


def describe(named: tuple[str, LineLayout], alone: bool) -> PlannedLine:
    """Work out the results, tables and layers of one named line. `alone` says that it is the only planned line."""
    name, found = named
    problem = found.line.problem()
    inputs, layout = problem.inputs, problem.layout(found.valves, found.new_checks)
    outcome = Outcome(problem, layout, best=layout, solver="", proven=True, cost_to=found.cost_to, in_network=not alone)
    tables = LineTables(outcome)
    return PlannedLine(
        line_results(outcome) | {"warnings": inputs.log.copy(*caveats.of_layout(problem, layout)).warnings},
        {name: layer.to_wkb() for name, layer in tables.layers().items()},
        # The route's spatial index is dropped, because it is too large to send between processes.
        replace(tables.view(name), route=uncached(inputs.survey).route),
        inputs.reading.record(),
        what_was_read(inputs),
        tables.hcas,
        outcome.other_costs_usd,
    )


def count_features_used(files: Iterable[SharedFile], lines: Sequence[tuple[Survey, Log]], log: Log) -> None:
    """Record in the log which features of each file, such as --no-go, were used by any line.

    The route serves only to check the coordinates of a file that no line uses, so any line's will do.
    """
    for file in files:
        file.account([own for _, own in lines], located(lines[0][0].route, "network"), log)


def summary_of(
    pipe: NetworkLines,
    results: Sequence[PlannedLine | str],
    listed_valves: Sequence[Sequence[ListedValve]],
    inputs: PlanInputs,
    settings: Mapping[str, Any],
    log: Log,
) -> Document:
    """Return the network's JSON.

    `results` has an entry for each line. An entry that is text is the reason why that line was skipped. `listed_valves`
    holds the existing and required valves of each planned line.
    """
    lines = list(map(_line_entry, pipe.lines, results))
    planned = [each for each in results if isinstance(each, PlannedLine)]
    closures = Counter(each.valve.closure for valves in listed_valves for each in valves if each.role == "existing")
    log = log.copy(
        *merged_warnings(
            {line["line"]: [f"Skipped. {line['skipped']}"] if "skipped" in line else [] for line in lines}
        ),
        *merged_warnings({line["line"]: line["warnings"] for line in lines if "plan" in line}),
    )
    without_flow = (valves for valves, line in zip(listed_valves, planned, strict=True) if line.view.flow is None)
    if checks := sum((each.role, each.valve.closure) == ("existing", "check") for own in without_flow for each in own):
        log.warn(
            f"Existing check valves ({checks:,}) stand on lines whose flow is not known, so they are taken to stop "
            "nothing, and are in no result file. To count them, give each feature's flow with --flow-field."
        )
    pipe_m = {
        "in_file": pipe.in_file_m,
        "planned": math.fsum(line["length_m"] for line in lines if "plan" in line),
        "skipped": math.fsum(line["length_m"] for line in lines if "skipped" in line),
        "left_out": pipe.left_out_m,
        "bridged": pipe.bridged_m,
    }
    totals = {
        name: math.fsum(line["plan"][name] for line in lines if "plan" in line)
        for name in ("total_usd", "loss_usd", "valve_cost_usd")
    }
    values = {name: {each.settings[name] for each in planned} for name in _OF_EACH_LINE}
    settings = {**settings, **{name: some.pop() if len(some) == 1 else None for name, some in values.items()}}
    whole = copy(inputs)  # `summarise` takes one line's inputs, so these are made to stand for the whole network.
    # The assumptions depend on which kinds of valve are listed, and not on whether they are existing or required.
    whole.log, whole.existing = log, [each.valve for valves in listed_valves for each in valves]
    whole.settings = replace(inputs.settings, check_valve_cost_usd=settings["check_valve_cost_usd"])
    summary = summarise(
        whole,
        {"solver": settings["solver"], **totals, "payback": _payback(planned), "pipe_m": pipe_m, "lines": lines},
        log,
        **settings,
    )
    read = summary["read"] | _combined_read([each.read for each in planned])
    read["existing"] = {name: closures[name] for name in CLOSURES}
    return summary | {"read": read, "inputs": network_settings_only(summary["inputs"])}


def _payback(planned: Sequence[PlannedLine]) -> Document | None:
    """Return the payback of all the lines together, or None if some line has no baseline to compare with."""
    lines = [line.results["payback"] for line in planned]
    if not all(lines):
        return None
    return payback(*(math.fsum(line[key] for line in lines) for key in ("extra_spend_usd", "avoided_loss_usd")))


def _line_entry(line: NetworkLine, result: PlannedLine | str) -> Document:
    own = {"skipped": result} if isinstance(result, str) else result.results
    return {"line": line.name, "role": line.role, "length_m": line.length_m, "flow": line.flow, **own}


def _combined_read(lines: Sequence[Document]) -> Document:
    """Combine each line's account of what was read into one for the network."""
    worked_out: Document = {}
    if "exposure_m" in lines[0]:
        worked_out["exposure_m"] = {kind: math.fsum(each["exposure_m"][kind] for each in lines) for kind in EXPOSURES}
    if "water_m" in lines[0]:
        worked_out["water_m"] = math.fsum(each["water_m"] for each in lines)
    return {
        **worked_out,
        "planned_m": math.fsum(each["planned_m"] for each in lines),
        "diameters_in": sorted({bore for each in lines for bore in each["diameters_in"]}),
        "elevation_m": {
            "min": min(each["elevation_m"]["min"] for each in lines),
            "max": max(each["elevation_m"]["max"] for each in lines),
        },
        "elevations_from": list(dict.fromkeys(name for each in lines for name in each["elevations_from"])),
        "area_m": {area: math.fsum(each["area_m"][area] for each in lines) for area in AREAS},
    }


def whole_network(planned: Sequence[PlannedLine]) -> Document:
    """Return each layout's figures for all the planned lines together. A layout is None if any line lacks it.

    The layouts are the `plan`, `even` (evenly spaced valves for the same money), the `baseline` (valves as far apart
    as the rules allow) and `today` (only the existing valves). Means are weighted by each line's expected failures.
    """
    failures = [line.failures_per_year for line in planned]

    def mean(values: list[Any]) -> float | None:
        return None if None in values else float(np.average(values, weights=failures))

    def combined(layouts: list[Any]) -> Document | None:
        if not all(layouts):
            return None
        costs = {key: [each["rupture_cost_usd"][key] for each in layouts] for key in ("mean", "low", "high")}
        return {
            **{key: sum(each[key] for each in layouts) for key in ("total_usd", "valve_cost_usd")},
            "rupture_cost_usd": {key: mean(values) for key, values in costs.items()},
            "spill_bbl": {"max": max(each["spill_bbl"]["max"] for each in layouts)},
        }

    whole = {
        name: combined([line.results.get(name) for line in planned]) for name in ("plan", "even", "baseline", "today")
    }
    own, baseline = whole["plan"] or {}, whole["baseline"]
    saving_pct = percent_below(own["total_usd"], baseline["total_usd"]) if baseline else None
    closing_times = [
        {key: mean([row[key] for row in rows]) for key in rows[0]} | {"closing_minutes": rows[0]["closing_minutes"]}
        for rows in zip(*(line.results["closing_times"] for line in planned), strict=True)
    ]
    left_out = {name: reason for line in planned for name, reason in line.results["left_out"].items()}
    return {
        **whole,
        "saving_pct": saving_pct,
        "payback": _payback(planned),
        "closing_times": closing_times,
        "left_out": left_out,
    }


def other_costs(planned: Sequence[PlannedLine]) -> dict[str, float]:
    """Return the whole network's mean rupture cost under each alternative assumption, by its name."""
    failures = [line.failures_per_year for line in planned]
    return {
        name: float(np.average([line.other_costs_usd[name] for line in planned], weights=failures))
        for name in planned[0].other_costs_usd
    }
