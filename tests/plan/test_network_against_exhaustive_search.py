"""Random small networks under limits that their lines share, against every combination of their layouts."""

import random
import re
from itertools import pairwise, product
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod
from pytest import approx

import valveplan as vp
from support.lines import DEGREE_M
from support.needs import ROOT
from support.reference import Reference

STEP_M = 1000.0
FIELDS = {"diameter_field": "bore", "burial_field": "burial", "failure_rate_field": "rate"}


class Figures(NamedTuple):
    valves: int
    spend: float
    loss: float
    worst: float


def random_lines(rng, objective):
    """Valve prices are one for all, one for each line, or mixed along a line. Each is shared out in its own way."""
    pricing, rules = rng.choice(["one", "by line", "mixed"]), {"max_spacing": rng.choice([2500, 3500, 9000])}
    rules |= {"min_spacing": rng.choice([0, 0, 0, 1500]), "objective": objective.replace("rupture-cost", "risk")}
    lines = []
    for count in [rng.randint(4, 6), *(rng.randint(1, 4) for _ in range(rng.randint(1, 2)))]:
        bores = {"one": [12.0], "by line": [rng.choice([8.0, 12.0, 23.5])], "mixed": [8.0, 12.0, 23.5]}[pricing]
        line = Reference(
            [STEP_M * node for node in range(count + 1)],
            [rng.uniform(40, 400) for _ in range(count + 1)],
            rng.choices(bores, k=count),
            rng.choices(["underground", "aboveground"][: 1 + (pricing == "mixed")], k=count),
            rng.choices(["high_population", "other_populated", "none"], k=count),
            rng.choices([1e-4, 3e-3, 0.05], k=count),
            product=rng.choice(["crude", "refined"]),
            existing=rng.sample(range(count + 1), rng.choice([0, 0, 1])),
            **rules,
        )
        lines.append(line)
    return lines


def network_of(lines):
    """The first line runs along the equator, and the others leave its nodes for the north."""
    features, towns = [], []
    for number, line in enumerate(lines):
        places = [
            Geod(ellps="WGS84").fwd(number * STEP_M / DEGREE_M, 0, 0, x)[:2] if number else (x / DEGREE_M, 0)
            for x in line.x
        ]
        for s, ends in enumerate(pairwise((*place, z) for place, z in zip(places, line.z, strict=True))):
            shape = shapely.LineString(ends)
            features.append((f"L{number}", line.product, line.diameter[s], line.burial[s], line.rate[s], shape))
            towns.append((line.area[s], shape.centroid.buffer(0.001)))
    pipes = gpd.GeoDataFrame(features, columns=["name", "fluid", "bore", "burial", "rate", "geometry"], crs=4326)
    hca = gpd.GeoDataFrame(towns, columns=["kind", "geometry"], crs=4326)
    return vp.read_network(pipes, by="name", product_field="fluid", spacing=STEP_M, hca=hca, hca_field="kind", **FIELDS)


def figures(line, valves):
    spend = line.valve_cost(valves)
    return Figures(len(valves), spend, line.total(valves) - spend, line.worst(valves))


def together(each):
    valves, spend, loss, worst = zip(*each, strict=True)
    return Figures(sum(valves), sum(spend), sum(loss), max(worst))


def best(lines, objective, max_valves, budget):
    menus = [[figures(line, valves) for valves in line.feasible()] for line in lines]
    kept = [
        each
        for each in map(together, product(*menus))
        if each.valves <= (max_valves or np.inf) and each.spend <= (np.inf if budget is None else budget + 0.005)
    ]
    if kept and objective == "worst-spill":
        least = min(each.worst for each in kept)
        kept = [each for each in kept if each.worst <= least + 1e-6]
    if kept and objective == "rupture-cost":  # Among equal losses, the least spend.
        least = min(each.loss for each in kept)
        kept = [each for each in kept if each.loss <= least * (1 + 1e-12)]
    return min(kept, key=lambda each: each.loss + each.spend, default=None)


def random_case(seed):
    rng = random.Random(seed)
    objective = rng.choice(["paper", "risk", "rupture-cost", "worst-spill"])
    lines = random_lines(rng, objective)
    while not all(line.feasible() for line in lines):
        lines = random_lines(rng, objective)
    fewest = sum(min(map(len, line.feasible())) for line in lines)
    cheapest = sum(min(map(line.valve_cost, line.feasible())) for line in lines)
    limits = {"max_valves": fewest + rng.randint(-1, 4), "budget": cheapest + rng.uniform(-1e5, 1e6)}
    wanted = rng.choice([["max_valves"], ["budget"], ["budget"], list(limits)])
    return lines, objective, {name: value if name in wanted else None for name, value in limits.items()}


def planned(lines, network, **options):
    rows = [(f"L{number}", line.x[node]) for number, line in enumerate(lines) for node in line.existing]
    existing = pd.DataFrame(rows, columns=["line", "chainage_m"]) if rows else None
    rules = {"max_spacing": lines[0].max_spacing, "min_spacing": lines[0].min_spacing}
    plan = vp.plan_network(network, existing=existing, **rules, **options)
    layouts = [
        line.nodes(each["plan"]["valve_chainage_m"]) for line, each in zip(lines, plan.summary["lines"], strict=True)
    ]
    assert not any(map(Reference.broken, lines, layouts))
    found = together(map(figures, lines, layouts))
    assert (plan.summary["valve_cost_usd"], plan.summary["loss_usd"]) == approx((found.spend, found.loss), rel=1e-5)
    return found


@pytest.mark.parametrize("seed", range(80))
def test_shared_limits_give_the_optimum_or_advice_that_works(seed):
    lines, objective, limits = random_case(seed)
    network, expected = network_of(lines), best(lines, objective, **limits)
    if expected is None:
        with pytest.raises(vp.InfeasibleError, match="whole network") as caught:
            planned(lines, network, objective=objective, **limits)
        for name, value in re.findall(r"--([a-z-]+) (\d+) or more", str(caught.value)):
            limits[name.replace("-", "_")] = int(value)
        expected = best(lines, objective, **limits)
    found = planned(lines, network, objective=objective, solver=["auto", "lp"][seed % 5 == 0], **limits)
    assert found.valves <= (limits["max_valves"] or np.inf)
    assert found.spend <= (limits["budget"] or np.inf) + 0.005
    assert (found.spend, found.loss) == approx((expected.spend, expected.loss), rel=1e-9)
    if objective == "worst-spill":
        assert found.worst == approx(expected.worst, abs=1e-4)


def test_the_limits_of_the_random_networks_often_bind_and_sometimes_cannot_be_kept():
    cases = [random_case(seed) for seed in range(80)]
    pairs = [(best(lines, goal, **limits), best(lines, goal, None, None)) for lines, goal, limits in cases]
    assert 5 <= sum(limited is None for limited, _ in pairs) <= 25
    assert sum(limited not in (None, free) for limited, free in pairs) >= 30


@pytest.mark.parametrize("seed", range(100, 106))
def test_rupture_cost_shares_what_the_paper_plans_would_spend(seed):
    lines = random_lines(random.Random(seed), "paper")
    for line in lines:
        line.min_spacing = 0
    budget = best(lines, "paper", None, None).spend
    for line in lines:
        line.objective = "risk"
    found = planned(lines, network_of(lines), objective="rupture-cost")
    assert found.loss == approx(best(lines, "rupture-cost", None, budget).loss, rel=1e-9)


@pytest.mark.parametrize("limit", [{"max_valves": 45}, {"max_valves": 70}, {"budget": 9e6}, {"budget": 14e6}])
def test_a_short_risky_line_gets_far_more_than_its_share(limit):
    """Too large to search, so each line's best for each count comes from `frontier`."""
    pipes = gpd.read_file(ROOT / "data/network.geojson").assign(rate=[1e-4, 1e-1, 1e-4], name=list("abc"))
    reading = {"dem": ROOT / "data/dem.tif", "spacing": 250, "diameter_field": "bore_in", "failure_rate_field": "rate"}
    valves = spend = loss = np.zeros(1)
    for row in range(3):
        table = vp.frontier(vp.read_pipeline(pipes[row : row + 1], **reading), objective="risk", max_valves=75).table
        pairs = (valves, table.valves), (spend, table.valve_cost_usd), (loss, table.loss_usd)
        valves, spend, loss = (np.add.outer(so_far, own.to_numpy()).ravel() for so_far, own in pairs)
    kept = (valves <= limit.get("max_valves", np.inf)) & (spend <= limit.get("budget", np.inf))
    plan = vp.plan_network(vp.read_network(pipes, by="name", **reading), objective="rupture-cost", **limit)
    assert plan.summary["loss_usd"] == approx(loss[kept].min(), rel=1e-9)
    assert plan.lines.valves[1] > 25
