"""One datum shift serves the whole route, and every file on its datum."""

import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import Geod, Transformer
from pytest import approx

import valveplan as vp
from support.gis import read, warned
from valveplan._assemble.features.overlays import OverlayFile
from valveplan._assemble.pipeline import reading_of
from valveplan._geo.crs import WGS84, transform
from valveplan._read.vectors.datasets import POLYGONS


def meridian(lon, south, north, crs):
    lat = np.linspace(south, north, 50)
    return gpd.GeoSeries([shapely.LineString(np.column_stack([0 * lat + lon, lat, 300 + np.arange(50) % 2]))], crs=crs)


def test_one_datum_shift_for_the_route_and_its_overlays(tmp_path):
    """Indian 1960 has a shift of nearly 500 m from 14° N, and none south of that."""
    gpd.GeoSeries([shapely.box(105.999, 13.92, 106.001, 13.93)], crs=4131).to_file(tmp_path / "h.gpkg")
    pipeline = read(meridian(106, 13.9, 14.1, 4131), None, hca=tmp_path / "h.gpkg")
    length_m = Geod(ellps="evrst30").inv(106, 13.9, 106, 14.1)[2]
    assert (pipeline.length_m, pipeline.warnings) == (approx(length_m, abs=1), [])
    plan = vp.plan(pipeline)
    assert [plan.hcas.from_m[0], plan.hcas.to_m[0]] == approx([0.1 * length_m, 0.15 * length_m], abs=1)
    north = Transformer.from_crs(4131, 4326, always_xy=True).transform(106, 14.1)
    crs = pickle.loads(pickle.dumps(reading_of(pipeline).survey.route.crs))
    assert transform(np.array([[106, 14.1], [106, 13.9]]), crs, WGS84)[:, 0] == approx(north[0], abs=1e-5)
    plan.write(tmp_path / "out")
    assert gpd.read_file(tmp_path / "out" / "plan.gpkg", layer="valves").crs.to_epsg() == 4131


@pytest.mark.parametrize(("lon", "lat", "crs", "ellipsoid"), [(-111, 49, 4267, "clrk66"), (-72, 1, 4248, "intl")])
def test_no_false_pipe_where_two_shifts_meet(lon, lat, crs, ellipsoid):
    pipeline = read(meridian(lon, lat - 1, lat + 1, crs), None, spacing="10km")
    edges_m = reading_of(pipeline).survey.route.track.edge_m
    assert np.abs(np.diff(edges_m)).max() < 0.01
    assert pipeline.length_m == approx(Geod(ellps=ellipsoid).inv(lon, lat - 1, lon, lat + 1)[2], rel=1e-4)


@pytest.mark.parametrize(
    ("crs", "lon", "is_unknown"),
    [
        ("+proj=longlat +ellps=intl", 106, True),
        (4131, 106, True),
        (4267, 106, True),
        ("+proj=longlat +ellps=intl +towgs84=-87,-98,-121", 106, False),
        ("+proj=longlat +ellps=GRS80", 106, False),
        (4490, 106, False),
        (4267, -85, False),
    ],
)
def test_a_datum_with_no_known_shift(crs, lon, is_unknown):
    assert warned(read(meridian(lon, 13, 13.01, crs), None), "no known shift") == is_unknown


def test_valves_and_roads_take_the_routes_shift():
    """Each lies wholly south of 14° N, where by itself it would get no shift."""
    pipeline = read(meridian(106, 13.9, 14.1, 4131), None)
    valve = gpd.GeoSeries([shapely.Point(106, 13.92)], crs=4131)
    for crs in (4131, 3148):  # The second is UTM on the same datum.
        plan = vp.plan(pipeline, existing=valve.to_crs(crs), access={1000: valve.to_crs(crs)})
        assert list(plan.valves.chainage_m[plan.valves.kind == "existing"]) == approx([0.1 * pipeline.length_m], abs=1)
        assert plan.profile.site_cost_usd.min() == approx(0, abs=1)


@pytest.mark.parametrize("form", ["vector", "table"])
def test_a_raster_takes_one_shift_along_a_route_in_wgs84(form, tmp_path):
    """The ground rises 1 m for each 0.001° east, so a shift that began at 14° N would make a step of 4 m."""
    profile = {"width": 40, "height": 300, "count": 1, "dtype": "float64", "crs": "EPSG:4131"}
    with rasterio.open(
        tmp_path / "a.tif", "w", transform=rasterio.Affine(1e-3, 0, 105.98, 0, -1e-3, 14.15), **profile
    ) as file:
        file.write(np.tile(100.5 + np.arange(40), (300, 1)), 1)
    line = meridian(106, 13.9, 14.1, 4326)
    if form == "table":
        lat = np.linspace(13.9, 14.1, 201)
        line = pd.DataFrame({"chainage_m": (lat - 13.9) * 110_640, "lon": 106, "lat": lat})
    east, _ = Transformer.from_crs(4326, 4131, always_xy=True).transform(106, 14.1)
    elevation_m = reading_of(read(line, tmp_path / "a.tif")).line.elevation_m
    assert elevation_m == approx(100 + 1000 * (east - 105.98), abs=0.01)


def test_an_overlay_that_is_loaded_whole_takes_the_routes_shift():
    log = reading_of(read(meridian(106, 13.9, 14.1, 4131), None)).log
    town = gpd.GeoSeries([shapely.box(105.999, 13.92, 106.001, 13.93)], crs=4131)
    crs = OverlayFile(town, "--hca", (POLYGONS,)).loaded(log).whole.crs
    east, _ = Transformer.from_crs(4131, 4326, always_xy=True).transform(106, 14.1)
    assert transform(np.array([[106, 13.92]]), crs, WGS84)[0, 0] == approx(east, abs=1e-5)
