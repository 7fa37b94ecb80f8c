"""Three real routes, against figures from a slow evaluation that is published with them."""

from functools import cache

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely.ops
from pyproj import Geod
from pytest import approx

import valveplan as vp
from support.lines import valves_at
from support.needs import shared
from support.reference import Reference

ROUTES = {
    "ecuador": ("pipeline.geojson", "dem", "populated_parishes.geojson", "crude", 26),
    "france": ("pipeline.geojson", "dem.tif", "populated_communes.gpkg", "refined", 12),
    "us": ("pipeline.shp", "N44W072.hgt", "places.geojson", "crude", 24),
}
EXPECTED = {"ecuador": (159_280, 354e6, 247e6), "france": (224_800, 96e6, 58e6), "us": (89_050, 104e6, 42e6)}


@cache
def read(name):
    route, dem, hca, product, diameter = ROUTES[name]
    folder = shared("routes", name)
    return vp.read_pipeline(folder / route, dem=folder / dem, hca=folder / hca, product=product, diameter=diameter)


@pytest.mark.parametrize("solver", ["sweep", "igraph", "pulse"])
@pytest.mark.parametrize("name", ROUTES)
def test_lengths_and_totals(name, solver):
    length_m, baseline_usd, plan_usd = EXPECTED[name]
    summary = vp.plan(read(name), solver=solver).summary
    assert summary["length_m"] == approx(length_m, rel=3e-4)
    assert summary["baseline"]["total_usd"] == approx(baseline_usd, rel=0.03)
    assert summary["plan"]["total_usd"] == approx(plan_usd, rel=0.03)


@pytest.mark.parametrize("name", ROUTES)
def test_the_pulse_equals_the_layered_sweep_under_every_binding_limit(name):
    line = read(name)
    free = vp.plan(line)
    rows = vp.frontier(line, max_valves=len(free.valves)).table
    for row in rows.itertuples():
        expected = rows.total_usd[rows.valves <= row.valves].min()
        assert vp.plan(line, solver="pulse", max_valves=row.valves).total_usd == approx(expected, rel=1e-10)
    for row in rows.iloc[:3].itertuples():
        expected = rows.total_usd[rows.valves <= row.valves].min()
        assert vp.plan(line, budget=row.valve_cost_usd + 250_000).total_usd == approx(expected, rel=1e-10)


def test_a_plans_own_files_give_it_back_where_the_route_runs_beside_itself(tmp_path):
    line = read("france")
    plan = vp.plan(line, max_spacing="1km")  # So that valves stand on both passes.
    plan.write(tmp_path, report=False)
    for valves in ("valves.geojson", "valves.csv", "plan.gpkg:valves"):
        assert vp.evaluate(line, tmp_path / valves, max_spacing="1km").total_usd == approx(plan.total_usd, rel=1e-12)
    assert vp.plan(vp.read_pipeline(tmp_path / "profile.csv"), max_spacing="1km").total_usd == plan.total_usd
    with pytest.raises(vp.InputError, match="more than once"):
        vp.evaluate(line, plan.valves[["geometry"]])


def test_a_retrofit_keeps_its_rules_as_seen_from_the_output_geometry(tmp_path):
    line, rivers_file = read("france"), shared("routes", "france", "rivers_ne10m.geojson")
    existing = vp.evaluate(line, valves_at(33_333, 151_515)).valves[1:3][["geometry"]]
    free = vp.plan(line, existing=existing, crossings=rivers_file)
    lake = free.valves[free.valves.kind == "new"][:1].to_crs(2154).buffer(2500)
    vp.plan(line, existing=existing, crossings=rivers_file, no_go=lake, max_spill=2200).write(tmp_path, report=False)
    assert free.summary["plan"]["spill_bbl"]["max"] > 2200

    valves = gpd.read_file(tmp_path / "valves.geojson").geometry
    sections = gpd.read_file(tmp_path / "plan.gpkg", layer="sections").geometry
    length_m = Geod(ellps="WGS84").geometry_length
    assert max(map(length_m, sections)) <= 15_000.01
    assert (shapely.distance(shapely.get_point(sections.values, 0), valves.values[:-1]) < 1e-8).all()
    assert not valves.to_crs(2154).intersects(lake.iloc[0]).any()
    assert all(valves.to_crs(2154).distance(point).min() < 0.01 for point in existing.to_crs(2154).geometry)

    rivers = gpd.read_file(rivers_file).union_all()
    crossings = [(s, point) for s in sections for point in shapely.get_parts(s & rivers) if not point.is_empty]
    assert len(crossings) == 4
    for section, point in crossings:
        before_m = length_m(shapely.ops.substring(section, 0, section.project(point)))
        assert max(before_m, length_m(section) - before_m) <= 1609.35

    nodes = pd.read_csv(tmp_path / "profile.csv")
    ground = Reference(list(nodes.chainage_m), list(nodes.elevation_m), list(nodes.diameter_in), [], [], [])
    assert ground.worst(ground.nodes(np.cumsum([0, *map(length_m, sections)]))) <= 2200


def test_every_feature_of_a_national_layer_gives_a_line_or_says_what_to_do():
    path = shared("routes", "us", "eia_national", "CrudeOil_Pipelines_US_201606.shp")
    national = gpd.read_file(path)
    national = national.set_geometry(national.force_3d(100.0))
    refusals = []
    for row in range(len(national)):
        try:
            length_m = vp.read_pipeline(national[row : row + 1], diameter=12, spacing="1km").length_m
        except vp.InputError as error:
            refusals.append(str(error))
        else:
            drawn = shapely.segmentize(national.geometry[row], 0.01)
            assert length_m == approx(Geod(ellps="WGS84").geometry_length(drawn), rel=1e-5)
    assert len(national) == 182
    assert len(refusals) <= 1  # One feature has several parts.
    assert all("--start" in message for message in refusals)
    with pytest.raises(vp.InputError, match="--where.*Opername"):
        vp.read_pipeline(path, diameter=12)


@pytest.mark.parametrize(
    ("name", "valves", "millions"),
    [("ecuador", 19, (15.154, 9.630, 7.188)), ("france", 24, (2.383, 1.822, 1.578)), ("us", 10, (3.749, 3.543, 3.003))],
)
def test_the_mean_rupture_cost_for_the_same_money(name, valves, millions):
    paper = vp.plan(read(name)).summary
    checks = {"valve_cost": 300_000, "check_valve_cost": 100_000, "flow_direction": "forward"}
    with_checks = vp.plan(read(name), objective="rupture-cost", budget=300_000 * valves, **checks).summary
    layouts = (paper["plan"], paper["alternative"], with_checks["plan"])
    assert [layout["rupture_cost_usd"]["mean"] / 1e6 for layout in layouts] == approx(millions, rel=1e-3)


def test_the_hca_that_a_paper_plan_leaves_worse_off_is_named():
    assert any("Quito (14,486 against 13,671 bbl)" in warning for warning in vp.plan(read("ecuador")).warnings)


# Mean rupture costs in $M, from a slow program that is independent of the product. They are those of the best layout
# and the baseline at 10 and at 30 minutes, and of the best layout for instant closure at 0 and at 10 minutes.
CLOSING = {
    "ecuador": {10: (41.219, 51.499), 30: (77.855, 82.881), 0: (9.630, 42.055)},
    "france": {10: (4.590, 6.370), 30: (9.106, 10.345), 0: (1.822, 4.635)},
    "us": {10: (6.935, 8.169), 30: (9.382, 9.424), 0: (3.543, 7.052)},
}
# The saving over evenly spaced valves in % at 0 and at 10 minutes, and the break-even factor at 0 minutes.
PAYBACK = {"ecuador": (47, 10, 2.5), "france": (31, 16, 6.7), "us": (24, 15, 8.7)}


@pytest.mark.parametrize("name", ROUTES)
def test_closing_times_savings_and_payback(name):
    found = {m: vp.plan(read(name), objective="rupture-cost", closing_minutes=m).summary for m in (0, 10, 30)}
    for minutes in (10, 30):
        costs = [found[minutes][key]["rupture_cost_usd"]["mean"] / 1e6 for key in ("plan", "baseline")]
        assert costs == approx(CLOSING[name][minutes], abs=2e-3)
    assert [row["plan_usd"] / 1e6 for row in found[0]["closing_times"][:2]] == approx(CLOSING[name][0], abs=2e-3)
    assert [found[0]["even_saving_pct"], found[10]["even_saving_pct"]] == approx(PAYBACK[name][:2], abs=1)
    assert found[0]["payback"]["break_even_factor"] == approx(PAYBACK[name][2], abs=0.05)
