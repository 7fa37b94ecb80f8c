"""Builds the JSON summary of an analysis: its results, what was read, and its assumptions."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from valveplan._explain.caveats import assumptions
from valveplan._explain.comparisons import closing_times, payback_against
from valveplan._explain.documents import Document, document
from valveplan._explain.outcome import Outcome
from valveplan._explain.stations import stations_read
from valveplan._log import Log
from valveplan._model.layout import Layout
from valveplan._options.paths import with_paths
from valveplan._plan.inputs import PlanInputs
from valveplan._read.sources import as_list
from valveplan._vocabulary import AREAS, CLOSURES, EXPOSURES


def summarise(inputs: PlanInputs, results: Mapping[str, Any], log: Log, **more_settings: Any) -> Document:
    """Return a JSON document of these results, with what was read, the assumptions, the settings and the warnings."""
    framed = {
        "objective": inputs.settings.objective,
        **results,
        "read": what_was_read(inputs),
        "assumptions": list(assumptions(inputs)),
        "dollar_year": inputs.costs.dollar_year,
        "cost_index": inputs.settings.cost_index,
        "valve_quotes": [asdict(quote) for quote in inputs.quotes],
    }
    named = named_inputs({**inputs.reading.given, **inputs.given})
    return document(framed, {**inputs.reading.record(), **inputs.settings.record(), **named, **more_settings}, log)


def named_inputs(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options cost_model, hca and access as text.

    The list of files read cannot show them in full: a cost model may be built in, and a file may have an AREA= or RATE=
    prefix.
    """
    names = with_paths({key: given.get(key) for key in ("cost_model", "hca", "access")}, lambda path: Path(path).name)

    def text(value: Any) -> str:
        if isinstance(value, dict):
            return "".join(f"{prefix}={text(source)}" for prefix, source in value.items())
        return value if isinstance(value, str) else "(in memory)"

    listed = {key: [text(one) for one in as_list(names[key])] or None for key in ("hca", "access")}
    return {"cost_model": "paper" if names["cost_model"] is None else text(names["cost_model"]), **listed}


def line_results(outcome: Outcome) -> Document:
    """Return the JSON fields that a plan has, and that a network has for each of its lines."""
    own, layouts = outcome.layout, outcome.layouts
    return {
        **{name: layout and layout_figures(layout) for name, layout in layouts.items()},
        "even_saving_pct": layouts["even"] and own.rupture_cost_saving_pct(layouts["even"]),
        "payback": payback_against(own, layouts["baseline"]),
        "closing_times": closing_times(layouts),
        "left_out": dict(outcome.left_out),
    }


def layout_figures(layout: Layout) -> dict[str, Any]:
    costs, rupture_usd = layout.loss.costs, layout.statistics(layout.rupture_cost_usd)
    factors = {"low": costs.low_factor, "high": costs.high_factor}
    return {
        "valve_chainage_m": layout.chainage_m.tolist(),
        "check_valve_chainage_m": layout.line.chainage_m[layout.checks].tolist(),
        "loss_usd": layout.loss_usd,
        "valve_cost_usd": layout.valve_cost_usd,
        "total_usd": layout.total_usd,
        "spill_bbl": {**layout.statistics(layout.segment_spill_bbl), "max": layout.worst_bbl},
        "cautious_spill_bbl": {"mean": layout.cautious.mean_bbl, "max": layout.cautious.worst_bbl},
        "rupture_cost_usd": {
            **rupture_usd,
            **{end: None if factor is None else factor * rupture_usd["mean"] for end, factor in factors.items()},
        },
    }


def unused_columns(log: Log) -> list[dict[str, Any]]:
    return [
        {"role": role, "name": name, "columns": names} for (role, name), names in log.unused_columns.items() if names
    ]


def what_was_read(inputs: PlanInputs) -> dict[str, Any]:
    """Return a short account of the inputs as they were understood, so that a user can spot a misreading."""
    reading, log, line = inputs.reading, inputs.log, inputs.reading.line
    lengths_m = np.diff(line.chainage_m)
    worked_out: dict[str, Any] = {}
    if line.exposure is not None:
        exposure_m = np.bincount(line.exposure, lengths_m, len(EXPOSURES))
        worked_out["exposure_m"] = dict(zip(EXPOSURES, exposure_m.tolist(), strict=True))
    if line.water is not None:
        worked_out["water_m"] = float(lengths_m[line.water].sum())
    if reading.survey.stationing:
        worked_out["stations"] = stations_read(reading.survey.stationing)
    if unused := unused_columns(log):
        worked_out["unused_columns"] = unused
    area_m = np.bincount(line.area, lengths_m, len(AREAS))
    return {
        "features": [
            {"role": role, "name": name, "used": int(used), "left_out": int(left_out)}
            for (role, name), (used, left_out) in log.features.items()
        ],
        "planned_m": reading.length_m,
        "in_file_m": reading.length_m if log.in_file_m is None else log.in_file_m,
        "diameters_in": np.unique(line.diameter_in).tolist(),
        "elevation_m": {"min": float(line.elevation_m.min()), "max": float(line.elevation_m.max())},
        "elevations_from": list(log.elevations_from),
        "area_m": dict(zip(AREAS, area_m.tolist(), strict=True)),
        "existing": {closure: sum(valve.closure == closure for valve in inputs.existing) for closure in CLOSURES},
        **worked_out,
    }
