"""Scenarios on random small lines, against every choice at every node."""

import random

import pytest
import tomli_w
from pytest import approx

import valveplan as vp
from support.closures import Choice
from support.needs import shared
from support.timed import random_timed


def write_project(folder, lines, robust):
    scenarios = {}
    for name, line in lines.items():
        own = {"line": line.frame(), "product": line.product, **line.options()}
        for key, value in own.items():
            if hasattr(value, "to_file"):
                value.to_file(folder / (path := f"{name}_{key}.gpkg"))
                own[key] = path
            elif hasattr(value, "to_csv"):
                value.to_csv(folder / (path := f"{name}_{key}.csv"), index=False)
                own[key] = path
        scenarios[name] = {key: value for key, value in own.items() if value is not None}
    (folder / "project.toml").write_text(tomli_w.dumps({"robust": robust, "scenario": scenarios}))
    return folder / "project.toml"


def scenarios_of(seed):
    """Three scenarios that differ in closing times, product, terrain tolerance, areas and failure rates."""
    rng, base = random.Random(seed), random_timed(seed).changed(objective="rupture-cost", no_go=[], crossings=[])
    base.max_spill = base.max_spill and base.max_spill * 1.5
    if base.budget is None and base.max_valves is None:
        base.budget = base.spend(Choice(tuple(range(base.n + 1)))) * rng.uniform(0.5, 0.9)
    return {
        "base": base,
        "slow": base.changed(closing=3 * base.closing + 1, crew=None, max_spill=None),
        "other": base.changed(
            tolerance=5.0,
            product="refined",
            area=rng.sample(base.area, base.n),
            rate=[rng.choice([1e-4, 1e-2]) for _ in base.rate],
            max_spill=None,
            max_spacing_hca=None,
            hca_distance=None,
        ),
    }


@pytest.mark.parametrize("seed", range(60))
def test_the_robust_layout_has_the_least_mean_regret(seed, tmp_path):
    lines = scenarios_of(seed)
    best = {name: line.optimum() for name, line in lines.items()}
    if not any(best.values()):
        with pytest.raises(vp.InfeasibleError, match="No scenario has a layout"):
            vp.run(write_project(tmp_path, lines, list(lines)))
        return
    summary = vp.run(write_project(tmp_path, lines, list(lines))).summary
    assert ["plan" in summary["scenarios"][name] for name in lines] == [each is not None for each in best.values()]
    if not all(best.values()):
        assert summary["robust"] is None
        return

    def regret(choice, name):
        return lines[name].mean_cost(choice) / lines[name].mean_cost(best[name]) - 1

    first, found = lines["base"], lines["base"].choice_in(summary["robust"])
    assert not first.faults(found)
    least = min(sum(regret(choice, name) for name in lines) for choice in first.lawful())
    assert sum(regret(found, name) for name in lines) == approx(least, abs=1e-8)
    layouts = {"robust": found, **{name: first.choice_in(summary["scenarios"][name]["plan"]) for name in lines}}
    assert len(summary["cross"]) == 12
    for row in summary["cross"]:
        choice, line = layouts[row["layout"]], lines[row["scenario"]]
        assert row["mean_rupture_cost_usd"] == approx(line.mean_cost(choice))
        assert row["regret_pct"] == approx(100 * regret(choice, row["scenario"]), abs=1e-5)
        assert {violation["rule"] for violation in row["violations"]} == line.faults(choice)


def test_the_blend_often_differs_from_the_first_scenarios_plan():
    differing = 0
    for lines in map(scenarios_of, range(60)):
        best = {name: line.optimum() for name, line in lines.items()}
        if all(best.values()):
            costs = {
                c: sum(lines[n].mean_cost(c) / lines[n].mean_cost(best[n]) for n in lines)
                for c in lines["base"].lawful()
            }
            differing += costs[best["base"]] > min(costs.values()) + 1e-6
    assert differing >= 5


@pytest.mark.parametrize("seed", [seed for seed in range(20) if scenarios_of(seed)["slow"].optimum()])
def test_with_one_scenario_it_is_that_scenarios_plan(seed, tmp_path):
    summary = vp.run(write_project(tmp_path, scenarios_of(seed), ["slow"])).summary
    assert summary["robust"] == summary["scenarios"]["slow"]["plan"]


@pytest.mark.parametrize(
    ("name", "files", "pipe", "valves", "worst_pct"),
    [
        ("ecuador", ("pipeline.geojson", "dem", "populated_parishes.geojson"), ("crude", 26), 18, 6.9),
        ("france", ("pipeline.geojson", "dem.tif", "populated_communes.gpkg"), ("refined", 12), 23, 0.3),
        ("us", ("pipeline.shp", "N44W072.hgt", "places.geojson"), ("crude", 24), 10, 3.0),
    ],
)
def test_the_two_cost_models_on_the_traced_real_routes(name, files, pipe, valves, worst_pct, tmp_path):
    """The regrets come from a slow program that is independent of the product."""
    keys = {key: str(shared("routes", name, file)) for key, file in zip(("line", "dem", "hca"), files, strict=True)}
    keys |= {"product": pipe[0], "diameter": pipe[1], "trace": True, "objective": "rupture-cost", "max_valves": valves}
    keys |= {"robust": ["paper", "pooled"], "scenario": {"paper": {}, "pooled": {"cost_model": "pooled"}}}
    (tmp_path / "project.toml").write_text(tomli_w.dumps(keys))
    table = vp.run(tmp_path / "project.toml").table
    assert table.regret_pct[table.layout == "robust"].max() == approx(worst_pct, abs=0.06)
