"""What the lines of a network found, as one JSON document."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import pandas as pd

from valveplan._assemble.features.valves import ListedValve
from valveplan._assemble.line.network_lines import NetworkLine, NetworkLines
from valveplan._assemble.line.survey import Survey, located
from valveplan._assemble.network import SharedFile, by_line
from valveplan._explain.documents import Document
from valveplan._explain.summary import summarise
from valveplan._log import Log
from valveplan._options.network import recorded
from valveplan._plan.inputs import PlanInputs
from valveplan._vocabulary import AREAS, CLOSURES, EXPOSURES

_OF_EACH_LINE = ("spacing_m", "product", "diameter_in", "burial", "failure_rate", "area")


@dataclass(frozen=True, eq=False)
class Planned:
    layouts: dict[str, Document | None]  # The plan, the baseline and, with existing valves, today's.
    failures_per_year: float
    layers: dict[str, pd.DataFrame]  # As `plan` writes them, but with their shapes as WKB.
    hcas: list[tuple[int, Any]]  # The area of each shape that it could affect, and the shape in lon and lat.
    settings: dict[str, Any]
    read: Document
    warnings: list[str]


def account_for(files: Iterable[SharedFile], lines: Sequence[tuple[Survey, Log]], log: Log) -> None:
    for file in files:
        file.account([own for _, own in lines], located(lines[0][0].route, "network"), log)


def summary_of(
    pipe: NetworkLines,
    results: Sequence[Planned | str],
    standing: Sequence[Sequence[ListedValve]],
    inputs: PlanInputs,
    recorded_settings: Mapping[str, Any],
    log: Log,
) -> Document:
    """A result that is text is why its line was skipped. `standing` and `inputs` are of planned lines."""
    lines = list(map(_line, pipe.lines, results))
    planned = [each for each in results if isinstance(each, Planned)]
    closures = Counter(each.valve.closure for valves in standing for each in valves)
    log = log.copy(
        *by_line({line["line"]: [f"Skipped. {line['skipped']}"] if "skipped" in line else [] for line in lines}),
        *by_line({line["line"]: line["warnings"] for line in lines if "plan" in line}),
    )
    if checks := closures["check"]:
        log.warn(
            f"The flow of each line is not known, so existing check valves ({checks:,}) are taken to stop nothing, and "
            "are in no result file. To count them, use valveplan plan with --flow-direction."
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
    recorded_settings = {
        **recorded_settings,
        **{name: some.pop() if len(some) == 1 else None for name, some in values.items()},
    }
    whole = copy(inputs)
    whole.log = log
    summary = summarise(
        whole,
        {"solver": recorded_settings["solver"], **totals, "pipe_m": pipe_m, "lines": lines},
        log,
        **recorded_settings,
    )
    read = summary["read"] | _read([each.read for each in planned])
    read["existing"] = {name: closures[name] for name in CLOSURES}
    return summary | {"read": read, "inputs": recorded(summary["inputs"])}


def _line(line: NetworkLine, result: Planned | str) -> Document:
    own = {"skipped": result} if isinstance(result, str) else {**result.layouts, "warnings": result.warnings}
    return {"line": line.name, "role": line.role, "length_m": line.length_m, **own}


def _read(lines: Sequence[Document]) -> Document:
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
