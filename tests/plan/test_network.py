"""`read_network` and `plan_network`, as users meet them."""

import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pytest import approx

import valveplan as vp
from support.gis import layer, warned
from support.needs import ROOT, shared
from valveplan._plan.network import workers

DATA = ROOT / "data"
TRUNK, LATERAL, STUB = [(0, 0), (6000, 0)], [(2000, 0), (2000, 1500)], [(4000, 0), (4000, 400)]
OFF_THE_DEM = [(6500, 2000), (9000, 2000)]


def read(dem, *parts, **options):
    return vp.read_network(layer(*parts or (TRUNK, LATERAL, STUB)), dem=dem, diameter=12, **options)


def points(*places, **fields):
    return layer(*map(shapely.Point, places), **fields)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"objective": "rupture-cost"},
        {"objective": "worst-spill", "max_valves": 14},
        {"budget": "4M", "access": f"50k={DATA / 'river.geojson'}", "max_spacing": "30km", "solver": "pulse"},
        {"existing": DATA / "existing_valves.csv", "no_go": DATA / "lake.geojson", "crossings": DATA / "river.geojson"},
        {"valve_quotes": DATA / "valve_quotes.csv", "cost_model": "pooled", "hca_distance": "3km", "max_spill": 2500},
    ],
    ids=lambda options: "-".join(options),
)
def test_a_network_of_one_line_gives_the_result_of_plan(options):
    reading = {"dem": DATA / "dem.tif", "diameter_field": "bore_in", "hca": DATA / "towns.gpkg", "spacing": 500}
    reading |= {"hca_field": "area", "water": DATA / "river.geojson"}
    plan = vp.plan(vp.read_pipeline(DATA / "route.shp", **reading), **options)
    whole = vp.plan_network(vp.read_network(DATA / "route.shp", **reading), **options)
    (line,) = whole.summary["lines"]
    assert (line["plan"], line["baseline"]) == (plan.summary["plan"], plan.summary["baseline"])
    assert sorted(whole.warnings) == sorted(plan.warnings)
    pd.testing.assert_frame_equal(whole.valves.drop(columns="line"), plan.valves)
    pd.testing.assert_frame_equal(whole.sections.drop(columns="line"), plan.sections)
    assert whole.summary["read"] | {"features": 0} == plan.summary["read"] | {"features": 0}
    for part, name in (("read", "features"), ("inputs", "files")):
        assert sorted(map(str, whole.summary[part][name])) == sorted(map(str, plan.summary[part][name]))


def test_each_line_is_traced_as_plan_traces_it(dem, tmp_path):
    town = layer(shapely.box(1000, 300, 3000, 900), name=["Town"])
    options = {"dem": dem, "diameter": 12, "hca": town, "trace": True}
    whole = vp.plan_network(vp.read_network(layer(TRUNK, LATERAL), jobs=1, **options))
    alone = [vp.plan(vp.read_pipeline(layer(part), **options)) for part in (TRUNK, LATERAL)]
    assert list(whole.lines.total_usd) == approx([plan.total_usd for plan in alone])
    whole.write(tmp_path)
    exposures = list(pd.read_csv(tmp_path / "profile.csv").exposure)
    assert exposures == [exposure for plan in alone for exposure in plan.profile.exposure]
    assert "traced" in exposures
    own, each = whole.summary["read"], [plan.summary["read"] for plan in alone]
    assert own["exposure_m"] == approx(
        {kind: sum(read["exposure_m"][kind] for read in each) for kind in own["exposure_m"]}
    )
    assert own["water_m"] == approx(sum(read["water_m"] for read in each))
    assert set(gpd.read_file(tmp_path / "plan.gpkg", layer="spill_paths").line) == {"trunk 1", "lateral 1"}


def test_the_files_do_not_depend_on_the_jobs(tmp_path, monkeypatch):
    monkeypatch.setattr("valveplan._api.network_result._MANY_ROWS", 400)
    reading = {"dem": DATA / "dem.tif", "diameter_field": "bore_in", "hca": DATA / "towns.gpkg"}
    rules = {"no_go": DATA / "lake.geojson", "crossings": DATA / "river.geojson", "objective": "rupture-cost"}
    files, shares = [], []  # The GeoPackage holds a date, and repeat.toml its own folder, so they are left out.
    for jobs in (1, 2):
        network = vp.read_network(DATA / "network.geojson", jobs=jobs, progress=shares.append, **reading)
        paths = vp.plan_network(network, **rules).write(tmp_path / str(jobs))
        files.append({path.name: path.read_bytes() for path in paths if path.suffix not in (".gpkg", ".toml")})
    assert files[0] == files[1]
    assert len(pd.read_csv(tmp_path / "2/profile.csv")) == len(gpd.read_file(tmp_path / "2/plan.gpkg", layer="profile"))
    assert (shares[0], shares[-1]) == (0, approx(1))


@pytest.mark.parametrize(("cores", "usable_gb", "jobs"), [(4, 16, 4), (64, 16, 8), (64, 1, 2), (64, 0.25, 1)])
def test_the_default_jobs_fit_the_cores_and_the_memory(cores, usable_gb, jobs, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(cores)), raising=False)
    monkeypatch.setattr(workers, "usable_bytes", lambda: int(usable_gb * 1e9))
    assert workers.default_jobs() == jobs


def test_a_plan_that_replaces_a_networks_results_removes_its_lines_but_not_a_users(dem, tmp_path):
    plan = vp.plan(vp.read_pipeline(layer(TRUNK), dem=dem, diameter=12))
    vp.plan_network(read(dem)).write(tmp_path, report=False)
    assert (tmp_path / "lines.csv").exists()
    plan.write(tmp_path, overwrite=True, report=False)
    assert not (tmp_path / "lines.csv").exists()
    (tmp_path / "lines.csv").write_text("mine")
    for summary in (None, "not JSON", "7"):
        if summary:
            (tmp_path / "summary.json").write_text(summary)
        plan.write(tmp_path, overwrite=True, report=False)
        assert (tmp_path / "lines.csv").read_text() == "mine"


def test_a_line_that_cannot_be_read_or_planned_is_skipped_and_takes_no_share(dem):
    network = read(dem, TRUNK, LATERAL, STUB, OFF_THE_DEM)
    assert warned(network, "trunk 2: It cannot be read.")
    lake = layer(shapely.box(1900, 50, 2100, 1450))
    plan = vp.plan_network(network, no_go=lake, max_spacing=1250, max_valves=6)
    reasons = dict(zip(plan.lines.line, plan.lines.skipped, strict=True))
    assert reasons["trunk 1"] is None
    assert "off the DEM" in reasons["trunk 2"]
    assert "No layout keeps --no-go" in reasons["lateral 1"]
    assert list(plan.valves.line) == ["trunk 1"] * 6
    expected_m = {"in_file": 10_400, "planned": 6000, "skipped": 4000, "left_out": 400, "bridged": 0}
    assert plan.summary["pipe_m"] == approx(expected_m, abs=2)
    assert set(plan.summary["lines"][1]) == {"line", "role", "length_m", "flow", "skipped"}
    assert warned(plan, "lateral 1: Skipped. No layout keeps --no-go")


def test_where_no_line_can_be_planned_the_error_is_that_of_plan(dem):
    with pytest.raises(vp.InputError, match="^The route, 2.500 km long, is off the DEM"):
        read(dem, OFF_THE_DEM)
    with pytest.raises(vp.InfeasibleError, match="None of the 2 lines can be planned. trunk 1: No layout keeps"):
        vp.plan_network(read(dem), max_spill=1)


def test_existing_valves_go_to_the_line_that_they_stand_on(dem):
    places = (1050, 5), (2000, 0), (2010, 700), (4000, 300), (5000, 0)
    existing = points(*places, name=list("ABCDE"), closure=["remote", "remote", "manual", "remote", "check"])
    plan = vp.plan_network(read(dem), existing=existing, objective="risk")
    named = plan.valves.dropna(subset="name")
    assert list(zip(named["name"], named.line, named.kind, strict=True)) == [
        ("A", "trunk 1", "existing"),
        ("B", "lateral 1", "end"),
        ("C", "lateral 1", "existing"),
    ]
    assert list(named.chainage_m) == approx([1050, 0, 700], abs=1)
    assert list(named.price_usd) == [0, 0, 0]
    assert warned(plan, "the stubs that they stand on: 1 valve (The existing GeoDataFrame, feature 3)")
    assert warned(plan, "taken to stop nothing")
    assert plan.summary["read"]["existing"] == {"remote": 2, "check": 1, "manual": 1}
    assert plan.summary["lines"][0]["today"]["valve_chainage_m"] == approx([0, 1050, 6000], abs=1)


def test_the_rounded_milepost_of_a_lines_end_is_that_end(dem):
    # 6,000 m is 3.7282 miles and 1,500 m is 0.9321, so one post falls past its end and the other short of it.
    posts = pd.DataFrame({"line": ["trunk 1", "lateral 1"], "milepost": [3.73, 0.93], "name": ["A", "B"]})
    plan = vp.plan_network(read(dem), existing=posts)
    named = plan.valves.dropna(subset="name")
    assert list(zip(named["name"], named.kind, named.price_usd, strict=True)) == [("A", "end", 0), ("B", "end", 0)]
    assert all("seems rounded" in " ".join(line["warnings"]) for line in plan.summary["lines"])
    exact = pd.DataFrame({"line": ["lateral 1"], "chainage_m": [0.93 * 1609.344]})
    assert "existing" in list(vp.plan_network(read(dem), existing=exact).valves.kind)


@pytest.mark.parametrize("name", ["valves.csv", "valves.geojson", "plan.gpkg"])
def test_a_plans_own_valves_come_back_as_existing_where_lines_meet(name, dem, tmp_path):
    pipes = layer([(0, 0), (3000, 0)], [(3000, 0), (6000, 0)], [(3000, 0), (3000, 2000)], id=["=a", "007", "c"])
    network = vp.read_network(pipes, by="id", dem=dem, diameter=12)
    first = vp.plan_network(network, max_spacing=1100)
    first.write(tmp_path, report=False)
    again = vp.plan_network(network, max_spacing=1100, existing=tmp_path / name, budget=0)
    assert again.summary["loss_usd"] == approx(first.summary["loss_usd"])
    assert list(again.valves.line) == list(first.valves.line)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"existing": pd.DataFrame({"chainage_m": [900]})}, "which line the valve is on.*trunk 1, lateral 1"),
        ({"existing": pd.DataFrame({"chainage_m": [900], "line": "main"})}, "no line 'main'.*trunk 1, lateral 1"),
        ({"existing": points((500, 900))}, "over 100 m from all pipe"),
        ({"check_valve_cost": 1}, "--check-valve-cost needs --flow-field"),
        ({"max_valves": 5, "solver": "igraph"}, "igraph cannot share a limit on valves"),
        ({"jobs": 0}, "--jobs is 0"),
    ],
)
def test_refusals(options, message, dem):
    with pytest.raises(vp.InputError, match=message):
        vp.plan_network(read(dem), **options)


def test_a_table_and_the_options_of_one_way_are_refused(dem):
    with pytest.raises(vp.InputError, match="use valveplan plan"):
        vp.read_network(DATA / "worked_example.csv")
    with pytest.raises(vp.InputError, match="takes no --reverse"):
        read(dem, reverse=True)


def test_an_overlay_is_counted_once_and_must_meet_only_some_line(dem):
    towns = layer(shapely.box(1900, -100, 2100, 100), shapely.box(1900, 900, 2100, 990), shapely.box(0, 900, 90, 990))
    plan = vp.plan_network(read(dem, hca=towns), no_go=towns[1:2], crossings=towns[2:])
    used = {each["role"]: (each["used"], each["left_out"]) for each in plan.summary["read"]["features"]}
    assert used == {"route": (2, 1), "hca": (2, 1), "no_go": (1, 0), "crossings": (0, 1)}
    assert [each.split()[1] for each in plan.warnings if "nowhere meets" in each] == ["crossings"]


def test_what_is_said_of_many_lines_is_said_once_and_kept_with_each(dem):
    parts = [[(0, y), (5200 + y / 2, y)] for y in range(0, 2500, 500)]
    plan = vp.plan_network(read(dem, *parts))
    (warning,) = [each for each in plan.warnings if "schematic" in each]
    assert "4 more lines" in warning
    assert all("schematic" in line["warnings"][0] for line in plan.summary["lines"])


@pytest.fixture(scope="module")
def flat_world(tmp_path_factory):
    path, transform = tmp_path_factory.mktemp("flat") / "dem.tif", rasterio.Affine(1, 0, -180, 0, -1, 90)
    with rasterio.open(path, "w", "GTiff", 360, 180, 1, "EPSG:4326", transform, "float32") as file:
        file.write(np.full((1, 180, 360), 100, dtype="float32"))
    return path


@pytest.mark.parametrize(
    ("name", "pipe_km"),
    [
        ("cross_with_loop", 123.16),
        ("P0668", 1158.95),
        ("P0086", 473.62),
        ("P6471", 267.67),
        ("P6492", 437.68),
        ("P5133", 291.65),
        ("P0036", 510.18),
        ("P0824", 50.15),
        ("P6479", 268.14),
        ("P2678", 440.16),
    ],
)
def test_real_networks_are_planned_whole(name, pipe_km, flat_world):
    path = shared("routes", "networks", f"{name}.geojson")
    existing = path if name in ("P6479", "P6492") else None
    plan = vp.plan_network(vp.read_network(path, dem=flat_world, diameter=24, spacing=1000), existing=existing)
    pipe_m = plan.summary["pipe_m"]
    assert (pipe_m["planned"], pipe_m["skipped"]) == (approx(1000 * pipe_km, rel=2e-3), 0)
    assert pipe_m["in_file"] + pipe_m["bridged"] == approx(pipe_m["planned"] + pipe_m["left_out"], abs=1e-3)
    assert plan.sections.length_m.sum() == approx(pipe_m["planned"])
    assert sum(plan.summary["read"]["existing"].values()) == (11 if existing else 0)


SCRIPT = f"""
import multiprocessing, os
import valveplan as vp

def stop(share):
    if share:
        print(len(multiprocessing.active_children()), flush=True)
        os._exit(0)

vp.read_network({str(DATA / "network.geojson")!r}, dem={str(DATA / "dem.tif")!r}, diameter=12, jobs=2, progress=stop)
"""


def test_a_script_needs_no_main_guard_and_its_processes_end_with_it(tmp_path):
    """They hold its output open, so the run returns only once they have all ended."""
    (tmp_path / "script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True, timeout=300)
    assert done.stdout == "2\n", done.stderr
