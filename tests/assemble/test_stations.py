"""The operator's stations, from a start station, control points and M values. Every input is synthetic."""

import random

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from pytest import approx

import valveplan as vp
from support.gis import warned
from support.stations import FOOT_M, MILE_M, as_profile, as_route, control_points, place, route
from support.tables import listed_valves
from valveplan._assemble.line.places import chainage_of
from valveplan._assemble.pipeline import reading_of

# The stations run 1 % long to 4 km, where they go back by 540 m. They then run true, and jump ahead by 1 km at 8 km.
POINTS = [(0, 50_000), (4000, 54_040), (4000, 53_500), (8000, 57_500), (8000, 58_500), (10_000, 60_500)]
TRUE = {1000: 51_010, 3000: 53_030, 5000: 54_500, 7500: 57_000, 9000: 59_500}
# Each part of the route that may be planned, with the chainage that it gives a place.
PARTS = [
    ({}, lambda x: x),
    ({"reverse": True}, lambda x: 10_000 - x),
    ({"start": place(2000), "end": place(7800)}, lambda x: x - 2000),
    ({"start": place(7800), "end": place(2000)}, lambda x: 7800 - x),
    ({"start": place(2000), "end": place(7800), "reverse": True}, lambda x: 7800 - x),
]


def survey_of(line):
    return reading_of(line).survey


def placed(line, *stations, header="Station (m)"):
    return [valve.chainage_m for valve in listed_valves(pd.DataFrame({header: stations}), line=line)[0]]


def measured(sign=1):
    return route(
        (0, 4000, lambda x: sign * (50_000 + 1.01 * x) / FOOT_M),
        (8000, 4000, lambda x: sign * (49_500 + x) / FOOT_M),
        (8000, 10_000, lambda x: sign * (50_500 + x) / FOOT_M),
    )


@pytest.mark.parametrize(
    ("start", "label", "at_1_km"),
    [
        ("112.4mi", "MP 112.4", "MP 113.021"),
        ("MP 112.4", "MP 112.4", "MP 113.021"),
        ("35.2km", "KP 35.2", "KP 36.2"),
        ("5934+72", "5934+72", "5967+53"),
        ("PK 12+345", "PK 12+345", "PK 13+345"),
        ("-0+50", "-0+50", "32+31"),
    ],
)
def test_stations_are_written_as_the_user_wrote_them(start, label, at_1_km):
    survey = survey_of(as_profile(start_station=start))
    assert (survey.stationing.label(0), survey.place(1000)) == (label, f"1.000 km ({at_1_km})")
    assert chainage_of(at_1_km, survey, "--at") == approx(1000, abs=0.8)


def test_a_valve_list_that_starts_at_a_milepost():
    with pytest.raises(vp.InputError, match="off the line.*--start-station"):
        placed(as_route(), 113.4, header="Milepost")
    assert placed(as_route(start_station="112.4mi"), 113.4, 115.4, header="Milepost") == approx([MILE_M, 3 * MILE_M])
    assert placed(as_route(start_station="112.4mi", reverse=True), 113.4, header="MP") == approx([10_000 - MILE_M])
    assert placed(as_route(start_station="112.4mi", start=place(10_000)), 113.4, header="MP") == approx([MILE_M])
    assert placed(as_route(start_station="112.4mi"), 700, header="chainage_m") == [700]
    assert placed(as_route(start_station="112.4mi"), 118.61, header="MP") == approx([10_000])  # It is MP 118.614.
    with pytest.raises(vp.InputError, match="row 2: the valve at MP 119.0 is off the line.*MP 112.4 to MP 118.614"):
        placed(as_route(start_station="112.4mi"), 119, header="MP")


def test_a_place_without_stations_is_a_chainage():
    assert chainage_of("2km", survey_of(as_profile()), "--at") == 2000
    with pytest.raises(vp.InputError, match="--at 12km is off the line"):
        chainage_of("12km", survey_of(as_profile()), "--at")


@pytest.mark.parametrize("sign", [1, -1], ids=["rising", "falling"])
@pytest.mark.parametrize(("options", "chainage"), PARTS)
@pytest.mark.parametrize("source", ["points", "measures"])
def test_stations_stay_on_the_ground_whatever_part_is_planned(source, options, chainage, sign):
    if source == "points":
        line = as_route(stations=control_points(*((x, sign * s) for x, s in POINTS)), **options)
    else:
        line = as_route(measured(sign), measure_unit="ft", **options)
    expected = [chainage(x) for x in TRUE if 0 <= chainage(x) <= line.length_m]
    assert placed(line, *(sign * s for s in TRUE.values())) == approx(expected, abs=1e-3)
    assert line.warnings == []


def test_a_stretch_of_a_profile_table_keeps_the_control_points_beyond_it():
    line = as_profile(stations=control_points(*POINTS), start=place(2000), end=place(7800))
    assert placed(line, 53_030, 57_000) == approx([3000, 7500])


def test_a_branch_neither_hides_the_outer_points_nor_lends_its_measures():
    branch = gpd.GeoDataFrame(
        geometry=[shapely.from_wkt(f"LINESTRING ZM ({place(3000)[0]} 0 9 0, 0.03 0.03 9 9999)")], crs=4326
    )
    layer, ends = pd.concat([measured(), branch], ignore_index=True), {"start": place(2000), "end": place(7800)}
    for options in ({"stations": control_points(*POINTS)}, {"measure_unit": "ft"}):
        assert placed(as_route(layer, **options, **ends), 53_030, 57_000) == approx([1000, 5500], abs=1e-3)


@pytest.mark.parametrize("name", ["r.shp", "r.gpkg", "r.gdb"])
def test_measures_are_read_from_files(name, tmp_path):
    layer = pd.concat([measured().assign(name="ours"), route((0, 10_000, lambda x: x), name=["theirs"])])
    wkb = shapely.to_wkb(layer.geometry.to_numpy(), flavor="iso", output_dimension=4)
    driver = {"shp": "ESRI Shapefile", "gpkg": "GPKG", "gdb": "OpenFileGDB"}[name[2:]]
    fields = [layer.name.to_numpy(object)]
    kind = {"geometry_type": "Measured 3D LineString", "crs": "EPSG:4326", "driver": driver}
    pyogrio.raw.write(str(tmp_path / name), wkb, fields, ["name"], **kind)
    line = as_route(tmp_path / name, measure_unit="ft", where="name = 'ours'")
    assert placed(line, *TRUE.values()) == approx(list(TRUE), abs=0.01)
    with pytest.raises(vp.InputError, match="two features with different M values"):
        as_route(tmp_path / name, measure_unit="ft")


def test_a_station_that_occurs_twice_or_never_needs_settling():
    line = as_route(stations=control_points(*POINTS))
    with pytest.raises(vp.InputError, match="row 2: the station KP 53.838 is ambiguous.*3.800 km and 4.338 km"):
        placed(line, 53_838)
    with pytest.raises(vp.InputError, match="row 3: the station KP 58.0 is not on the line.*gap"):
        placed(line, 51_000, 58_000)
    assert placed(line, "53838 BK", "53838 AH", 57_500, 58_500) == approx([3800, 4338, 8000, 8000])
    valves, log = listed_valves(control_points((3810, 53_838), (4330, 53_838)), line=line)
    assert ([valve.chainage_m for valve in valves], log.warnings) == (approx([3800, 4338]), [])


@pytest.mark.parametrize("seed", range(12))
def test_control_points_in_any_order_give_the_same_stations(seed):
    rng, points = random.Random(seed), list(POINTS)
    points = [points[::-1], sorted(points, key=lambda pair: pair[1]), rng.sample(points * 2, 12)][min(seed, 2)]
    assert placed(as_profile(stations=control_points(*points)), *TRUE.values()) == approx(list(TRUE))


@pytest.mark.parametrize(
    "content",
    [
        "chainage_m,KP\n0,50\n4000,54.04\n4000,53.5\n8000,57.5",
        "Chainage (m);Station\n0;50+000\n4000;53+500 AH\n4000;54+040 BK\n8000;57+500",
        "chainage_m,Station (m),Ahead station (m)\n0,50000,\n4000,54040,53500\n8000,57500,",
        "chainage_m,Back KP,Ahead KP\n0,,50\n4000,54.04,53.5\n8000,57.5,",
        "chainage_m,KP,status\n0,50,active\n2000,99,retired\n4000,54.04,\n4000,53.5,",
    ],
)
def test_forms_of_a_table_of_control_points(content, csv):
    assert placed(as_profile(stations=csv(content)), 51_010, 54_500, 58_000) == approx([1000, 5000, 8500])


def test_a_layer_of_control_points(tmp_path):
    table = control_points((0, 10), (10_000, 16.25), header="MILEPOST")
    gpd.GeoDataFrame(table[["MILEPOST"]], geometry=gpd.points_from_xy(table.lon, table.lat), crs=4326).to_file(
        tmp_path / "p.shp"
    )
    assert survey_of(as_route(stations=tmp_path / "p.shp")).stationing.label(4000) == "MP 12.5"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "chainage_m,KP\n0,50\n3000,53\n4000,52.5\n9000,59",
            "t.csv, rows 3 and 4: .* KP 53.0 to KP 52.5, so they turn back",
        ),
        ("chainage_m,KP\n0,50\n0,51\n0,52", "rows 2, 3 and 4: one place has the stations"),
        ("chainage_m,KP\n0,50\n3000,50\n9000,59", "rows 2 and 3: the stations go from KP 50.0 to KP 50.0"),
        ("chainage_m,MP\n0,50\n9000,59", "advance 1.61 times as fast"),
        ("chainage_m,KP\n0,50\n9000,", "row 3: KP is blank"),
        ("name,KP\nA,50", "row 2: the control point has no place"),
        ("chainage_m,name\n0,A", "no station_m column"),
        ("lon,lat,KP\n0.04,0.01,50", "row 2: the control point is 1,106 m from the route"),
    ],
)
def test_bad_control_points_are_refused(content, message, csv):
    with pytest.raises(vp.InputError, match=message):
        as_profile(stations=csv(content))


def test_odd_control_points_are_warned_of(csv):
    assert warned(as_profile(stations=csv("chainage_m,KP\n0,50\n3000,53\n4000,55\n9000,59")), "rows 3 and 4")
    assert warned(as_route(stations=control_points((0, 0), (12_000, 12_000))), "1 control point off the line")
    assert warned(as_route(stations=csv("chainage_m,KP\n0,50"), reverse=True), "places are mirrored")


@pytest.mark.parametrize(
    ("layer", "options", "message"),
    [
        (None, {"measure_unit": "m"}, "the route has none"),
        (route((0, 10_000, lambda x: x)), {"measure_unit": "ft"}, "advance 0.305 times.*--measure-unit"),
        (route((0, 10_000, lambda x: abs(x - 3000))), {"measure_unit": "m"}, "turn back at"),
        (None, {"measure_unit": "m", "start_station": 0}, "only one of"),
        (None, {"start_station": "soon"}, "such as 112.4mi"),
    ],
)
def test_bad_stationing_is_refused(layer, options, message):
    with pytest.raises(vp.InputError, match=message):
        as_route(layer, **options)


@pytest.mark.parametrize("missing", [np.nan, 0.0, -1e39])
def test_missing_measures_are_interpolated(missing):
    layer = route((0, 10_000, lambda x: 7000 + 1.02 * x if x % 5000 == 0 else missing))
    assert placed(as_route(layer, measure_unit="m"), 9550) == approx([2500])
