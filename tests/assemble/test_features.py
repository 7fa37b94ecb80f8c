"""Polygons, crossings and points, over a straight route on which chainage is nearly x."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from pytest import approx
from shapely import Point, Polygon, box

import valveplan as vp
from support import gis
from support.gis import layer, read, warned

STRAIGHT = [(0, 0), (5000, 0)]


def marked(dem, hca, route=STRAIGHT, **options):
    areas = gis.nodes(read(layer(route), dem, hca=hca, **options))["area"][:-1]
    return list(np.flatnonzero(areas != "none"))


@pytest.mark.parametrize(
    ("shape", "segments"),
    [
        (Polygon([(1050, -100), (1450, 300), (1450, -100), (1050, 300)]), [10, 11, 13, 14]),  # A bow tie.
        (box(1050, -500, 1650, 500) - box(1150, -50, 1550, 50), [10, 11, 15, 16]),
        (shapely.MultiPolygon([box(110, -5, 120, 5), box(4010, -5, 4020, 5)]), [1, 40]),
        (shapely.MultiPolygon([box(1050, -50, 1450, 50), box(1150, -60, 1550, 60)]), [10, 11, 12, 13, 14, 15]),
        (shapely.GeometryCollection([Point(3000, 0), shapely.MultiPolygon([box(210, -5, 220, 5)])]), [2]),
    ],
)
def test_awkward_polygons(shape, segments, dem, tmp_path):
    layer(shape, None).to_file(tmp_path / "hca.gpkg")
    assert marked(dem, tmp_path / "hca.gpkg") == segments


def test_a_polygon_that_only_a_bend_enters(dem):
    bent = [(0, 0), (1010, 0), (1020, 30), (1030, 0), (3000, 0)]
    assert marked(dem, layer(box(1000, 25, 1040, 60)), bent) == [10]


def test_a_polygons_long_edges_are_straight_in_its_own_crs(dem):
    lon, lat = gis.lonlat(2550, 0)
    # Along this route latitude rises with x. A chord between the box's far corners would miss by kilometres.
    assert marked(dem, gpd.GeoSeries([box(lon - 3, lat, lon + 3, lat + 1)], crs=4326)) == list(range(25, 50))
    assert marked(dem, gpd.GeoSeries([box(-180, lat, 180, 90)], crs=4326)) == list(range(25, 50))


def test_a_national_layer_is_filtered_as_it_is_read(dem, tmp_path, monkeypatch):
    x, y = np.meshgrid(np.arange(-50, 50) * 4000.0, np.arange(-50, 50) * 4000.0)
    layer(*box(x.ravel() + 10, y.ravel() - 5, x.ravel() + 20, y.ravel() + 5)).to_file(tmp_path / "all.gpkg")
    sizes, real = [], pyogrio.read_dataframe
    monkeypatch.setattr(
        pyogrio, "read_dataframe", lambda *a, **k: (frame := real(*a, **k), sizes.append(len(frame)))[0]
    )
    assert marked(dem, tmp_path / "all.gpkg") == [0, 40]
    assert sizes == [2]


def test_a_layer_that_misses_the_route(dem, tmp_path):
    layer(box(1000, 7000, 2000, 8000), box(0, -50_000, 10, -40_000)).to_file(tmp_path / "far.shp")
    assert warned(read(layer(STRAIGHT), dem, hca=tmp_path / "far.shp"), "nearest feature is 6.999 km away")
    swapped = shapely.transform(layer(box(0, -500, 900, 500)).to_crs(4326).geometry.values, lambda xy: xy[:, ::-1])
    with pytest.raises(vp.InputError, match="swapped"):
        read(layer(STRAIGHT), dem, hca=gpd.GeoSeries(swapped, crs=4326))


def test_points_and_lines_need_a_buffer_which_is_in_ground_metres(dem):
    well = layer(Point(2000, 300)).to_crs(3857)  # Whose own metres are 28 % short here.
    with pytest.raises(vp.InputError, match="--hca-buffer"):
        marked(dem, well)
    assert marked(dem, well, hca_buffer=340) == [18, 19, 20, 21]  # 160 m to each side.
    assert marked(dem, layer([(1050, -900), (1050, 900)]), hca_buffer="100m") == [9, 10, 11]


def test_area_values_and_overlaps(dem, tmp_path):
    shapes = (box(50, -9, 350, 9), box(250, -9, 450, 9), box(420, -9, 550, 9))
    hcas = layer(*shapes, Kind=["opa", " High Population Area", "Drinking water"])
    areas = gis.nodes(read(layer(STRAIGHT), dem, hca=hcas, hca_field="KIND"))["area"]
    assert list(areas[:7]) == [*["other_populated"] * 2, *["high_population"] * 3, "other_hca", "none"]
    with pytest.raises(vp.InputError, match="unknown area 'rural', 'urban'"):
        read(layer(STRAIGHT), dem, hca=hcas.assign(Kind=["urban", "rural", "HPA"]), hca_field="Kind")
    hcas.to_file(tmp_path / "a=b.gpkg")
    areas = gis.nodes(read(layer(STRAIGHT), dem, hca=f"OPA={tmp_path / 'a=b.gpkg'}", area="other_hca"))["area"]
    assert list(areas[5:7]) == ["other_populated", "other_hca"]


def test_a_crossing_gets_a_valve_on_each_side(dem):
    rivers = layer([(1234, -500), (1234, 500)], box(3020, -500, 3380, 500))
    plan = vp.plan(read(layer(STRAIGHT), dem), crossings=rivers, crossing_distance=90, valve_cost=1e9)
    assert plan.valve_chainage_m[1:-1] == [1200, 1300, 3000, 3400]


def test_a_valve_is_projected_within_100_m_and_refused_beyond(dem):
    line = read(layer(STRAIGHT), dem)
    assert vp.evaluate(line, layer(Point(1250, 95)).to_crs(4326)).valve_chainage_m[1] == approx(1250, abs=0.2)
    by_table = pd.DataFrame([gis.lonlat(1250, 95)], columns=["Longitude", "Latitude"])
    assert vp.evaluate(line, by_table).valve_chainage_m[1] == approx(1250, abs=0.2)
    with pytest.raises(vp.InputError, match="130 m from the route"):
        vp.evaluate(line, layer(Point(1250, 130)))


def test_a_valve_near_two_passes(dem):
    line = read(layer([(0, 0), (3000, 0), (3000, 60), (1000, 60)]), dem)
    with pytest.raises(vp.InputError, match="2.000 km and 4.060 km.*chainage_m"):
        vp.evaluate(line, layer(Point(2000, 20)))
    assert vp.evaluate(line, layer(Point(2000, 20), chainage_m=[4100])).valve_chainage_m[1] == approx(4060, abs=0.5)


def test_a_valve_moved_on_the_map_stands_where_it_was_moved_to(dem):
    moved = layer(Point(2550, 0), chainage_m=[1000.0])
    assert vp.evaluate(read(layer(STRAIGHT), dem), moved).valve_chainage_m[1] == approx(2550, abs=0.5)


def test_one_file_holds_the_route_and_its_valves(tmp_path, dem):
    path = tmp_path / "both.geojson"
    gis.layer([(0, 0), (4000, 0)], shapely.Point(1550, 5), name=["Main", "BV-1"]).to_crs(4326).to_file(path)
    plan = vp.plan(gis.read(path, dem), existing=path)
    (existing,) = plan.valves[plan.valves.kind == "existing"].itertuples()
    assert (existing.name, existing.chainage_m) == ("BV-1", approx(gis.ground_length_m([(0, 0), (1550, 0)]), abs=0.1))
    assert gis.warned(plan, "only its points are taken as valves, and not 1 other feature")
    with pytest.raises(vp.InputError, match="holds lines. For --existing, give points"):
        vp.plan(gis.read(path, dem), existing=gis.route())


def test_a_valve_with_no_point_is_named_once(tmp_path, clean):
    valves = gis.layer(shapely.Point(2000, 300), None)
    valves.to_file(tmp_path / "v.gpkg")
    for source in (valves, tmp_path / "v.gpkg"):
        (warning,) = (each for each in vp.plan(clean, existing=source).warnings if "left out" in each)
        assert "1 feature with no geometry" in warning


@pytest.mark.parametrize("form", ["points", "table"])
def test_valves_on_pipe_that_is_not_planned_are_left_out(form, dem):
    pipeline = read(layer(STRAIGHT, [(2000, 0), (2000, 1500)]), dem, start=gis.lonlat(0, 0), end=gis.lonlat(4000, 0))

    def plan(*places):
        fields = {"name": list("abc")[: len(places)]}
        lon, lat = zip(*(gis.lonlat(*place) for place in places), strict=True)
        table = pd.DataFrame({"lon": lon, "lat": lat, **fields})
        return vp.plan(pipeline, existing=table if form == "table" else layer(*map(Point, places), **fields))

    result = plan((2000, 900), (1000, 0), (4500, 0))
    assert list(result.valves.name[result.valves.kind == "existing"]) == ["b"]
    assert warned(result, "not planned: 2 valves")
    assert [result.summary["read"]["features"][-1][count] for count in ("used", "left_out")] == [1, 2]
    assert warned(plan((2000, 900)), "not planned: 1 valve")
    with pytest.raises(vp.InputError, match="900 m from the route"):
        plan((3000, 900))
