import csv
import hashlib
import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
from pytest import approx

import valveplan as vp
from support import gis, terrain
from support.lines import worked_example
from valveplan._present import gis as gis_outputs

STORED = Path(__file__).parent / "format_1"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_valves_are_rfc_7946_points_on_the_route(demo):
    document = json.loads((demo / "results/valves.geojson").read_text())
    assert set(document) == {"type", "features"}
    assert document["type"] == "FeatureCollection"
    assert all(set(feature) == {"type", "geometry", "properties"} for feature in document["features"])
    valves, route = gpd.read_file(demo / "results/valves.geojson"), gpd.read_file(demo / "route.shp")
    assert valves.to_crs(route.crs).distance(route.union_all()).max() < 0.001
    assert list(valves.valve) == list(range(1, len(valves) + 1))
    assert valves.chainage_m.is_monotonic_increasing
    assert list(valves.kind) == ["end", *["new"] * (len(valves) - 2), "end"]
    assert list(pd.read_csv(demo / "results/valves.csv").lon) == approx(list(valves.geometry.x))


def test_the_geopackage_is_in_the_routes_crs_and_adds_up(demo):
    path, summary = demo / "results/plan.gpkg", json.loads((demo / "results/summary.json").read_text())
    layers = {name: gpd.read_file(path, layer=name) for name, kind in pyogrio.list_layers(path) if kind}
    others = {f"{name}_valves" for name in ("baseline", "even", "alternative")}
    assert set(layers) == {"valves", "sections", "profile", "windows", *others}
    assert {layer.crs.to_epsg() for layer in layers.values()} == {32618}
    sections = layers["sections"]
    assert sections.length.sum() == approx(gpd.read_file(demo / "route.shp").length.sum(), abs=0.01)
    assert sections.loss_usd.sum() + layers["valves"].price_usd.sum() == approx(summary["plan"]["total_usd"])
    assert list(sections.loc[:, "public_property_usd":"other_usd"].sum(axis=1)) == approx(list(sections.loss_usd))
    assert list(sections.hcas == "") == list(sections["area"] == "none")
    assert list(layers["baseline_valves"].chainage_m[:-1]) == list(range(0, 110_000, 15_000))
    windows = layers["windows"]
    assert list(windows.length) == approx(list(windows.window_to_m - windows.window_from_m), rel=1e-3)


def test_the_default_styles_use_fields_that_exist(demo):
    with closing(sqlite3.connect(demo / "results/plan.gpkg")) as database:
        rows = database.execute("SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault").fetchall()
    styles = {name: ElementTree.fromstring(style) for name, style in rows}
    valves, sections = (gpd.read_file(demo / "results/plan.gpkg", layer=name) for name in ("valves", "sections"))
    expressions = styles["valves"].find("labeling//text-style").get("fieldName")
    expressions += styles["valves"].find("renderer-v2").get("attr")
    assert set(re.findall(r'"(\w+)"', expressions)) == {"name", "valve", "kind", "closure"} < set(valves)
    drawn = {each.get("value") for each in styles["valves"].iter("category")}
    assert drawn == set(valves.kind + " " + valves.closure)
    spills = sections[styles["sections"].find("renderer-v2").get("attr")]
    assert max(float(each.get("upper")) for each in styles["sections"].iter("range")) >= spills.max()


def test_the_profile_fed_back_gives_the_same_plan(demo):
    summary = json.loads((demo / "results/summary.json").read_text())
    again = vp.plan(vp.read_pipeline(demo / "results/profile.csv")).summary
    assert (again["plan"], again["baseline"]) == (summary["plan"], summary["baseline"])


def test_the_summary_records_each_file_and_setting(demo):
    inputs = json.loads((demo / "results/summary.json").read_text())["inputs"]
    files = {file["name"]: file["sha256"] for file in inputs["files"]}
    for name in ("route.shp", "route.dbf", "dem.tif", "towns.gpkg"):
        assert files[name] == hashlib.sha256((demo / name).read_bytes()).hexdigest()
    assert (inputs["max_spacing_m"], inputs["spacing_m"], inputs["version"]) == (15_000, 100, vp.__version__)


def test_files_of_format_1_still_open_and_keep_their_fields(tmp_path):
    """The worked example at 4 km, as format 1 stores it. Never regenerate these files."""
    plan = vp.plan(vp.read_pipeline(STORED / "profile.csv"), max_spacing="4km", cost_model=STORED / "cost_model.csv")
    assert plan.total_usd == approx(14_049_256.06, abs=0.01)
    assert vp.evaluate(worked_example(), f"{STORED / 'plan.gpkg'}:valves").total_usd == approx(plan.total_usd)
    assert_fields_kept(STORED, plan, tmp_path)


def test_files_of_format_2_still_open_and_keep_their_fields(tmp_path):
    """A traced retrofit on synthetic terrain, in US units. Never regenerate these files."""
    stored = STORED.parent / "format_2/plan"
    existing = pd.DataFrame({"chainage_m": [1500, 4000], "closure": "manual", "name": ["MLV-1", "MLV-2"]})
    prices = {"valve_cost": 300_000, "upgrade_cost": 150_000, "check_valve_cost": 100_000, "cost_model": "pooled"}
    options = {"existing": existing, "objective": "rupture-cost", "flow_direction": "forward", **prices}
    line, summary = vp.read_pipeline(stored / "profile.csv"), json.loads((stored / "summary.json").read_text())
    given = vp.evaluate(line, stored / "plan.gpkg", **options)
    assert (given.valve_cost_usd, given.total_usd) == (850_000, approx(summary["plan"]["total_usd"]))
    assert list(given.valves.kind) == ["end", "upgraded", "existing", "new", "end"]
    traced = terrain.trace(terrain.dem(tmp_path), spacing=500, response_hours=6)
    assert_fields_kept(stored, vp.plan(traced, budget=850_000, **options), tmp_path, units="us")


def assert_fields_kept(stored, plan, folder, **how):
    def keys(document):
        nested = (
            f"{key}.{inner}" for key, value in document.items() if isinstance(value, dict) for inner in keys(value)
        )
        return {*document, *nested}

    plan.write(folder, report=False, **how)
    assert keys(json.loads((stored / "summary.json").read_text())) <= keys(plan.summary)
    for name, _ in pyogrio.list_layers(stored / "plan.gpkg"):
        old, new = (pyogrio.read_info(each / "plan.gpkg", layer=name)["fields"] for each in (stored, folder))
        assert set(old) <= set(new)


def test_earlier_results_are_replaced_only_on_request_and_then_wholly(tmp_path, clean):
    vp.plan(clean).write(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    bare = vp.plan(vp.read_pipeline(pd.DataFrame({"chainage_m": [0, 900], "elevation_m": [5, 9]}), diameter=8))
    with pytest.raises(vp.InputError, match="--overwrite"):
        bare.write(tmp_path)
    bare.write(tmp_path, overwrite=True, report=False)
    assert set(contents(tmp_path)) == {"summary.json", "valves.csv", "profile.csv", "repeat.toml", "notes.txt"}
    assert vp.plan(vp.read_pipeline(tmp_path / "profile.csv")).total_usd == bare.total_usd


@pytest.mark.parametrize(
    ("failure", "seen"),
    [
        (OSError(28, "No space left on device"), vp.InputError),
        (PermissionError(13, "Denied"), vp.InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
@pytest.mark.parametrize("step", ["writing", 1, 6, 9])
def test_a_failure_at_any_step_leaves_earlier_results_whole(failure, seen, step, tmp_path, monkeypatch):
    vp.plan(worked_example(), max_spacing="4km").write(tmp_path, report=False)
    before, moves, replace = contents(tmp_path), [], Path.replace

    def fail(*_):
        raise failure

    def move(source, target):
        moves.append(source)
        return fail() if len(moves) == step else replace(source, target)

    monkeypatch.setattr(Path, "replace", move)
    if step == "writing":
        monkeypatch.setattr(gis_outputs, "write_geopackage", fail)
        with pytest.raises(seen):
            vp.plan(worked_example()).write(tmp_path / "new" / "folder", report=False)
    with pytest.raises(seen):
        vp.plan(worked_example()).write(tmp_path, overwrite=True, report=False)
    assert contents(tmp_path) == before


def test_no_cell_starts_a_formula(tmp_path):
    def solver(graph):
        return [0, 6]

    solver.__name__ = "=1+1"
    vp.compare(worked_example(), solvers=[solver]).write(tmp_path, report=False)
    with (tmp_path / "compare.csv").open() as file:
        assert next(csv.DictReader(file))["solver"] == "'=1+1"


def test_frames_are_geodataframes_in_the_routes_crs(clean):
    plan = vp.plan(clean)
    assert plan.valves.crs == plan.sections.crs == plan.profile.crs == gis.UTM
    # The town spans x = 3550 to 4250 on a leg that starts 3584 m along and runs 2236 m over 2200 m of x.
    assert list(plan.hcas.loc[0, ["from_m", "to_m"]]) == approx([3584.4 + 550 * 1.0164, 3584.4 + 1250 * 1.0164], abs=1)


def test_a_large_dem_has_the_digest_that_it_had_when_it_was_read(tmp_path):
    dem = gis.write_dem(tmp_path / "dem.tif", cell=5.0)
    before = dem.read_bytes()
    assert len(before) > 2e6
    line = gis.read(gis.route(), dem)
    dem.write_bytes(b"replaced")
    assert [file["sha256"] for file in vp.plan(line).summary["inputs"]["files"]] == [hashlib.sha256(before).hexdigest()]


def test_files_of_format_3_still_open_and_keep_their_fields():
    stored = STORED.parent / "format_3"
    summary = json.loads((stored / "summary.json").read_text())
    options = {
        "objective": "rupture-cost",
        "closing_minutes": 3,
        "check_valve_cost": 90_000,
        "flow_direction": "forward",
    }
    line = vp.read_pipeline(stored / "profile.csv")
    again = vp.evaluate(line, stored / "valves.csv", existing=stored / "inputs/existing.csv", **options)
    assert again.summary["plan"]["rupture_cost_usd"] == approx(summary["plan"]["rupture_cost_usd"])
    assert set(summary) <= set(again.summary)
    valves = pd.read_csv(stored / "valves.csv")
    assert list(again.valves.station) == list(valves.station)
    assert set(valves) <= set(again.valves)


def test_us_units_add_round_mileposts_to_the_valves_and_the_profile(tmp_path):
    table = pd.DataFrame({"Milepost": [0, 22.5, 30], "Elevation (ft)": [100, 310, 250]})
    plan = vp.plan(vp.read_pipeline(table, diameter=8), max_spacing="25mi")
    plan.write(tmp_path, units="us", report=False)
    for name in ("valves.csv", "profile.csv"):
        written = pd.read_csv(tmp_path / name, dtype=str)
        assert (list(written.milepost), list(written.elevation_ft)) == (
            ["0.0", "22.5", "30.0"],
            ["100.0", "310.0", "250.0"],
        )
    assert vp.plan(vp.read_pipeline(tmp_path / "profile.csv"), max_spacing="25mi").total_usd == approx(plan.total_usd)


def test_a_plan_prints_every_kind_of_valve_that_it_has():
    existing = pd.DataFrame({"chainage_m": [1000, 2000, 4000], "closure": ["check", "manual", "manual"]})
    line = vp.read_pipeline(pd.DataFrame({"chainage_m": [0, 6000], "elevation_m": [0, 9]}), diameter=8)
    plan = vp.plan(line, existing=existing, flow_direction="forward", max_valves=2)
    assert repr(plan).startswith("<Plan: 2 remote, 1 check and 2 manual valves,")
