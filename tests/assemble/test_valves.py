"""Closures, names, upgrades and site costs, from users' files and back."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import valveplan as vp
from support import gis
from support.gis import warned
from support.lines import DEGREE_M, across, profile, valves_at, worked_example

SEGMENT_BBL = 461.231  # 1 km of 12 in pipe that climbs 100 m.
CLIMB = [0, 100, 200, 300, 400]
EXISTING = pd.DataFrame(
    {"chainage_m": [1000, 2000, 3000], "closure": ["HOV", "Non-return", ""], "Tag": ["MLV-101", "=1+1", "MLV-103"]}
)


def spills(closure, **options):
    valve = pd.DataFrame({"chainage_m": [2000], "closure": [closure]})
    return list(vp.evaluate(profile(CLIMB), valve, existing=valve, **options).profile.spill_bbl / SEGMENT_BBL)


def test_what_each_closure_holds_back_on_a_steady_climb():
    whole, parted = [4, 3, 2, 1, 0], [2, 1, 2, 1, 0]
    assert spills("remote") == approx(parted, abs=1e-5)
    assert spills("manual") == approx(whole, abs=1e-5)
    assert spills("check", flow_direction="forward") == approx(parted, abs=1e-5)  # Pumped uphill, it cannot run back.
    assert spills("check", flow_direction="backward") == approx(whole, abs=1e-5)


@pytest.mark.parametrize("file", ["valves.csv", "valves.geojson", "plan.gpkg", "plan.gpkg:valves"])
@pytest.mark.parametrize("units", ["metric", "us"])
def test_a_plans_valve_file_gives_the_same_total_and_names(file, units, tmp_path):
    line = profile([0, 100, 200, 300, 400, 500, 600, 700])
    options = {"existing": EXISTING, "flow_direction": "forward", "check_valve_cost": "40k", "upgrade_cost": "30k"}
    options |= {"objective": "rupture-cost", "budget": 2 * 284_728 + 70_000}
    plan = vp.plan(line, **options)
    plan.write(tmp_path, report=False, units=units)
    assert list(zip(plan.valves.kind, plan.valves.closure, plan.valves.name, strict=True))[1:5] == [
        ("upgraded", "remote", "MLV-101"),
        ("existing", "check", "=1+1"),
        ("existing", "remote", "MLV-103"),
        ("new", "check", None),
    ]
    again = vp.evaluate(line, tmp_path / file, **options)
    assert (again.total_usd, again.violations, again.warnings) == (plan.total_usd, [], plan.warnings)
    assert list(again.valves.name) == list(plan.valves.name)
    stored = pd.read_csv(tmp_path / "valves.csv")
    assert stored.name[2] == "'=1+1"
    if units == "us":
        assert (stored.milepost[1], stored.elevation_ft[1]) == approx((0.621371, 328.084))
    else:
        assert "milepost" not in stored


def test_fields_can_be_named_and_a_closure_column_that_is_not_read_is_warned_of():
    valves = pd.DataFrame({"chainage_m": [2000], "Operator": ["Manual"], "Ref": ["V7"], "id": [12]})
    unread = vp.plan(worked_example(), existing=valves)
    assert warned(unread, "give --closure-field 'Operator'")
    assert list(unread.valves.name.dropna()) == ["12"]
    read = vp.plan(worked_example(), existing=valves, closure_field="operator", name_field="ref")
    assert read.summary["read"]["existing"] == {"remote": 0, "check": 0, "manual": 1}
    assert list(read.valves.name.dropna()) == ["V7"]
    assert warned(read, "--objective rupture-cost with a --budget")


def test_a_lawful_line_of_manual_valves_is_its_own_baseline_and_an_end_valve_is_free_and_remote():
    valves = pd.DataFrame({"chainage_m": [0, 2000, 4000, 6000], "closure": ["check", "manual", "manual", "manual"]})
    summary = vp.plan(worked_example(), existing=valves, max_spacing=2000, objective="rupture-cost", budget=0).summary
    assert summary["plan"] == summary["baseline"] == summary["today"]
    assert (summary["plan"]["valve_chainage_m"], summary["plan"]["valve_cost_usd"]) == ([0, 6000], 0)
    assert (summary["saving_pct"], summary["rupture_cost_saving_pct"]) == (None, 0)


def test_unlisted_manual_valves_stay_and_unknown_ones_are_paid_for():
    manual = pd.DataFrame({"chainage_m": [3000], "closure": ["manual"]})
    stays = vp.evaluate(worked_example(), valves_at(0), existing=manual, max_spacing=3000)
    assert (stays.violations, warned(stays, "They stay")) == ([], True)
    bought = vp.evaluate(worked_example(), manual, max_spacing=3000, valve_cost=100)
    assert (bought.violations, bought.valve_cost_usd, warned(bought, "close as manual ones")) == ([], 300, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"check_valve_cost": 1}, r"--flow-direction forward if it flows from 0.00000,0.00000 .* to 0.05390,0.00000"),
        ({"existing": EXISTING}, "--flow-direction"),
        ({"flow_direction": "north"}, "forward or backward"),
        ({"existing": EXISTING.assign(closure="gate")}, "row 2: unknown closure 'gate'. Use remote, check, manual"),
        ({"existing": EXISTING.assign(closure="CV")}, "check valve or a control valve"),
        ({"existing": EXISTING, "closure_field": "type"}, "no field 'type'.*closure, Tag"),
        ({"name_field": "tag"}, "--existing"),
        ({"check_valve_cost": -1}, "0 or more"),
        ({"upgrade_cost": "-$5k"}, "0 or more"),
        ({"access": "-5=roads.shp"}, "0 or more"),
        ({"access": "roads.shp"}, "50k=roads.shp"),
        ({"budget": "1,5M"}, "250k or 5M"),
        ({"budget": ",000,000"}, "single quotes"),
    ],
)
def test_bad_input_gets_its_cure(options, message):
    with pytest.raises(vp.InputError, match=message):
        vp.plan(worked_example(), **options)


@pytest.mark.parametrize("typed", ["5M", "5000k", "$5,000,000", "5,000,000.00", "5 million", "US$ 5m", 5e6, "5e6 USD"])
def test_money_as_people_type_it(typed):
    assert vp.plan(worked_example(), budget=typed).summary["inputs"]["budget_usd"] == 5_000_000


def test_a_line_too_fine_for_check_valves_is_refused_with_a_spacing_that_works():
    options = {"check_valve_cost": 1, "flow_direction": "forward"}
    with pytest.raises(vp.InputError, match="too fine") as refusal:
        vp.plan(worked_example(spacing=1), **options)
    assert vp.plan(worked_example(spacing=re.findall(r"--spacing (\w+)", str(refusal.value))[0]), **options).total_usd


def test_a_solver_that_returns_nodes_is_refused_only_where_arcs_are_parallel():
    options = {"check_valve_cost": 1000, "flow_direction": "forward", "solver": lambda graph: [0, 4]}
    assert list(vp.plan(profile(CLIMB), **options).valves.closure) == ["remote", *["check"] * 3, "remote"]
    with pytest.raises(vp.InputError, match="returns nodes.*pulse, lp"):
        vp.plan(profile(CLIMB), budget="1M", **options)


def test_site_costs_are_dollars_a_km_to_the_nearest_feature_and_travel_in_the_profile(tmp_path):
    road, pylon = across((2000, 2000)), gpd.GeoSeries([shapely.Point(5000 / DEGREE_M, 0)], crs=4326).to_crs(3857)
    road.to_file(tmp_path / "road=1.gpkg")
    options = {"valve_cost": 1000, "max_spacing": 1000}
    plan = vp.plan(worked_example(), access={"10k": road, 1: pylon}, **options)
    site_usd = [10_000 * abs(km - 2) + abs(km - 5) for km in range(7)]
    assert list(plan.profile.site_cost_usd) == approx(site_usd, abs=0.1)
    assert list(plan.valves.price_usd) == approx([1000, *(1000 + usd for usd in site_usd[1:-1]), 1000], abs=0.1)
    plan.write(tmp_path / "out", report=False)
    again = vp.read_pipeline(tmp_path / "out/profile.csv")
    assert vp.plan(again, **options).total_usd == plan.total_usd
    replaced = vp.plan(again, access=f"$10,000={tmp_path / 'road=1.gpkg'}", **options)
    assert list(replaced.profile.site_cost_usd) == approx([10_000 * abs(km - 2) for km in range(7)], abs=0.1)


def test_a_site_cost_column_that_holds_other_things_is_ignored_with_a_warning():
    table = pd.DataFrame({"chainage_m": [0, 900], "elevation_m": [5, 9], "site_cost_usd": ["high", "low"]})
    assert warned(vp.read_pipeline(table, diameter=8), "site_cost_usd is ignored")
    with pytest.raises(vp.InputError, match="0 or more"):
        vp.read_pipeline(table.assign(site_cost_usd=[0, -1]), diameter=8)


def test_of_equal_losses_rupture_cost_takes_the_least_spend():
    ridge = profile([0, 100, 0])  # Nothing drains over the top, so a valve there gains nothing.
    for solver in ("sweep", "pulse", "lp"):
        assert vp.plan(ridge, objective="rupture-cost", budget="9M", solver=solver).valve_chainage_m == [0, 2000]


def test_rupture_cost_is_no_worse_and_no_dearer_than_the_paper_plan_and_is_its_alternative():
    line = profile(500 + 200 * np.sin(np.arange(300) / 17), 100, area="none", hca=across((9000, 14_000)))
    paper, better = vp.plan(line).summary, vp.plan(line, objective="rupture-cost").summary
    assert paper["alternative"] == better["plan"]
    assert better["plan"]["rupture_cost_usd"]["mean"] < paper["plan"]["rupture_cost_usd"]["mean"]
    assert better["plan"]["valve_cost_usd"] <= paper["plan"]["valve_cost_usd"]
    assert better["solver"] == "sweep"
    with pytest.raises(vp.InputError, match="another --objective"):
        vp.study(line, objective="rupture-cost")


def test_past_two_million_arcs_the_alternative_is_left_out():
    summary = vp.plan(worked_example(spacing=2.9)).summary
    assert (summary["arcs"] > 2e6, summary["alternative"]) == (True, None)


@pytest.mark.parametrize("text", ["MANUAL_GATE", "Swing-Check", "Gate/Manual", "Manually operated", "SwingCheck"])
def test_closures_in_other_spellings_are_not_taken_as_remote_in_silence(text):
    assert warned(vp.plan(worked_example(), existing=valves_at(3000).assign(type=text)), "--closure-field 'type'")


def test_a_layers_names_stay_as_they_are_and_its_whole_numbers_whole(dem):
    points = gis.layer(shapely.Point(1000, 0), shapely.Point(2000, 0), name=["MLV-12.0", "1.0"], tag=[7, None])
    line = gis.read(gis.layer(shapely.LineString([(0, 0), (3000, 0)])), dem)
    for field, names in (("name", ["MLV-12.0", "1.0"]), ("tag", ["7"])):
        assert list(vp.plan(line, existing=points, name_field=field).valves["name"].dropna()) == names


@pytest.mark.parametrize("actuator", ["None", ""])
def test_a_check_valve_is_not_read_as_manual_for_want_of_an_actuator(actuator, clean):
    columns = {"chainage_m": [500, 1000, 1500], "Valve Type": ["Gate", "Swing check", "Gate"]}
    existing = pd.DataFrame(columns | {"Actuator": ["Handwheel", actuator, "Motor"]})
    plan = vp.plan(clean, existing=existing, closure_field="Actuator", flow_direction="forward")
    assert plan.summary["read"]["existing"] == {"remote": 1, "check": 1, "manual": 1}
    assert any("read as check valves, because the column 'Valve Type'" in warning for warning in plan.warnings)


def test_a_bilingual_status_column_leaves_out_removed_valves(clean):
    existing = pd.DataFrame({"chainage_m": [500, 1000], "状态 Status": ["Active", "Removed"]})
    assert vp.plan(clean, existing=existing).summary["read"]["existing"]["remote"] == 1
