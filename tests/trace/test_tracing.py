"""Spill paths on synthetic ground with known answers."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from pytest import approx
from shapely import Point, box

import valveplan as vp
from support import gis, terrain
from support.gis import layer, warned
from support.terrain import TOWN, WEST, trace, two_valleys, verdicts, wet


@pytest.fixture(scope="module")
def valleys(tmp_path_factory):
    return terrain.dem(tmp_path_factory.mktemp("valleys"))


def paths(pipeline):
    return pipeline._reading.survey.paths


def ends(pipeline):
    """Of each path, in local metres."""
    plane = pipeline._reading.survey.route.track.plane
    lonlat = plane.inverse(shapely.get_coordinates(shapely.get_point(paths(pipeline).lines, -1)))
    return np.column_stack(gis.TO_LONLAT.transform(*lonlat.T, direction="INVERSE")) - gis.ORIGIN


def southward(x, y):
    return 300 + 0.05 * y


@pytest.mark.parametrize("degrees", range(0, 360, 45))
def test_oil_runs_straight_down_a_tilted_plane(degrees, tmp_path):
    bearings = np.radians(np.arange(0, 360, 45))
    east, north = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    dem = terrain.dem(tmp_path, lambda x, y: 500 - 0.05 * (east * x + north * y), bounds=(-2400, -2400, 2400, 2400))
    ring = [Point(1500 * np.cos(to), 1500 * np.sin(to)).buffer(200) for to in bearings]
    towns = layer(*ring, name=[str(to) for to in range(0, 360, 45)])
    pipeline = trace(dem, towns, [(15, 15), (75, 15)], overland_limit="2km")
    assert list(vp.plan(pipeline).hcas.name) == [str(degrees)]
    assert ends(pipeline)[0] == approx([15 + 2000 * east, 15 + 2000 * north], abs=2)
    assert (verdicts(pipeline), wet(pipeline)) == ("t", [])


def test_only_the_valley_with_the_town_could_affect_it(valleys):
    pipeline = trace(valleys)
    assert verdicts(pipeline) == WEST
    assert list(gis.nodes(pipeline)["area"][:-1]) == ["high_population"] * 31 + ["none"] * 29
    # The streams pass x = 1515 and 4575, so the nodes at 1300 to 1800 and at 4300 to 4800 are within 300 m.
    assert wet(pipeline) == [*range(12, 19), *range(42, 49)]
    assert paths(pipeline).overland_m[[0, 10]] == approx([1515, 515], abs=1)
    assert paths(pipeline).length_m - paths(pipeline).overland_m == approx(3240)
    assert not warned(pipeline, "nowhere meets")


def test_a_town_upstream_is_safe_and_no_cause_for_a_warning(valleys):
    pipeline = trace(valleys, box(1200, 300, 1800, 900))
    assert verdicts(pipeline) == "n" * 60
    assert not warned(pipeline, "nowhere meets")
    assert warned(trace(valleys, box(50_000, 0, 51_000, 900)), "nowhere meets")


def test_how_far_oil_runs(valleys):
    """The town starts 2,715 m down the stream."""
    assert verdicts(trace(valleys, stream_speed=0.75, response_hours=1)) == "n" * 60
    assert verdicts(trace(valleys, stream_speed=0.76, response_hours=1)) == WEST
    assert verdicts(trace(valleys, stream_speed=0.5, response_hours=1, hca_buffer=930)) == WEST
    # Only the nodes at 1100 to 2000 are within 500 m of the stream.
    assert verdicts(trace(valleys, overland_limit=500)) == "n" * 10 + "t" * 11 + "n" * 39
    assert wet(trace(valleys, water_distance=100)) == [14, 15, 16, 44, 45, 46]


def test_a_segment_takes_the_first_area_that_it_could_affect(valleys):
    hcas = {
        "other_populated": layer(TOWN),
        "high_population": layer(box(450, -50, 550, 50)),  # Oil from the west runs through it.
        "other_hca": layer(box(2020, -50, 2080, 50), box(5520, -50, 5580, 50)),
        "none": layer(box(4000, -3300, 5000, -2700)),
    }
    nodes = gis.nodes(trace(valleys, hcas))[:-1]
    areas = ["high_population"] * 6 + ["other_populated"] * 25 + ["none"] * 24 + ["other_hca"] * 5
    assert list(nodes["area"]) == areas
    assert list(np.flatnonzero(nodes.exposure == "direct")) == [4, 5, 20, 55]


def test_a_pit_fills_and_overflows(tmp_path):
    dem = terrain.dem(tmp_path, lambda x, y: two_valleys(x, y) - 40 * (np.hypot(x - 1515, y + 1200) < 150))
    assert verdicts(trace(dem)) == WEST


def test_a_void_is_crossed_and_one_that_reaches_the_edge_is_not(tmp_path):
    def holed(west):
        return lambda x, y: np.where((x > west) & (x < 1700) & (abs(y + 1200) < 100), -9999, two_valleys(x, y))

    assert verdicts(trace(terrain.dem(tmp_path, holed(1300), nodata=-9999))) == WEST
    assert verdicts(trace(terrain.dem(tmp_path, holed(-9000), "open.tif", nodata=-9999))) == WEST.replace("t", "u")


@pytest.mark.parametrize("sea", [0, -9999])
def test_a_path_ends_at_the_coast(sea, tmp_path):
    dem = terrain.dem(tmp_path, lambda x, y: np.where(y < -210, sea, 20 + 0.05 * y), nodata=-9999)
    island, water = box(0, -900, 6000, -600), {"water": layer(box(-9000, -9000, 9000, -200))} if sea else {}
    pipeline = trace(dem, island, **water)
    assert (verdicts(pipeline), wet(pipeline)) == ("n" * 60, list(range(60)))
    assert ends(pipeline)[:, 1] == approx(-225, abs=0.1)
    if sea:
        assert verdicts(trace(dem, island)) == "u" * 60


def test_a_terrace_at_0_m_inland_is_no_sea_and_is_crossed_the_short_way(tmp_path):
    def ground(x, y):
        return np.where((abs(y + 600) < 30) & (abs(x - 3000) < 4000), 0, 0.05 * (y + 600))

    assert verdicts(trace(terrain.dem(tmp_path, ground), box(-1500, -900, 7500, -700))) == "t" * 60


def test_a_river_that_leaves_the_dem_does_not_end_there(valleys):
    river = layer(box(4500, -9000, 4650, 1000))
    assert verdicts(trace(valleys, water=river, response_hours=6)) == WEST.replace("n", "u")


def test_a_water_line_takes_the_path_through_a_road_bank(tmp_path):
    def banked(x, y):
        """The bank stands 8 m high and ends at x = 2100, where ponded oil would go round it and miss the town."""
        ground = 300 + 0.01 * y + 0.005 * np.abs(x - 1515)
        return ground + 8 * ((abs(y + 1000) < 45) & (x < 2100) & (x > 0))

    dem, town, route = terrain.dem(tmp_path, banked), box(1450, -1200, 1580, -1100), [(1415, 15), (1615, 15)]
    assert set(verdicts(trace(dem, town, route))) == {"n"}
    culvert = layer([(1515, -800), (1515, -2500)])
    assert set(verdicts(trace(dem, town, route, water=culvert))) == {"t"}


def test_a_path_that_leaves_the_dem_is_unknown_and_does_not_creep_along_its_edge(tmp_path):
    dem = terrain.dem(tmp_path, lambda x, y: southward(x, y) - 0.01 * x, bounds=(-300, -900, 20_100, 300))
    pipeline = trace(dem, box(950, -500, 1950, -400))
    assert verdicts(pipeline) == "u" * 9 + "t" * 11 + "u" * 40
    assert paths(pipeline).cut.all()
    (warning,) = (each for each in pipeline.warnings if "unknown" in each)
    assert "4.850 km of pipe" in warning
    assert "from 0.000 km to 0.900 km; from 2.000 km to 5.950 km" in warning
    south = float(warning.split("latitude ")[1].split()[0])
    assert gis.lonlat(0, -900 - 3240)[1] > south > gis.lonlat(0, -7000)[1]


def test_a_route_may_start_on_the_edge_of_the_dem(tmp_path):
    assert (
        verdicts(trace(terrain.dem(tmp_path, bounds=(-30, -4500, 7500, 1500)), route=[(-15, 15), (900, 15)]))
        == "t" * 10
    )


def tiles(folder):
    for name, (west, east) in {"a.tif": (-1500, 1500), "b.tif": (1500, 7500)}.items():
        terrain.dem(folder, name="n" + name, bounds=(west, -1200, east, 1500))
        terrain.dem(folder, name="s" + name, bounds=(west, -4500, east, -1200))
    return folder


def mixed(folder):
    terrain.dem(folder, name="a.tif", bounds=(-1500, -1200, 7500, 1500))
    terrain.dem(folder, name="b.tif", bounds=(-1500, -4500, 7500, -1000), crs="EPSG:4269", cell=1 / 2400)
    return folder


def in_feet(folder):
    def feet(x, y):
        return two_valleys(x, y) / 0.3048

    return terrain.dem(folder, feet, crs="EPSG:3437", cell=100, edit=lambda file: file.set_band_unit(1, "ft"))


def lidar_strip(folder):
    terrain.dem(folder, name="wide.tif", cell=60)
    terrain.dem(folder, name="lidar1.tif", bounds=(-100, -200, 2002, 200), cell=2)
    terrain.dem(folder, name="lidar2.tif", bounds=(2002, -200, 6100, 200), cell=2)
    return folder


def lonlat(folder):
    return terrain.dem(folder, crs="EPSG:4326", cell=1 / 3600)


@pytest.mark.parametrize("write", [tiles, mixed, in_feet, lidar_strip, lonlat])
def test_the_same_ground_in_another_form(write, tmp_path):
    pipeline = trace(write(tmp_path))
    assert verdicts(pipeline) == WEST
    assert paths(pipeline).overland_m[[0, 10]] == approx([1515, 515], abs=45)
    assert {file.path for file in pipeline._reading.log.files} == set(tmp_path.glob("*.tif"))


@pytest.mark.parametrize("cell", [0.0005, 0.0004])
def test_across_the_antimeridian(cell, tmp_path):
    """The ground falls to the east, and the two tiles share a lattice or do not."""
    for name, west, size in (("west.tif", 179.96, 0.0005), ("east.tif", -180, cell)):
        count, transform = round(0.04 / size), rasterio.Affine(size, 0, west, 0, -size, 0.02)
        lon = west % 360 + size * (np.arange(count) + 0.5)
        with rasterio.open(tmp_path / name, "w", "GTiff", count, count, 1, "EPSG:4326", transform, "float32") as file:
            file.write(np.tile(500 - 5000 * (lon - 180), (count, 1)), 1)
    route = gpd.GeoSeries([shapely.LineString([(179.99, 0.0002), (179.99, 0.0042)])], crs=4326)
    town = gpd.GeoSeries([box(-179.99, -0.01, -179.98, 0.0015)], crs=4326)
    assert verdicts(gis.read(route, tmp_path, hca=town, trace=True, overland_limit=3000)) == "ttnnn"


def test_a_missing_tile_is_not_filled_in(tmp_path):
    for name, bounds in enumerate([(-1500, -900, 7500, 1500), (-1500, -4500, 7500, -1500)]):
        terrain.dem(tmp_path, name=f"row{name}.tif", bounds=bounds)
    for name, bounds in enumerate([(-1500, -1500, 900, -900), (2100, -1500, 7500, -900)]):
        terrain.dem(tmp_path, name=f"side{name}.tif", bounds=bounds)
    assert verdicts(trace(tmp_path)) == WEST.replace("t", "u")


def test_a_long_run_goes_on_from_window_to_window(tmp_path):
    dem = terrain.dem(tmp_path, lambda x, y: two_valleys(x, y) + 400, bounds=(-1500, -72_000, 7500, 1500), cell=90)
    water = layer([(4575, -50_000), (4575, -52_000)])
    shares = []
    pipeline = trace(dem, box(1200, -61_000, 1800, -60_000), response_hours=36, water=water, progress=shares.append)
    assert verdicts(pipeline) == WEST
    assert ends(pipeline)[:, 1] == approx(15 - 64_800, abs=100)
    assert shapely.length(paths(pipeline).lines) == approx(paths(pipeline).length_m, rel=1e-3)
    assert (shares[0], shares[-1], len(shares) > 3) == (0, 1, True)
