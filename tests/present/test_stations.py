"""Stations and water crossings in the terminal, the messages, the report and the files. All inputs are synthetic."""

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx

import valveplan as vp
from support.gis import warned
from support.lines import across, valves_at, worked_example
from support.needs import ROOT
from support.stations import MILE_M, as_route, control_points, route
from support.tables import listed_valves

# The stations run 1 % long to 4.03 km, where an equation skips ahead to 1,800+00 ft.
POINTS = control_points((0, "1600+00"), (4030, "1733+54"), (4030, "1800+00"), header="Station")
EVENTS = pd.DataFrame(
    {"From": ["1650+00", "1900+00"], "To": ["1700+00", "1901+00"], "area": ["HPA", None], "crossing": [None, "yes"]}
).assign(name=["Town", "=River"])
OPTIONS = {"max_spacing": 3000, "closing_minutes": 4}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stations")
    plan = vp.plan(as_route(stations=POINTS, events=EVENTS), **OPTIONS)
    plan.write(folder, units="us")
    return plan, folder


def test_every_table_and_layer_has_its_stations(written):
    plan, folder = written
    assert (plan.valves.station.iloc[0], plan.valves.station.iloc[-1]) == (
        "1600+00",
        "1995+87",
    )  # 5,970 m is 19,587 ft.
    assert plan.valves.station_m.iloc[-1] == approx(180_000 * 0.3048 + 5970)
    assert (plan.hcas.from_station_m[0], plan.hcas.to_station_m[0]) == approx((165_000 * 0.3048, 170_000 * 0.3048))
    assert pd.read_csv(folder / "valves.csv").milepost[0] == approx(160_000 / 5280, abs=1e-3)
    for name in gpd.list_layers(folder / "plan.gpkg").name:
        columns = set(gpd.read_file(folder / "plan.gpkg", layer=name).columns)
        pairs = {"chainage_m": "station_m", "from_m": "from_station_m", "window_to_m": "window_to_station_m"}
        assert {pairs[each] for each in columns & pairs.keys()} <= columns


def test_the_report_gives_stations_in_its_tables_and_on_its_axis(written):
    plan, folder = written
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert [text for text in ("1650+00 to 1700+00", "1900+00 to 1901+00", "Water crossings") if text not in page] == []
    axis = plan.figures()["profile"].layout.xaxis
    assert axis.ticktext[:4] == ("1600+00", "1650+00", "1700+00", "1800+00")
    assert axis.tickvals[3] == approx(4.03)


@pytest.mark.parametrize("file", ["valves.csv", "valves.geojson", "plan.gpkg"])
def test_a_plans_own_files_give_the_same_plan_and_stations(file, written):
    plan, folder = written
    line, options = vp.read_pipeline(folder / "profile.csv"), {**OPTIONS, "crossings": across((7078, 7108))}
    for again in (vp.plan(line, **options), vp.evaluate(line, folder / file, **options)):
        assert (again.total_usd, again.warnings) == (approx(plan.total_usd), plan.warnings)
        assert list(again.valves.station) == list(plan.valves.station)
        assert list(again.profile.station_m) == approx(list(plan.profile.station_m), abs=1e-3)
    assert again.summary["read"]["stations"] == {"start": "1600+00", "end": "1995+87", "equations": 1}
    for column in ("station", "station_m"):
        valves = listed_valves(pd.read_csv(folder / "valves.csv")[[column]], line=line)[0]
        assert [valve.chainage_m for valve in valves] == approx(plan.valve_chainage_m, abs=0.2)


def test_messages_give_the_station_of_each_place(cli, tmp_path):
    line = as_route(start_station="100mi")
    with pytest.raises(vp.InfeasibleError, match=r"from 0.900 km to 5.100 km \(MP 100.559 to MP 103.169\)"):
        vp.plan(line, no_go=across((950, 5050)), max_spacing=3000)
    assert warned(vp.plan(line, existing=valves_at(30)), "the end at 0.000 km (MP 100.0)")
    broken = vp.evaluate(line, valves_at(0), crossings=across((MILE_M * 3, MILE_M * 3))).violations[0]
    assert (broken["to_station_m"], broken["detail"][-10:]) == (approx(103 * MILE_M), "(MP 103.0)")
    route().to_file(tmp_path / "r.gpkg")
    said = cli("plan", tmp_path / "r.gpkg", "--diameter", 12, "--start-station", "35.2km", "--max-spacing", 5000).stdout
    assert [text for text in ("at KP 40.2", "Stations: KP 35.2 to KP 45.2") if text not in said] == []


def test_the_crossings_table_of_the_worked_example(tmp_path):
    valves = valves_at(2000, 5000).assign(closure=["remote", "manual"], closing_minutes=[7, None], name=["A", "B"])
    rivers = across((2400, 2500), (500, 500)).assign(name=["Wide", "Narrow"])
    plan = vp.evaluate(worked_example(), valves, existing=valves, crossings=rivers, closing_minutes=3)
    plan.write(tmp_path, report=False)
    narrow, wide = pd.read_csv(tmp_path / "crossings.csv").itertuples()
    assert (wide.name, wide.before_name, wide.after_name, wide.after_closure) == ("Wide", "A", "B", "manual")
    assert (wide.before_distance_m, wide.after_distance_m, wide.before_closing_minutes) == approx((400, 2500, 7))
    assert pd.isna(wide.after_closing_minutes)  # No crew time is given, so it never closes.
    assert (narrow.before_chainage_m, narrow.before_closing_minutes, narrow.after_chainage_m) == (0, 3, 2000)
    assert narrow.worst_spill_bbl == approx(plan.profile.spill_bbl[:2].max())


def test_only_our_own_crossings_file_is_removed_as_stale(tmp_path):
    vp.plan(worked_example(), crossings=across((500, 500))).write(tmp_path, report=False)
    vp.plan(worked_example()).write(tmp_path, report=False, overwrite=True)
    assert not (tmp_path / "crossings.csv").exists()
    (tmp_path / "crossings.csv").write_text("KP,crossing\n1,yes")
    vp.plan(worked_example()).write(tmp_path, report=False, overwrite=True)
    assert (tmp_path / "crossings.csv").exists()


def test_a_network_lists_the_crossings_of_each_line(tmp_path):
    whole = vp.plan_network(vp.read_network(route(), diameter=12), crossings=across((500, 500)).assign(name="Elk"))
    whole.write(tmp_path)
    assert pd.read_csv(tmp_path / "crossings.csv")[["line", "name"]].to_numpy().tolist() == [["trunk 1", "Elk"]]
    assert "Water crossings" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_example_export_is_the_demos_and_its_two_stationings_agree(demo):
    folder, options = ROOT / "data/operator", {"dem": ROOT / "data/dem.tif", "spacing": 1000}
    for path in folder.glob("*.csv"):
        assert path.read_text() == (demo / "operator" / path.name).read_text()
    options["events"] = [folder / name for name in ("pipe.csv", "hca_segments.csv")]
    by_points = vp.read_pipeline(ROOT / "data/route.shp", stations=folder / "control_points.csv", **options)
    by_measures = vp.read_pipeline(folder / "measured_route.shp", measure_unit="mi", **options)
    assert by_points.warnings == by_measures.warnings == []
    assert list(vp.plan(by_points).profile.station_m) == approx(list(vp.plan(by_measures).profile.station_m), abs=2)


def test_a_rupture_is_asked_for_and_shown_by_its_station(cli, tmp_path):
    route().to_file(tmp_path / "r.gpkg")
    said = cli("rupture", tmp_path / "r.gpkg", "--diameter", 12, "--start-station", "35km", "--at", "KP 37.5").stdout
    assert [text for text in ("rupture at KP 37.5", "KP 35.0", "KP 45.0") if text not in said] == []
    found = vp.rupture(as_route(start_station="35km"), "37.5km")
    assert (found.summary["chainage_m"], found.summary["after"]["valve_station_m"]) == approx((2500, 45_000))
    axis = found.figures()["profile"].layout.xaxis
    assert axis.tickvals[axis.ticktext.index("KP 38.0")] == approx(3)


def test_a_reversed_profile_keeps_its_falling_stations_under_the_same_start_station(tmp_path):
    plan = vp.plan(as_route(start_station="35km", reverse=True))
    plan.write(tmp_path, report=False)
    again = vp.plan(vp.read_pipeline(tmp_path / "profile.csv", start_station="35km"))
    assert list(plan.valves.station) == list(again.valves.station) == ["KP 45.0", "KP 35.0"]
