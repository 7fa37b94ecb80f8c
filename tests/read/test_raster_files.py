"""Which raster is read, from any download and under any name. Every file is synthetic."""

import gzip
import tarfile
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil

import valveplan as vp
from support import gis
from support.gis import slope, warned, write_dem
from support.raster_files import (
    EAST,
    WEST,
    X,
    Y,
    bands,
    declare,
    esri_grid,
    feet,
    folder,
    holed,
    on_slope,
    ones,
    sources,
    vrt,
    zipped,
)


def test_a_band_is_chosen_by_number_or_name(tmp_path):
    path = bands(tmp_path / "a.tif", ones, slope, edit=declare(descriptions=("slope", "Elevation")))
    for choice in ("2", "elevation", "Band2"):
        pipeline = on_slope(f"{path}:{choice}")
        assert (pipeline.warnings, sources(pipeline)) == ([], ("a.tif:2",))
    assert warned(on_slope(path), "taken to be band 2 (Elevation). Left out: 1 (slope)")
    assert warned(on_slope(bands(tmp_path / "b.tif", slope, ones)), "taken to be band 1. Left out: 2")
    with pytest.raises(vp.InputError, match=r"no band or layer '3'.*1 \(slope\), 2 \(Elevation\)"):
        on_slope(f"{path}:3")


def test_a_band_has_its_own_unit_and_scale(tmp_path):
    edit = declare(units=("degree", "ft"), scales=(1, 0.5))
    on_slope(f"{bands(tmp_path / 'a.tif', ones, lambda x, y: 2 * feet(x, y), edit=edit)}:2")


def test_variables_of_a_netcdf_file(tmp_path):
    def netcdf(name, *surfaces, **tags):
        def edit(file):
            for band, variable in enumerate(tags.pop("names"), 1):
                file.update_tags(band, NETCDF_VARNAME=variable, **tags)

        rasterio.shutil.copy(bands(tmp_path / "t.tif", *surfaces, edit=edit), tmp_path / name, driver="netCDF")
        return tmp_path / name

    two = netcdf("two.nc", ones, slope, names=("a", "b"))
    assert sources(on_slope(f"{two}:B2")) == ("two.nc:b2",)  # GDAL numbers what it writes.
    for dem, message in ((two, "holds a1, b2. Name the variable"), (f"{two}:c", "no variable or table 'c'.*a1, b2")):
        with pytest.raises(vp.InputError, match=message):
            on_slope(dem)
    assert warned(on_slope(netcdf("named.nc", ones, slope, names=("z_error", "z"))), "Left out: z_error")
    one = netcdf("one.nc", lambda x, y: -feet(x, y), names=("d",), units="ft", positive="down")
    on_slope(f"{one}:d")
    with pytest.raises(vp.InputError, match="Give one of: d, 1"):
        on_slope(f"{one}:e")


def test_tables_of_a_geopackage(tmp_path):
    path, options = tmp_path / "a.gpkg", {"driver": "GPKG", "dtype": "float32"}
    write_dem(path, ones, RASTER_TABLE="first", **options)
    on_slope(f"{path}:first", ones)
    with pytest.raises(vp.InputError, match="'second'.*first"):
        on_slope(f"{path}:second")
    write_dem(path, slope, RASTER_TABLE="second", APPEND_SUBDATASET="YES", **options)
    on_slope(f"{path}:second")


def test_a_member_of_a_zip_or_a_folder(tmp_path):
    tiles = folder(tmp_path / "in", a=ones, new__b=slope)
    bands(tiles / "c.tif", ones, slope)
    archive = zipped(tmp_path / "all.zip", tiles)
    for choice in ("new/b.tif", "B.tif", "b", "new", "c.tif:2"):
        assert on_slope(f"{archive}:{choice}").warnings == on_slope(f"{tiles}:{choice}").warnings == []
    assert sources(on_slope(f"{archive}:b")) == ("all.zip:new/b.tif",)
    with pytest.raises(vp.InputError, match="no raster 'd'.*a.tif, c.tif, new/b.tif"):
        on_slope(f"{archive}:d")


@pytest.mark.parametrize(
    ("other", "dem"),
    [
        ("AUXFILES__t_DEM_HEM", "DEM__t_DEM"),
        ("ASTGTM_num", "ASTGTMv3_dem"),
        ("N044_MSK", "N44_DSM"),
        ("a_dsm", "a_dtm"),
        ("North_Slope_error", "North_Slope_x"),
        ("aspect__tile", "tile"),
        ("DemSlope", "x"),
    ],
)
def test_the_dem_of_a_download_is_used_and_the_rest_are_named(other, dem, tmp_path):
    download = folder(tmp_path / "in", **{other: ones, dem: slope})
    for source in (download, zipped(tmp_path / "in.zip", download)):
        pipeline = on_slope(source)
        assert warned(pipeline, f"Left out: {other.replace('__', '/')}.tif")
        assert [name.removeprefix("in.zip:") for name in sources(pipeline)] == [f"{dem.replace('__', '/')}.tif"]


def test_a_mask_never_fills_a_void_and_a_preview_needs_no_coordinates(tmp_path):
    folder(tmp_path, b=holed(np.nan), b_stk=ones)
    write_dem(tmp_path / "a.tif", ones, dtype="uint8")
    write_dem(tmp_path / "browse.tif", ones, crs=None)
    assert warned(on_slope(tmp_path), "Left out: a.tif, b_stk.tif, browse.tif")


def test_a_name_alone_leaves_no_tile_out(tmp_path):
    write_dem(tmp_path / "west_slope.tif", slope, WEST)
    write_dem(tmp_path / "valley.tif", slope, EAST)
    write_dem(tmp_path / "coarse.tif", lambda x, y: slope(x, y) + 9, (3500, -990, 7020, 3000), cell=90)
    pipeline = on_slope(tmp_path)
    assert sources(pipeline) == ("valley.tif", "west_slope.tif")
    assert warned(pipeline, "west_slope.tif has 'slope' in its name")


def test_two_surfaces_on_one_grid_are_warned_of(tmp_path):
    folder(tmp_path, a=slope, b=lambda x, y: slope(x, y) + 12)
    assert warned(on_slope(tmp_path), "a.tif and b.tif overlap, and mostly differ by over 0.5 m. a.tif is used")


def test_xyz_tiles(tmp_path):
    def steps(x, y):
        return (x + 975) / 30 - 20  # Whole numbers that fit a byte.

    (tiles := tmp_path / "tiles").mkdir()
    for name, part in (("w.xyz", np.s_[90:110, 20:133]), ("e.XYZ.gz", np.s_[110:90:-1, 133:])):
        np.savetxt(tiles / name, np.column_stack([v[part].ravel() for v in (X + 3e5, Y + 49e5, steps(X, Y))]), "%d")
    for dem in (tiles, zipped(tmp_path / "a.zip", tiles)):
        assert on_slope(dem, steps, crs=gis.UTM).warnings == []
    write_dem(tiles / "dem.tif", slope)
    assert warned(on_slope(tiles), "Left out: e.XYZ.gz, w.xyz")


def test_esri_grids_in_a_folder_or_a_zip(tmp_path):
    esri_grid(tmp_path / "in/elev", slope(X, Y))
    esri_grid(tmp_path / "in/aspect", ones(X, Y))
    for dem in (tmp_path / "in", zipped(tmp_path / "in.zip", tmp_path / "in")):
        assert warned(on_slope(dem), "taken to be elev. Left out: aspect")


def test_other_archives(tmp_path):
    tiles = folder(tmp_path / "in", dem=slope)
    with tarfile.open(tmp_path / "a.tar.gz", "w:gz") as archive:
        archive.add(tiles, ".")
    (tmp_path / "dem.tif.gz").write_bytes(gzip.compress((tiles / "dem.tif").read_bytes()))
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as archive:
        archive.write(zipped(tmp_path / "inner.zip", tiles), "inner.zip")
    (tmp_path / "cut.tar.gz").write_bytes((tmp_path / "a.tar.gz").read_bytes()[:300])
    before = set(tmp_path.iterdir())
    for name in ("a.tar.gz", "dem.tif.gz", "outer.zip"):
        on_slope(tmp_path / name)
    assert set(tmp_path.iterdir()) == before
    (tiles / "download.tar.gz").write_bytes(b"Never opened beside its tiles")
    assert on_slope(tiles).warnings == []
    with pytest.raises(vp.InputError, match="cut.tar.gz cannot be read"):
        on_slope(tmp_path / "cut.tar.gz")


@pytest.mark.parametrize("name", ["New! line", "a;b", "50% #1 & co", "{x}", "old.zip!", "año"])
def test_odd_characters_in_a_path(name, tmp_path):
    plain = folder(tmp_path / "plain", **{name: slope})
    rasterio.shutil.copy(bands(tmp_path / "two.tif", ones, slope), plain / "two.nc", driver="netCDF")
    zipped(tmp_path / "a.zip", folder(tmp_path / "in", **{name: slope})).rename(plain / f"{name}.zip")
    vrt(plain / "a.vrt", f"{name}.tif".replace("&", "&amp;"))
    odd = plain.rename(tmp_path / name)
    for dem in (odd, odd / f"{name}.tif", odd / f"{name}.zip", odd / "a.vrt", odd / "two.nc:Band2"):
        on_slope(dem)


@pytest.mark.parametrize("name", ["a}b", "a{b", "}{"])
def test_an_archive_that_gdal_cannot_be_told_of(name, tmp_path):
    archive = zipped(tmp_path / f"{name}.zip", folder(tmp_path / name, dem=slope))
    with pytest.raises(vp.InputError, match="unmatched brace. Rename or unpack it"):
        on_slope(archive)
    on_slope(tmp_path / name)
