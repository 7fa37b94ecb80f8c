import tracemalloc
import zipfile

import numpy as np
import pytest
import rasterio
from pytest import approx

import valveplan as vp
from support import gis
from support.gis import assert_same_plan, layer, read, slope, warned, write_dem

WEST, EAST = (-990, -990, 3000, 3000), (3000, -990, 7020, 3000)


def assert_on_the_slope(pipeline, tolerance_m=1e-3):
    nodes = gis.nodes(pipeline)
    expected = slope(nodes.geometry.x - gis.ORIGIN[0], nodes.geometry.y - gis.ORIGIN[1])
    assert list(nodes.elevation_m) == approx(list(expected), abs=tolerance_m)


def holed(value, from_x=2100, to_x=2700):
    return lambda x, y: np.where((x > from_x) & (x < to_x), value, slope(x, y))


def vrt(path, *tiles):
    """Of the two halves, by name and first column."""
    sources = "".join(
        f'<SimpleSource><SourceFilename relativeToVRT="1">{name}</SourceFilename><SourceBand>1</SourceBand>'
        f'<SrcRect xOff="0" yOff="0" xSize="{width}" ySize="133"/>'
        f'<DstRect xOff="{first}" yOff="0" xSize="{width}" ySize="133"/></SimpleSource>'
        for name, first, width in tiles
    )
    path.write_text(
        f'<VRTDataset rasterXSize="267" rasterYSize="133"><SRS>{gis.UTM}</SRS>'
        "<GeoTransform>299010, 30, 0, 4903000, 0, -30</GeoTransform>"
        f'<VRTRasterBand dataType="Float64" band="1">{sources}</VRTRasterBand></VRTDataset>'
    )
    return path


@pytest.mark.parametrize("convention", ["Area", "Point"])
def test_values_belong_to_cell_centres(convention, tmp_path):
    dem = write_dem(tmp_path / "dem.tif", slope, edit=lambda file: file.update_tags(AREA_OR_POINT=convention))
    assert_on_the_slope(read(gis.route(), dem))


def test_tiles_an_ascii_grid_and_a_vrt_give_the_same_plan(tmp_path, clean):
    (tmp_path / "tiles").mkdir()
    tiles = [write_dem(tmp_path / "tiles" / name, bounds=box) for name, box in (("w.tif", WEST), ("e.TIF", EAST))]
    (tmp_path / "tiles" / "readme.txt").write_text("Not a raster")
    grid = write_dem(tmp_path / "dem.asc", driver="AAIGrid")
    mosaic = vrt(tmp_path / "dem.vrt", ("tiles/w.tif", 0, 133), ("tiles/e.TIF", 133, 134))
    for dem in (tiles, tmp_path / "tiles", grid, mosaic):
        assert_same_plan(read(gis.route(), dem, hca=gis.town()), clean, tolerance=1e-9)


def test_interpolation_runs_across_tile_edges(tmp_path):
    corners = [(x0, y0, x1, y1) for x0, x1 in ((-990, 3000), (3000, 7020)) for y0, y1 in ((-990, 1500), (1500, 3000))]
    tiles = [write_dem(tmp_path / f"{k}.tif", slope, box) for k, box in enumerate(corners)]
    assert_on_the_slope(read(gis.route(), tiles, spacing=5))  # The route passes where all four meet.


def test_overlapping_tiles_in_different_crss(tmp_path):
    west = write_dem(tmp_path / "w.tif", slope, WEST)
    east = write_dem(tmp_path / "e.tif", slope, (2500, -990, 7020, 3000), cell=0.0004, crs="EPSG:4326")
    assert_on_the_slope(read(gis.route(), [east, west], spacing=10), 2e-3)


def test_the_finest_raster_wins_and_its_voids_fall_to_the_next(tmp_path):
    coarse = write_dem(tmp_path / "coarse.tif", lambda x, y: slope(x, y) + 50 * (x < 1000), cell=90)
    fine = write_dem(tmp_path / "fine.tif", holed(np.nan, 2100, 4500))
    pipeline = read(gis.route(), [coarse, fine])
    assert_on_the_slope(pipeline)
    assert pipeline.warnings == []


@pytest.mark.parametrize("zipped", [False, True])
def test_srtm_tiles(zipped, tmp_path):
    path = tmp_path / "N44W072.hgt"
    np.add.outer(np.arange(1201), 2 * np.arange(1201)).astype(">i2").tofile(path)  # Row 0 is at 45 N exactly.
    if zipped:
        with zipfile.ZipFile(tmp_path / "N44W072.SRTMGL3.hgt.zip", "w") as archive:
            archive.write(path, path.name)
        path.unlink()
    nodes = gis.nodes(read(gis.route(), tmp_path))
    assert list(nodes.elevation_m) == approx(list(1200 * (45 - nodes.lat) + 2400 * (nodes.lon + 72)), abs=1e-3)


def test_a_raster_far_larger_than_memory_is_read_by_window(tmp_path):
    size, transform = 400_000, rasterio.Affine(1, 0, 200_000, 0, -1, 5_000_000)  # 640 GB as float32.
    profile = {"dtype": "float32", "tiled": True, "blockxsize": 1024, "blockysize": 1024, "sparse_ok": True}
    with rasterio.open(tmp_path / "vast.tif", "w", "GTiff", size, size, 1, gis.UTM, transform, **profile) as file:
        file.write(np.full((100, 2200), 77, "float32"), 1, window=rasterio.windows.Window(99_900, 99_950, 2200, 100))
    tracemalloc.start()
    pipeline = read(layer([(0, 0), (2000, 0)]), tmp_path / "vast.tif")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
    assert set(gis.nodes(pipeline).elevation_m) == {77}


def test_scale_offset_and_declared_feet(tmp_path):
    def packed(file):
        file.scales, file.offsets = (0.001,), (200,)

    def feet(file):
        file.units = ("ft",)

    assert_on_the_slope(
        read(gis.route(), write_dem(tmp_path / "a.tif", lambda x, y: (slope(x, y) - 200) * 1000, edit=packed))
    )
    assert_on_the_slope(read(gis.route(), write_dem(tmp_path / "b.tif", lambda x, y: slope(x, y) / 0.3048, edit=feet)))
    compound = write_dem(tmp_path / "c.tif", lambda x, y: slope(x, y) * 3937 / 1200, crs="EPSG:32619+6360")
    assert_on_the_slope(read(gis.route(), compound))


def test_a_crs_in_feet_with_no_vertical_unit(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", lambda x, y: slope(x, y) / 0.3048, cell=100, crs="EPSG:3437")
    with pytest.raises(vp.InputError, match="dem.tif has a CRS in US survey foot.*--dem-unit"):
        read(gis.route(), dem)
    assert_on_the_slope(read(gis.route(), dem, dem_unit="ft"), 2e-3)


@pytest.mark.parametrize(
    ("value", "declared"), [(1234, 1234), (np.nan, None), (-9999, None), (-32768, None), (-3.4e38, None)]
)
def test_a_short_void_is_bridged_and_never_blended_in(value, declared, tmp_path):
    dem = write_dem(tmp_path / "dem.tif", holed(value), dtype="float32", nodata=declared)
    pipeline = read(layer([(0, 0), (5000, 0)]), dem, spacing=20)
    assert_on_the_slope(pipeline, 2e-3)
    assert warned(pipeline, "voids, bridged by straight lines along the profile: from 2.100 km to 2.700 km")


def test_a_mask_band_marks_voids(tmp_path):
    def mask(file):
        file.write_mask(np.tile((np.arange(file.width) < 103) | (np.arange(file.width) >= 123), (file.height, 1)))

    assert_on_the_slope(read(layer([(0, 0), (5000, 0)]), write_dem(tmp_path / "dem.tif", holed(5), edit=mask)), 2e-3)


@pytest.mark.parametrize(
    ("span", "message"), [((2100, 3300), "2.100 km to 3.300 km.*longer than"), ((-500, 200), "at an end")]
)
def test_a_long_void_or_one_at_an_end_is_refused(span, message, tmp_path):
    with pytest.raises(vp.InputError, match=message):
        read(layer([(0, 0), (5000, 0)]), write_dem(tmp_path / "dem.tif", holed(-9999, *span)))


def test_a_route_that_leaves_the_raster_never_gets_zero(tmp_path):
    route, dem = layer([(0, 0), (5000, 0)]), write_dem(tmp_path / "w.tif", bounds=WEST)
    with pytest.raises(vp.InputError, match=r"off the DEM from 3.000 km to 5.000 km.*longitude -71.4\d+ to -71.4"):
        read(route, dem)
    with pytest.raises(vp.InputError, match="void.*3.000 km to 5.000 km"):
        read(route, vrt(tmp_path / "half.vrt", ("w.tif", 0, 133)))
    assert warned(read(route, write_dem(tmp_path / "filled.tif", holed(0, 3000, 9000))), "exactly 0 m from 3.100 km")


@pytest.mark.parametrize("bands", [1, 3])
def test_a_picture_is_refused(bands, tmp_path):
    with pytest.raises(vp.InputError, match="hillshade"):
        read(gis.route(), write_dem(tmp_path / "dem.tif", lambda x, y: 180 + 0 * x, dtype="uint8", count=bands))


def test_coarse_cells_are_warned_of(tmp_path):
    assert warned(read(gis.route(), write_dem(tmp_path / "dem.tif", cell=500)), "cells (500 m) are much coarser")


def test_unreadable_rasters(tmp_path):
    whole = write_dem(tmp_path / "dem.tif").read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 3])
    (tmp_path / "empty").mkdir()
    write_dem(tmp_path / "bare.asc", driver="AAIGrid", crs=None)
    for name, message in {
        "cut.tif": "cannot be read",
        "empty": "no raster",
        "bare.asc": "no CRS",
        "no.tif": "no file",
    }.items():
        with pytest.raises(vp.InputError, match=message):
            read(gis.route(), tmp_path / name)


def test_a_long_void_is_refused_however_far_apart_the_nodes_are(tmp_path):
    with pytest.raises(vp.InputError, match="1.100 km to 2.900 km"):
        read(layer([(0, 0), (5000, 0)]), write_dem(tmp_path / "dem.tif", holed(np.nan, 1050, 2940)), spacing=1000)


@pytest.mark.parametrize("filler", [1, -999.9, -8888])
def test_an_unlisted_filler_value_is_warned_of(filler, tmp_path):
    dem = write_dem(tmp_path / "dem.tif", holed(filler, 2130, 2370))
    assert warned(read(layer([(0, 0), (5000, 0)]), dem), "The elevation jumps")


def test_rasters_that_overlap_and_disagree_are_warned_of(tmp_path):
    write_dem(tmp_path / "a.tif", lambda x, y: 180 + 90 * np.sin(x / 500))
    write_dem(tmp_path / "elevation.tif")
    assert warned(read(gis.route(), tmp_path), "a.tif and elevation.tif overlap")
