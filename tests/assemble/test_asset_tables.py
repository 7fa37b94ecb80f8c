"""Operators' valve tables, whose other columns change what a row means. Every table is synthetic."""

import json

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely
from pytest import approx

import valveplan as vp
from support import gis
from support.gis import warned
from support.lines import DEGREE_M, valves_at, worked_example
from support.tables import listed_valves


def read(source, role="existing", **options):
    valves, log = listed_valves(source, role, **options)
    return [valve.chainage_m for valve in valves], " ".join(log.warnings)


@pytest.mark.parametrize(
    ("header", "standing", "gone"),
    [
        ("status", "In service", "Removed"),
        ("OPERATIONAL_STATUS", "Active", "RETIRED 2019"),
        ("LifecycleStatus", "Existing", "Abandoned in place"),
        ("Valve status", "In-Service", "Not in service"),
        ("Status", "Active", "Inactive"),
        ("Status", "Active", "Decomissioned"),
        ("Status", "", "Proposed"),
        ("Estado", "En servicio", "Fuera de servicio"),
        ("In service", "Y", "N"),
        ("Retired", "FALSE", "TRUE"),
        ("Date removed", "9999-12-31", "2019-05-01"),
        ("Remarks", "painted", "removed"),
        ("Type", "Block valve with bypass", "Vent"),
        ("Function", "Mainline", "Thermal relief valve"),
        ("Name", "MLV 1", "Drain 3"),
    ],
)
def test_valves_that_cannot_shut_the_line_are_left_out(header, standing, gone, csv):
    at_m, said = read(csv([["chainage_m", header], [1000, standing], [2000, gone], ["", gone], [3000, standing]]))
    assert at_m == [1000, 3000]
    assert said == f"t.csv: 2 valves are left out, because the column {header!r} says {gone!r} (rows 3, 4)."


@pytest.mark.parametrize("role", ["valves", "require"])
def test_a_proposed_valve_is_kept_in_a_layout(role, csv):
    assert read(csv("chainage_m,status\n1000,Proposed\n2000,Removed"), role)[0] == [1000]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("status", "R"),
        ("Notes", "proposed for 2027"),
        ("Notes", "actuator removed in 2019"),
        ("Inspection status", "Planned"),
    ],
)
def test_a_doubtful_status_is_kept_and_named(header, cell, csv):
    at_m, said = read(csv([["chainage_m", header], [1000, cell]]))
    assert at_m == [1000]
    assert f"the column {header!r} says {cell!r} (row 2). Each such valve is counted" in said


def test_a_table_with_no_standing_valve_gives_the_plain_plan(dem, csv):
    plan = vp.plan(worked_example(), existing=csv("chainage_m,status\n1000,removed"))
    assert plan.total_usd == vp.plan(worked_example()).total_usd
    network = vp.read_network(gis.route(), dem=dem, diameter=12)
    whole = vp.plan_network(network, existing=csv("chainage_m,status\n1000,removed"))
    assert whole.summary["total_usd"] == vp.plan_network(network).summary["total_usd"]


def test_a_layer_has_its_status_read_too():
    points = gpd.points_from_xy([1000 / DEGREE_M, 2000 / DEGREE_M], [0, 5])  # The retired one is far away.
    assert read(gpd.GeoDataFrame({"STATUS": ["Active", "Retired"]}, geometry=points, crs=4326))[0] == approx([1000])


@pytest.mark.parametrize(
    ("header", "cells", "closures"),
    [
        ("Remote controlled", ["Yes", "No"], ["remote", "manual"]),
        ("IS_MANUAL", ["0", "1"], ["remote", "manual"]),
        ("Actuator", ["Electric", "None", "Gear"], ["remote", "manual", "manual"]),
        ("drive", ["Motor operated", "Manually operated", "Hand control"], ["remote", "manual", "manual"]),
        ("Control", ["Remote with manual override", "Motor, local only", "Not remote"], ["remote", "manual", "manual"]),
        ("Type", ["Gate", "Swing check"], ["remote", "check"]),
    ],
)
def test_the_closure_field_that_is_advised_can_be_read(header, cells, closures):
    table = valves_at(*range(1000, 1000 * len(cells) + 1, 1000)).assign(**{header: cells})
    assert f"give --closure-field {header!r}" in read(table)[1]
    valves, log = listed_valves(table, closure_field=header)
    assert [valve.closure for valve in valves] == closures
    assert [text[:20] for text in log.warnings] == ["No closure is given,"] * ("Gate" in cells)


def test_a_closure_field_that_would_fail_is_not_advised():
    said = read(valves_at(1000, 2000).assign(drive=["Manual", "Type 7"]))[1]
    assert "in a column named closure" in said
    assert "--closure-field" not in said


def test_a_second_column_that_contradicts_a_remote_closure_is_named():
    assert "'Actuator' holds 'Gear'" in read(valves_at(1000).assign(closure="remote", Actuator="Gear"))[1]


def test_a_table_of_several_lines_is_refused_unless_the_route_names_its_own(dem, csv):
    table = csv("line,chainage_m\nL1,1000\nl 1,2000\nL2,90000")
    with pytest.raises(vp.InputError, match="column 'line' holds 'L1', 'l 1', 'L2'"):
        read(table)
    route = gis.layer(shapely.LineString([(0, 0), (3000, 0)]), name=["L1"])
    at_m, said = read(table, line=gis.read(route, dem))
    assert (at_m, "leaves out 1 row" in said) == ([1000, 2000], True)
    with pytest.raises(vp.InputError, match="row 2: there is no line 'L1'. In the column 'line'"):
        vp.plan_network(vp.read_network(route, dem=dem, diameter=12), existing=table)


def test_columns_that_were_not_used_are_named(dem, csv, cli, tmp_path):
    gis.layer(shapely.LineString([(0, 0), (3000, 0)]), bore=[12], MAOP=[900], empty=[None]).to_file(tmp_path / "r.gpkg")
    table = csv("Tag,KP,Maker,closure\nV1,1,Acme,remote")
    said = cli("plan", tmp_path / "r.gpkg", "--dem", dem, "--diameter-field", "bore", "--existing", table, "--json")
    unused = json.loads(said.stdout)["read"]["unused_columns"]
    assert [(each["name"], each["columns"]) for each in unused] == [("r.gpkg", ["MAOP"]), ("t.csv", ["Maker"])]


@pytest.mark.parametrize(
    ("content", "expected_m"),
    [
        ("Name,Valve MP\nMLV 1,1\nMLV 2,2", [1609.344, 3218.688]),
        ("Name;Position, km\nA;1,345\nB;2,5", [1345, 2500]),
        ("name,chainage_m,notes; remarks\nA,1000,old; rusty", [1000]),
        ("name;PK\nA;PK 1+000\nB;PK 2+345", [1000, 2345]),
        ("name,Chainage\nA,K1+000\nB,K2+345.5", [1000, 2345.5]),
        ("name,Station\nA,Sta. 30+00", [914.4]),
        ("name\tLocation\nA\tMP 1.250\nB\tM.P. 2.000", [2011.68, 3218.688]),
        ('name,Chainage\nA,"km 1,000"\nB,"km 2,345"', [1000, 2345]),
        ("name;km\nA;1\nB;2,345", [1000, 2345]),
        ("km,Chainage (m)\n1,1020", [1020]),
    ],
)
def test_places_as_operators_write_them(content, expected_m, csv):
    assert read(csv(content)) == (approx(expected_m), "")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Name,Nearest MP\nMLV 2,8", "no header row"),
        ("Name;Offset, km\nA;1,345", "no header row"),
        ("name,MP\nA,MP 1+345", "row 2"),
        ("name,KP\nA,KP 1+34", "row 2"),
        ("name,KP\nA,near 2", "row 2"),
        ("name,Station (m)\nA,1500*", "row 2"),
        ("name,KP\nA,KM1+1236", "row 2"),
        ("KP,closure,closure\n1,remote,manual", "could each be closure"),
    ],
)
def test_places_that_could_be_misread_are_refused(content, message, csv):
    with pytest.raises(vp.InputError, match=message):
        read(csv(content))


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251"])
def test_headers_in_any_script_are_told_apart(encoding, tmp_path):
    (tmp_path / "v.csv").write_text("chainage_m,Привод 2024,Привод по плану 2024\n1000,manual,remote", encoding)
    for field in ("Привод 2024", "привод_2024"):
        valves, log = listed_valves(tmp_path / "v.csv", closure_field=field)
        assert valves[0].closure == "manual"
        assert any("read as cp1251" in text for text in log.warnings) == (encoding == "cp1251")


@pytest.mark.parametrize("name", ["v.gpkg", "v.gpkg:valves", "v.gdb:valves", "v.dbf"])
def test_a_table_with_no_geometry_in_a_gis_file(name, tmp_path):
    path = tmp_path / name.partition(":")[0]
    driver = {".gpkg": "GPKG", ".gdb": "OpenFileGDB", ".dbf": "ESRI Shapefile"}[path.suffix]
    pyogrio.write_dataframe(pd.DataFrame({"MP": [1.25], "name": ["Río"]}), path, layer="valves", driver=driver)
    if ":" in name:
        gis.route().to_file(path, layer="pipe", driver=driver)
    valves, log = listed_valves(tmp_path / name)
    assert ([(valve.chainage_m, valve.name) for valve in valves], log.warnings) == ([(approx(2011.68), "Río")], [])


def test_the_largest_gap_between_chainage_and_coordinates_is_given(csv):
    path = csv([["chainage_m", "lon", "lat"], [1000, 1200 / DEGREE_M, 0], [2000, 5000 / DEGREE_M, 0]])
    assert "2 valves, at most by 3.000 km in row 3" in read(path)[1]


def test_reversing_a_route_warns_of_chainages_and_of_the_flow(dem):
    line = gis.read(gis.route(), dem, reverse=True)
    assert vp.plan(line).warnings == vp.plan(line, existing=vp.plan(line).valves[["lon", "lat"]]).warnings
    assert warned(vp.plan(line, existing=valves_at(1000)), "places are mirrored")
    assert warned(vp.plan(line, flow_direction="forward"), "follows the new chainage")


def test_a_check_valve_at_an_end_is_free_in_a_network_as_in_a_plan(dem):
    existing = valves_at(0).assign(closure="check")
    whole = vp.plan_network(vp.read_network(gis.route(), dem=dem, diameter=12), existing=existing)
    assert whole.valves.price_usd[0] == vp.plan(gis.read(gis.route(), dem), existing=existing).valves.price_usd[0] == 0


def test_a_written_profile_is_read_with_the_options_that_made_it(dem, tmp_path):
    options = {"diameter_field": "size", "burial_field": "laid", "dem": dem}
    plan = vp.plan(vp.read_pipeline(gis.route().assign(size=10, laid="exposed"), **options))
    plan.write(tmp_path, report=False)
    assert vp.plan(vp.read_pipeline(tmp_path / "profile.csv", **options)).total_usd == approx(plan.total_usd)


def test_the_area_option_leaves_the_verdicts_of_a_traced_profile(csv):
    path = csv("chainage_m,elevation_m,area,exposure\n0,9,HPA,traced\n900,5,none,none\n1800,7,none,none")
    profile = vp.plan(vp.read_pipeline(path, diameter=12, area="none")).profile
    assert (profile["area"][0], list(profile.exposure)) == ("high_population", ["traced", "none", "none"])


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Status", "In service, upgrade planned"), ("Class", "Safety critical"), ("Type", "Safety shutdown valve")],
)
def test_a_standing_block_valve_is_not_lost_to_one_word(header, cell):
    assert read(valves_at(1000).assign(**{header: cell})) == ([1000], "")


def test_a_blank_beside_actuators_and_a_second_sheet_are_named(tmp_path):
    assert "--closure-field 'Actuator'" in read(valves_at(1000, 2000).assign(Actuator=["Electric", None]))[1]
    with pd.ExcelWriter(tmp_path / "v.xlsx") as book:
        valves_at(1000).assign(closing_minutes=5).to_excel(book, sheet_name="Remote", index=False)
        valves_at(2000).to_excel(book, sheet_name="Manual", index=False)
    assert "only Remote is read, and not Manual" in read(tmp_path / "v.xlsx")[1]


def test_a_line_that_is_named_only_on_the_first_row_of_its_group_is_refused(dem, csv):
    line = gis.read(gis.layer(shapely.LineString([(0, 0), (3000, 0)]), name=["L1"]), dem)
    with pytest.raises(vp.InputError, match="In row 4 it is blank"):
        read(csv("line,chainage_m\nL1,1000\nL2,1500\n,2000"), line=line)
