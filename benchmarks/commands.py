"""Whole commands, start-up included, and the pulse on real routes."""

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from harness import fastest, heading, row

import valveplan as vp

EXAMPLE = Path(__file__).parents[1] / "data"
ROUTES = {
    "ecuador": ("pipeline.geojson", "dem", "populated_parishes.geojson", "crude", 26),
    "france": ("pipeline.geojson", "dem.tif", "populated_communes.gpkg", "refined", 12),
    "us": ("pipeline.shp", "N44W072.hgt", "places.geojson", "crude", 24),
}


def _seconds(*words: object) -> float:
    command = [sys.executable, "-m", "valveplan", *map(str, words)]
    return fastest(partial(subprocess.run, command, check=True, capture_output=True), rounds=3)[0]


def whole_commands(scratch: Path, data: Path | None) -> None:
    heading("Whole commands", "command", "s")
    row("`--help`", f"{_seconds('--help'):.2f}")
    example = (EXAMPLE / "route.shp", "--dem", EXAMPLE / "dem.tif", "--diameter-field", "bore_in")
    row("`study` of the example line", f"{_seconds('study', *example, '--out', scratch, '--overwrite'):.1f}")
    if data:
        accidents = data / "phmsa" / "hl2010toPresent_2016-10-31.csv"
        row("`fit` on 2,693 accidents", f"{_seconds('fit', accidents, '--last-year', 2015):.1f}")


def real_routes(scratch: Path, data: Path | None) -> None:
    if data is None:
        return
    solvers = ("sweep", "igraph", "pulse")
    columns = (*(f"`plan --out`, {solver}, s" for solver in solvers), "valve limits", "slowest, s", "slowest budget, s")
    heading("Real routes", "route", "km", "plan, $M", "baseline, $M", *columns)
    for name, (route, dem, hca, product, diameter) in ROUTES.items():
        folder = data / "routes" / name
        options = {"dem": folder / dem, "hca": folder / hca, "product": product, "diameter": diameter}
        words = [f"--{option}={value}" for option, value in options.items()]
        runs_s = [
            _seconds("plan", folder / route, *words, "--solver", s, "--out", scratch, "--overwrite") for s in solvers
        ]

        line = vp.read_pipeline(folder / route, **options)
        free = vp.plan(line).summary
        plan, baseline = free["plan"], free["baseline"]
        counts = range(len(baseline["valve_chainage_m"]), len(plan["valve_chainage_m"]) + 1)
        budgets = np.linspace(baseline["valve_cost_usd"], plan["valve_cost_usd"], 5)[1:-1]
        pulse = partial(vp.plan, line, solver="pulse")
        limit_s = max(fastest(*(partial(pulse, max_valves=count) for count in counts), rounds=1))
        budget_s = max(fastest(*(partial(pulse, budget=budget) for budget in budgets), rounds=1))
        totals = (f"{layout['total_usd'] / 1e6:.1f}" for layout in (plan, baseline))
        times = (*(f"{s:.1f}" for s in runs_s), f"{counts[0]} to {counts[-1]}", f"{limit_s:.2f}", f"{budget_s:.2f}")
        row(name, f"{line.length_m / 1000:.2f}", *totals, *times)
