"""The unit of a raster, and where its voids are. Every file is synthetic."""

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from pyproj import CRS
from rasterio.vrt import WarpedVRT

import valveplan as vp
from support.gis import layer, read, slope, warned, write_dem
from support.raster_files import (
    ARC_INFO,
    EAST,
    WEST,
    X,
    Y,
    bands,
    declare,
    depth,
    esri_grid,
    feet,
    holed,
    on_slope,
    ones,
    sources,
    vrt,
    zipped,
)
from valveplan._assemble.line.dem import Dem
from valveplan._assemble.pipeline import reading_of
from valveplan._log import Log


@pytest.mark.parametrize(("dtype", "nodata"), [("float32", None), ("float32", -5), ("int32", None)])
def test_an_alpha_band_marks_voids(dtype, nodata, tmp_path):
    surfaces = holed(0, lambda x, y: 1000 * slope(x, y)), holed(0, ones)
    path = bands(tmp_path / "a.tif", *surfaces, dtype=dtype, nodata=nodata, alpha="YES", edit=declare(scales=(1e-3, 1)))
    for dem in (path, vrt(tmp_path / "a.vrt", "a.tif")):
        (warning,) = on_slope(dem).warnings
        assert "voids" in warning


def test_nodata_counts_beside_a_mask(tmp_path):
    assert warned(
        on_slope(write_dem(tmp_path / "a.tif", holed(7), nodata=7, edit=lambda f: f.write_mask(True))), "voids"
    )


def test_the_voids_of_a_vrts_sources(tmp_path):
    write_dem(tmp_path / "declared.tif", holed(7), nodata=7)
    write_dem(tmp_path / "bare.tif", holed(7))
    write_dem(tmp_path / "whole.tif", slope)
    skipping = ("bare.tif", 0, 267, "<NODATA>7</NODATA>")
    for dem in (
        vrt(tmp_path / "a.vrt", "declared.tif"),
        vrt(tmp_path / "b.vrt", skipping),
        vrt(tmp_path / "c.vrt", "declared.tif", band="<NoDataValue>-1</NoDataValue>"),
        vrt(tmp_path / "d.vrt", "b.vrt"),
        vrt(tmp_path / "e.vrt", "whole.tif", "declared.tif"),
    ):
        assert warned(on_slope(dem), "voids, bridged by straight lines along the profile: from 2.100 km to 2.800 km")
    assert on_slope(vrt(tmp_path / "f.vrt", "whole.tif", skipping)).warnings == []
    with pytest.raises(vp.InputError, match="gone.tif"):
        on_slope(vrt(tmp_path / "g.vrt", "gone.tif"))


def test_a_vrt_that_resamples_its_source(tmp_path):
    write_dem(tmp_path / "a.tif", holed(7, feet), cell=10, nodata=7, edit=declare(units=("ft",)))
    path = vrt(tmp_path / "a.vrt", "a.tif")
    path.write_text(path.read_text().replace('xSize="267" ySize="133"', 'xSize="801" ySize="399"', 1))
    assert warned(on_slope(path), "from 2.100 km to 2.800 km")


def test_the_units_of_a_vrts_sources(tmp_path):
    write_dem(tmp_path / "w.tif", feet, WEST, edit=declare(units=("ft",)))
    write_dem(tmp_path / "e.tif", lambda x, y: 10 * slope(x, y) - 50, EAST, edit=declare(scales=(0.1,), offsets=(5,)))
    on_slope(vrt(tmp_path / "mixed.vrt", ("w.tif", 0, 133, ""), ("e.tif", 133, 134, "")))
    on_slope(vrt(tmp_path / "nested.vrt", "mixed.vrt"))
    write_dem(tmp_path / "depth.tif", depth, crs="EPSG:32619+5715")
    on_slope(vrt(tmp_path / "depth.vrt", "depth.tif"))
    write_dem(tmp_path / "ft.tif", feet, edit=declare(units=("ft",)))
    on_slope(vrt(tmp_path / "converted.vrt", ("ft.tif", 0, 267, "<ScaleRatio>0.3048</ScaleRatio>")))
    with rasterio.open(tmp_path / "ft.tif") as file, WarpedVRT(file) as warped:
        rasterio.shutil.copy(warped, tmp_path / "warped.vrt", driver="VRT")
    (tmp_path / "warped.vrt").write_text((tmp_path / "warped.vrt").read_text().replace("<UnitType>ft</UnitType>", ""))
    on_slope(tmp_path / "warped.vrt")
    write_dem(tmp_path / "grey.tif", ones, dtype="uint8")
    with pytest.raises(vp.InputError, match="picture"):
        on_slope(vrt(tmp_path / "grey.vrt", "grey.tif"))


def test_a_vrt_of_more_tiles_than_stay_open(tmp_path):
    for column in range(0, 267, 3):
        write_dem(tmp_path / f"{column}.tif", slope, (-990 + 30 * column, -990, -900 + 30 * column, 3000))
    on_slope(vrt(tmp_path / "a.vrt", *((f"{column}.tif", column, 3, "") for column in range(0, 267, 3))))


def test_depths_are_turned_upward(tmp_path):
    path = write_dem(tmp_path / "m.tif", depth, crs="EPSG:32619+5715")
    on_slope(path)
    on_slope(path, dem_unit="m")
    on_slope(write_dem(tmp_path / "ft.tif", lambda x, y: -feet(x, y), crs="EPSG:32619+5715"), dem_unit="ft")
    on_slope(write_dem(tmp_path / "us.tif", lambda x, y: -feet(x, y), crs="EPSG:32619+6358"))
    on_slope(write_dem(tmp_path / "bare.tif", depth, crs=None), crs="EPSG:32619+5715")


@pytest.mark.parametrize(("z_units", "per_metre"), [("FEET", 1 / 0.3048), ("100", 100), ("METERS", 1), ("NO", 1)])
def test_zunits_of_a_projection_file(z_units, per_metre, tmp_path):
    (tmp_path / "asc").mkdir()
    text = write_dem(tmp_path / "asc/a.asc", lambda x, y: per_metre * slope(x, y), driver="AAIGrid")
    text.with_suffix(".prj").write_text(ARC_INFO.format(z_units))
    grid = esri_grid(tmp_path / "grid", per_metre * slope(X, Y), z_units)
    for dem in (text, zipped(tmp_path / "a.zip", text.parent), vrt(tmp_path / "a.vrt", "asc/a.asc"), grid):
        on_slope(dem)
    on_slope(zipped(tmp_path / "grid.zip", grid))


def test_a_vertical_crs_in_esris_wkt(tmp_path):
    path = write_dem(tmp_path / "a.asc", feet, driver="AAIGrid")
    path.with_suffix(".prj").write_text(CRS("EPSG:32619+6360").to_wkt("WKT1_ESRI"))
    on_slope(path)


def low(x, y):
    return slope(x, y) / 8  # 37 to 69 m.


@pytest.mark.parametrize(
    "zero",
    [
        lambda x, y: abs(x - 2500) < 100,
        lambda x, y: abs(x - 2505) < 10,
        lambda x, y: abs(x - 2500 - y) < 100,
        lambda x, y: (abs(x - 2500) < 100) | ((abs(y) < 100) & (abs(x - 2500) < 390)),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_narrow_seam_of_zeros_is_a_void(zero, sign, tmp_path):
    path = write_dem(tmp_path / "a.tif", lambda x, y: np.where(zero(x, y), 0, sign * low(x, y)))
    assert warned(on_slope(path, lambda x, y: sign * low(x, y), spacing=20), "voids")


def test_crossing_seams_are_voids_in_any_window(tmp_path):
    def zero(x, y):
        return (abs(x - 2500) < 100) | (abs(y - 1000) < 100)

    (raster,) = Dem(write_dem(tmp_path / "a.tif", lambda x, y: np.where(zero(x, y), 0, low(x, y))), None, Log()).rasters
    assert (np.isnan(raster.window_m(0, 0, 267, 133)) == zero(X, Y)).all()
    assert np.isnan(raster.window_m(116, 66, 1, 1)).all()


def test_a_tiles_collar_of_zeros_falls_to_its_neighbour(tmp_path):
    write_dem(tmp_path / "a.tif", lambda x, y: np.where(x > 3000, 0, low(x, y)), (-990, -990, 3210, 3000))
    write_dem(tmp_path / "b.tif", low, EAST)
    assert on_slope(tmp_path, low).warnings == []


@pytest.mark.parametrize("height_m", [lambda x: (abs(x - 2505) - 90).clip(0), lambda x: 5 * (abs(x - 2505) > 100)])
def test_water_at_sea_level_is_no_seam(height_m, tmp_path):
    pipeline = read(layer([(0, 0), (5000, 0)]), write_dem(tmp_path / "a.tif", lambda x, y: height_m(x)))
    assert (reading_of(pipeline).line.elevation_m[25], pipeline.warnings) == (0, [])


@pytest.mark.parametrize("dtype", ["float32", "int16", "uint16"])
def test_a_warped_vrt_has_voids_outside_its_source(dtype, tmp_path):
    def surface(x, y):
        return (x + 975) / 30 - 32  # Whole numbers, with a true 0 at the line's start.

    write_dem(tmp_path / "w.tif", lambda x, y: surface(x, y).clip(0), WEST, dtype=dtype)
    with rasterio.open(write_dem(tmp_path / "e.tif", surface, dtype="float32")) as whole:
        grid = {"transform": whole.transform, "width": whole.width, "height": whole.height}
    with rasterio.open(tmp_path / "w.tif") as file, WarpedVRT(file, **grid) as warped:
        rasterio.shutil.copy(warped, tmp_path / "warped.vrt", driver="VRT")
    for dem in (tmp_path / "warped.vrt", vrt(tmp_path / "over.vrt", "warped.vrt")):
        with pytest.raises(vp.InputError, match="void"):
            on_slope(dem, surface)
        assert sources(on_slope([dem, tmp_path / "e.tif"], surface)) == (dem.name, "e.tif")
        (raster,) = Dem(dem, None, Log()).rasters
        assert raster.window_m(32, 0, 1, 1) == 0
