"""Random small networks with check valves, closing times and one budget, against every combination of layouts."""

import random
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import valveplan as vp
from support.lines import DEGREE_M
from support.needs import ROOT
from support.timed import Timed

STEP_M = 1000.0


def random_lines(rng):
    shared = {
        "objective": rng.choice(["paper", "risk", "rupture-cost", "rupture-cost", "worst-spill"]),
        "max_spacing": rng.choice([2500, 9000]),
        "max_checks": rng.choice([1, 2]),
        "closing": rng.choice([0, 1, 4]),
        "crew": rng.choice([None, 6]),
        "upgrade_price": 70_000,
    }
    check_price, lines = rng.choice([20_000, 110_000]), []
    for count in (rng.randint(3, 5) for _ in range(rng.randint(2, 3))):
        has_flow, inner = rng.random() < 0.8, rng.sample(range(1, count), 2)
        line = Timed(
            [STEP_M * node for node in range(count + 1)],
            [rng.uniform(40, 400) for _ in range(count + 1)],
            rng.choices([8.0, 12.0, 23.5], k=count),
            ["underground"] * count,
            ["none"] * count,
            rng.choices([1e-4, 3e-3, 0.05], k=count),
            forward=rng.random() < 0.5,
            check_price=check_price if has_flow else None,
            manual=inner[: rng.random() < 0.4],
            old_checks=inner[1:] if has_flow and rng.random() < 0.3 else [],
            **shared,
        )
        lines.append(line)
    return lines, check_price


def network_of(lines):
    """The lines lie along the equator, far apart, and are digitised toward the east."""
    features = []
    for number, line in enumerate(lines):
        flow = None if line.check_price is None else "forward" if line.forward else "backward"
        places = [(number + x / DEGREE_M, 0, z) for x, z in zip(line.x, line.z, strict=True)]
        for s, ends in enumerate(pairwise(places)):
            features.append((f"L{number}", line.diameter[s], line.rate[s], flow, shapely.LineString(ends)))
    pipes = gpd.GeoDataFrame(features, columns=["name", "bore", "rate", "flow", "geometry"], crs=4326)
    fields = {"diameter_field": "bore", "failure_rate_field": "rate", "flow_field": "flow"}
    return vp.read_network(pipes, by="name", spacing=STEP_M, **fields)


def combinations(lines):
    """The valves, spend, loss and worst spill of every combination of the lines' lawful layouts."""
    whole = np.zeros((1, 4))
    for line in lines:
        own = np.array([(len(c.remote), line.spend(c), line.loss_of(c), line.worst_of(c)) for c in line.lawful()])
        worst = np.maximum(whole[:, None, 3], own[:, 3])
        whole = (whole[:, None] + own).reshape(-1, 4)
        whole[:, 3] = worst.ravel()
    return whole


@pytest.mark.parametrize("seed", range(50))
def test_the_shared_plan_is_the_optimum(seed):
    rng = random.Random(seed)
    lines, check_price = random_lines(rng)
    first, every = lines[0], combinations(lines)
    cheapest = every[every[:, 1].argmin()]
    limits = {"budget": cheapest[1] + rng.uniform(0, 7e5), "max_valves": int(cheapest[0]) + rng.randint(0, 3)}
    limits = {key: limits[key] for key in rng.choice([["budget"]] * 3 + [["max_valves"], list(limits)])}
    every = every[(every[:, 0] <= limits.get("max_valves", np.inf)) & (every[:, 1] <= limits.get("budget", np.inf))]
    if rng.random() < 0.3:
        limits["max_spill"] = float(np.quantile(every[:, 3], 0.4)) + 0.01
        every = every[every[:, 3] <= limits["max_spill"]]
    if first.objective == "worst-spill":
        every = every[every[:, 3] <= every[:, 3].min() + 1e-6]
    weight = 0 if first.objective == "rupture-cost" else 1
    rows = [
        (f"L{number}", line.x[node], closure)
        for number, line in enumerate(lines)
        for closure, nodes in (("manual", line.manual), ("check", line.old_checks))
        for node in nodes
    ]
    options = {key: first.options()[key] for key in ("objective", "max_spacing", "max_checks", "upgrade_cost")}
    options |= {"closing_minutes": first.closing, "crew_minutes": first.crew, "check_valve_cost": check_price}
    existing = pd.DataFrame(rows, columns=["line", "chainage_m", "closure"]) if rows else None
    network = network_of(lines)
    summary = vp.plan_network(network, existing=existing, **options, **limits).summary
    choices = [line.choice_in(own["plan"]) for line, own in zip(lines, summary["lines"], strict=True)]
    spend, loss = (sum(map(measure, lines, choices)) for measure in (Timed.spend, Timed.loss_of))
    assert not any(map(Timed.faults, lines, choices))
    assert spend <= limits.get("budget", np.inf) + 0.005
    assert max(map(Timed.worst_of, lines, choices)) <= every[:, 3].max() + 1e-4
    assert (summary["valve_cost_usd"], summary["loss_usd"]) == approx((spend, loss), rel=1e-5)
    assert loss + weight * spend == approx((every[:, 2] + weight * every[:, 1]).min(), rel=1e-9)
    assert not any(choice.checks for line, choice in zip(lines, choices, strict=True) if line.check_price is None)


@pytest.mark.parametrize("more", [{"objective": "rupture-cost", "budget": "4M"}, {}])
def test_a_network_of_one_line_equals_plan_in_every_figure(more):
    pipes = gpd.read_file(ROOT / "data/route.shp").assign(flow="backward")
    reading = {
        "dem": ROOT / "data/dem.tif",
        "hca": ROOT / "data/towns.gpkg",
        "diameter_field": "bore_in",
        "spacing": 500,
    }
    options = {"closing_minutes": 10, "check_valve_cost": "90k", "existing": ROOT / "data/manual_valves.csv", **more}
    plan = vp.plan(vp.read_pipeline(pipes, **reading), flow_direction="backward", **options)
    network = vp.plan_network(vp.read_network(pipes, flow_field="flow", **reading), **options)
    (line,) = network.summary["lines"]
    figures = set(line) - {"line", "role", "flow", "warnings"}
    assert {"plan", "even", "baseline", "today", "payback", "closing_times"} <= figures
    assert {key: line[key] for key in figures} == {key: plan.summary[key] for key in figures}
    assert network.summary["payback"] == plan.summary["payback"]
    assert (plan.valves.closure == "check").any()
    pd.testing.assert_frame_equal(network.valves.drop(columns="line"), plan.valves)


@pytest.mark.parametrize("checks", [{}, {"check_valve_cost": "60k", "flow_direction": "backward"}])
def test_leaving_out_arcs_by_their_reduced_cost_keeps_the_optimum_of_a_longer_line(checks, monkeypatch):
    data = ROOT / "data"
    line = vp.read_pipeline(data / "route.shp", dem=data / "dem.tif", diameter_field="bore_in", spacing=400)
    options = {"objective": "rupture-cost", "access": f"5k={data / 'river.geojson'}", "closing_minutes": 5, **checks}
    found = []
    for many_arcs in (0, 10**9):
        monkeypatch.setattr("valveplan._plan.solving.MANY_ARCS", many_arcs)
        found.append(list(vp.frontier(line, budgets="4M,5.1M,9M", **options).table.loss_usd))
    assert found[0] == approx(found[1], rel=1e-11)
