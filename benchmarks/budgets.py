"""Budgets on the real routes where every site has its own price, which makes each a knapsack."""

from functools import partial
from pathlib import Path

import numpy as np
from commands import ROUTES, route_options
from harness import fastest, heading, row
from scipy.ndimage import gaussian_filter1d

import valveplan as vp

VALVE_USD = 300_000
CHECKS = {"check_valve_cost": VALVE_USD / 3, "flow_direction": "forward"}


def _with_site_costs(data: Path, name: str) -> vp.Pipeline:
    """Seeded noise, smoothed over 2 km, that averages a third of a valve."""
    route, options = route_options(data, name)
    profile = vp.plan(vp.read_pipeline(route, **options)).profile
    noise = np.abs(gaussian_filter1d(np.random.default_rng(0).normal(size=len(profile)), 20))
    return vp.read_pipeline(profile.drop(columns="geometry").assign(site_cost_usd=noise / noise.mean() * VALVE_USD / 3))


def site_costs(scratch: Path, data: Path | None) -> None:
    if data is None:
        return
    cases = {"`paper`": ("paper", {}), "`rupture-cost`": ("rupture-cost", {})}
    cases |= {f"{name} with check valves": (objective, CHECKS) for name, (objective, _) in cases.items()}
    heading("The slowest of ten binding budgets with site costs, in seconds", "route", *cases)
    for name in ROUTES:
        line, cells = _with_site_costs(data, name), []
        least_usd = vp.plan(line, valve_cost=VALVE_USD).summary["baseline"]["valve_cost_usd"]
        for objective, more in cases.values():
            plan = partial(vp.plan, line, valve_cost=VALVE_USD, **more)
            budgets = np.linspace(least_usd, plan().valve_cost_usd, 12)[1:-1]  # All under what a free plan spends.
            jobs = (partial(plan, objective=objective, budget=budget, solver="pulse") for budget in budgets)
            cells.append(f"{max(fastest(*jobs, rounds=1)):.2f}")
        row(name, *cells)
